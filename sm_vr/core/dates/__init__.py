"""The one place that turns stamps into days and seasons."""

from sm_vr.aliases import moved

__getattr__ = moved(__name__)
