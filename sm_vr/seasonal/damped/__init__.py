"""The damped random seasonal: its likelihood, search, results and test."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
