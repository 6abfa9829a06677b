"""How every inner loop is compiled: no GIL, no allocation, cached on disk."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from .cache import cached
from .pipeline import HELPER_PIPELINE, KERNEL_PIPELINE
from .sources import digest

# Without numba's runtime, array views cost no atomic reference count, and kernels cannot allocate.
# The fast-math flags leave NaN and Inf alone, because kernels test for them.
_OPTIONS = {
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
}
_HELPER = {"no_cpython_wrapper": True, "pipeline_class": HELPER_PIPELINE}


def kernel(function: Callable[..., Any], holds_gil: bool = False) -> Any:
    """Compile a function that Python calls. It may use any helper that its module imports."""
    # The name is that of the cache's files, so a change to any source leads to new ones.
    function.__qualname__ += f"_{digest(Path(function.__code__.co_filename)):08x}"
    options = _OPTIONS | {"nogil": not holds_gil, "pipeline_class": KERNEL_PIPELINE}
    return cached(numba.njit(**options)(function))


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    # Left unset, forceinline is inherited from whichever caller is compiled first.
    return numba.njit(forceinline=False, **_HELPER, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A helper so short that a call would cost more than its work."""
    return numba.njit(forceinline=True, **_HELPER, **_OPTIONS)(function)
