"""The two kinds of compiled function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe import numbers

from mistar.kernels.caching import KernelCache
from mistar.kernels.inlining import inlined

Function = TypeVar("Function", bound=Callable[..., Any])
# Casts for use inside kernels. An unsigned index spares the check for a negative one.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
leading_zeros = cast(Callable[[Any], int], numbers.leading_zeros)
trailing_zeros = cast(Callable[[Any], int], numbers.trailing_zeros)
Records = Any  # an array of `records`, or one of them: a kernel reads its fields as attributes


def records(*, real: str = "", wide: str = "", narrow: str = "") -> np.dtype:
    """A type of record, from the names of its floats, its whole numbers and its indices."""
    kinds = ((real, np.float64), (wide, np.int64), (narrow, np.uint32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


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


def with_staff(*, otherwise: Any) -> Callable[[Function], Function]:
    """An inner function that is compiled only for shops with workers or tools.

    Its first argument is the shop. For any other, a plain function or a constant stands in, so
    that those pay nothing, neither in compiling nor in running.
    """
    return lambda function: inlined(function, "staff", otherwise)


def with_flow(*, otherwise: Any) -> Callable[[Function], Function]:
    """The same, for shops with transport, overlap, longest waits or ovens."""
    return lambda function: inlined(function, "flow", otherwise)
