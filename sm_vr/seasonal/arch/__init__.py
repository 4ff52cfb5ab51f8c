"""Season effects with ARCH errors."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
