"""Files as people download and save them, read into dated series."""

from sm_vr.readers.api import read_frame, read_series

__all__ = ["read_frame", "read_series"]
