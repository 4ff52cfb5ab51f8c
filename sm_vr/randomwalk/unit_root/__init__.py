"""The Dickey-Fuller regression, and the tests that use it."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
