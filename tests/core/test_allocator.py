"""Batches reuse their memory, also in a process started as Dask starts its workers."""

import json
import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")

# glibc counts the blocks that it has mapped one by one: the fourth field of mallinfo.
PROGRAM = """
import ctypes, json
import numpy as np
from sm_vr.core.resampling.engine import Draws

class Info(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_int * 10)]

mallinfo = ctypes.CDLL(None).mallinfo
mallinfo.restype = Info

def is_mapped(megabytes):
    before = mallinfo().counts[3]
    block = np.empty(megabytes << 20, dtype=np.uint8)
    return mallinfo().counts[3] > before

def run(task):
    return bool(Draws(1).run(lambda rng, size: np.array([task()]), 1)[0])

def after_an_inner_task():
    run(int)
    return is_mapped(8)

inside = run(after_an_inner_task)
try:
    run(lambda: 1 / 0)
except ZeroDivisionError:
    print(json.dumps([inside, is_mapped(24)]))
"""


@pytest.mark.parametrize(
    ("settings", "mapped"),
    [
        ({}, [False, False]),
        ({"MALLOC_TRIM_THRESHOLD_": "65536"}, [False, True]),
        ({"SM_VR_ALLOCATOR": "off"}, [True, True]),
        ({"SM_VR_ALLOCATOR": "off", "MALLOC_TRIM_THRESHOLD_": "65536"}, [True, True]),
    ],
)
def test_large_blocks_during_the_draws_and_afterwards(settings, mapped):
    own = ("MALLOC_", "SM_VR_ALLOCATOR")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(own)} | settings
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
    assert json.loads(output) == mapped
