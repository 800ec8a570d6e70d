"""Where machine code is kept.

Numba's own cache has an index, on which two first runs can race, and trusts what it reads: damaged
code aborts the process. Here each piece of code is one file, named by all that it depends on, and
it carries a checksum. What fails that is compiled again.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from mistar.io.atomic import write_bytes
from mistar.problem.errors import InputError

_FOLDER = Path(__file__).parent
_DIGEST_BYTES = 32
_PATIENCE = 120  # seconds


@cache
def _fingerprint(module: str) -> str:
    """Hash a module and the kernels it imports."""
    source = (_FOLDER / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from mistar\.kernels\.([\w.]+) import", source, flags=re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_fingerprint, imported)]).encode()).hexdigest()


@cache
def _places() -> list[Path]:
    """The usual one lies outside the package, which may be read-only."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [Path(chosen)] if chosen else []
    if not (roots and _is_writable(roots[0] / "kernels")):
        roots += [user_cache_path("mistar"), _FOLDER / "__pycache__"]
    return [each / "kernels" for each in roots]


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def cache_folder() -> Path | None:
    """The first writable place. The others are still read."""
    return next(filter(_is_writable, _places()), None)


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__.removeprefix("mistar.kernels.")
        self._name = f"{self._module}.{function.__name__}"
        self._locks: dict[str, Any] = {}

    def _file_name(self, signature: Any, context: Any) -> str:
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = [os.environ.get(f"NUMBA_{each}") for each in ("BOUNDSCHECK", "OPT")]
        machine = context.codegen().magic_tuple()
        key = repr((_fingerprint(self._module), str(signature), versions, settings, machine))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context)
        if (content := _read(name)) is None and (folder := cache_folder()):
            from filelock import FileLock

            # If another process is compiling it, waiting is quicker than doing the same.
            lock = self._locks[name] = FileLock(folder / f".{name}.lock", timeout=_PATIENCE)
            with suppress(OSError, NotImplementedError):
                lock.acquire()
            if (content := _read(name)) is not None:
                self._locks.pop(name).release()
        if content is None:
            return None
        rtsys.initialize(context)  # only that: loading all that numba can compile takes long
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if folder := cache_folder():
            content = dumps(compiled._reduce())
            name = self._file_name(signature, compiled.target_context)
            with suppress(InputError):  # a full disk costs the next run its time, and no more
                write_bytes(folder / name, hashlib.sha256(content).digest() + content)
            self._locks.pop(name).release()


def _read(name: str) -> bytes | None:
    for place in _places():
        with suppress(OSError):
            content = (place / name).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return content[_DIGEST_BYTES:]
    return None
