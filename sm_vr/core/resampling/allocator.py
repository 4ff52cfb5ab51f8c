"""Make glibc reuse the memory of one batch for the next.

By default it hands large arrays back to the system, and mapping them again takes much of the time
of draws that are made in NumPy. Nothing here changes a result. ``SM_VR_ALLOCATOR=off`` in the
environment leaves the allocator alone.
"""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

_BLOCK = 30 << 20
# The numbers and the default of glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD.
_TRIM, _MMAP, _DEFAULT = -1, -3, 128 << 10
_lock = threading.Lock()
_users = 0


@cache
def _fixed_thresholds() -> tuple[int, int] | None:
    """The trim and mmap thresholds, if this process began with the first fixed, as Dask's do."""
    try:
        # Not os.environ: Dask also sets the variable in the client, where it has no effect.
        entries = Path("/proc/self/environ").read_bytes().split(b"\0")
        settings = dict(entry.partition(b"=")[::2] for entry in entries)
        trim = int(settings[b"MALLOC_TRIM_THRESHOLD_"])
        mmap = int(settings.get(b"MALLOC_MMAP_THRESHOLD_", _DEFAULT))
    except (OSError, KeyError, ValueError):
        return None
    return (
        (trim, mmap) if 0 <= trim < 2 * _BLOCK and hasattr(ctypes.CDLL(None), "mallopt") else None
    )


def _set_thresholds(trim: int, mmap: int) -> None:
    library = ctypes.CDLL(None)
    library.mallopt(_TRIM, trim)
    library.mallopt(_MMAP, mmap)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Keep freed blocks for reuse. Fixed thresholds come back when the last thread leaves."""
    global _users
    if os.environ.get("SM_VR_ALLOCATOR", "").lower() in ("off", "0"):
        yield
        return
    fixed = _fixed_thresholds()
    if fixed is None:
        # Left to itself, glibc raises both thresholds once it has freed a block this large.
        np.empty(_BLOCK, dtype=np.uint8)
        yield
        return
    with _lock:
        _users += 1
        _set_thresholds(2 * _BLOCK, _BLOCK)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _set_thresholds(*fixed)
