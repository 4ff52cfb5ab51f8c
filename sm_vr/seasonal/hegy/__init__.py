"""The HEGY test for seasonal unit roots."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
