"""How kernels are compiled and where the machine code is cached."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
# Casts for use inside kernels. An unsigned index spares the check for a negative one.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
_FOLDER = Path(__file__).parent


@cache
def _fingerprint(module: str) -> str:
    """Hash a module and the kernels it imports. Numba itself misses a change in another file."""
    source = (_FOLDER / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from mistar\.kernels\.([\w.]+) import", source, flags=re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_fingerprint, imported)]).encode()).hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The first writable place. It lies outside the package, which may be read-only."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for root in (
        Path(chosen) if chosen else None,
        user_cache_path("mistar"),
        _FOLDER / "__pycache__",
    ):
        if root is not None:
            try:
                (root / "kernels").mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root / "kernels").close()
            except OSError:
                continue
            return root / "kernels"
    return None


def _compile(function: Function, *, cached: bool, **options: Any) -> Function:
    root = _cache_root() if cached else None
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    try:
        if root:
            settings.CACHE_DIR = str(
                root / _fingerprint(function.__module__.removeprefix("mistar.kernels."))
            )
        decorate = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)
        return cast(Function, decorate(function))
    finally:
        settings.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    return _compile(function, cached=True)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    It is inlined and counts no references. Otherwise each call would copy every array header of
    its named tuples and update their counts atomically, which costs more than the work itself.
    """
    return _compile(function, cached=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)
