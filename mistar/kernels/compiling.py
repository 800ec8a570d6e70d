"""The two kinds of compiled function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mistar.kernels.caching import KernelCache
from mistar.kernels.inlining import inlined

Function = TypeVar("Function", bound=Callable[..., Any])
# Casts for use inside kernels. An unsigned index spares the check for a negative one.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    It is inlined and counts no references, which would cost more than the work itself. It can
    read a named tuple of arrays by field, but cannot unpack or return one.
    """
    return cast(Function, inlined(function))
