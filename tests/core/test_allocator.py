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
from sm_vr.core.parallel import run_tasks

class Info(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_int * 10)]

mallinfo = ctypes.CDLL(None).mallinfo
mallinfo.restype = Info

def is_mapped(megabytes):
    before = mallinfo().counts[3]
    block = np.empty(megabytes << 20, dtype=np.uint8)
    return mallinfo().counts[3] > before

def run(task):
    return run_tasks(task, [()], [1], n_jobs=1, progress=False, unit="")[0]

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
    ("settings", "mapped_afterwards"), [({}, False), ({"MALLOC_TRIM_THRESHOLD_": "65536"}, True)]
)
def test_a_task_reuses_memory_and_leaves_fixed_thresholds_as_they_were(settings, mapped_afterwards):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("MALLOC_")} | settings
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment)
    assert json.loads(output) == [False, mapped_afterwards]
