"""Johansen's rank tests on the vector of seasons."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
