"""Which kernel does the sums over lags: the compiled one, if it was built, or NumPy.

NumPy is not imported here, so that ``sm-vr --version`` answers at once.
"""

import importlib
import os
from typing import Any

try:
    loops: Any = importlib.import_module("sm_vr.core.native._loops")
except ImportError:
    loops = None


def available() -> tuple[str, ...]:
    """The kernels that can run here, the fastest first."""
    return (*(loops.instructions() if loops else ()), "numpy")


def kernel() -> str:
    """The kernel in use: the one that ``SM_VR_KERNEL`` names, or else the fastest."""
    names = available()
    name = os.environ.get("SM_VR_KERNEL") or names[0]
    if name not in names:
        raise ValueError(
            f"The environment variable SM_VR_KERNEL is {name!r}, and the kernels that can run here "
            f"are: {', '.join(names)}. Name one of them, or unset it."
        )
    return name


def is_compiled() -> bool:
    """Whether the kernel in use is the compiled one."""
    return kernel() != "numpy"


def description() -> str:
    """The kernel in use, in words."""
    if is_compiled():
        return f"compiled kernel, {kernel()}"
    return "NumPy kernel, as SM_VR_KERNEL asks" if loops else "NumPy kernel; no C code was built"
