"""Users' own classes, named by their import path, and which of them a stored file may import."""

import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mistar.problem.errors import InputError

Plugin = dict[str, Any]  # class_path and init_args
# By name, and not by package: a path can lead through our modules to whatever they import.
_OURS = ("mistar.models.encoders.PygMhgnn", "mistar.models.encoders.Sage")


def as_plugin(value: Any, name: str) -> Plugin:
    """From a mapping, or from a path or a class alone."""
    given = dict(value) if isinstance(value, Mapping) else {"class_path": value}
    path, arguments = given.pop("class_path", None), given.pop("init_args", None) or {}
    if callable(path):
        path = f"{path.__module__}.{path.__qualname__}"
    parts = path.split(".") if isinstance(path, str) else []
    is_path = len(parts) > 1 and all(map(str.isidentifier, parts))
    if given or not is_path or not isinstance(arguments, Mapping):
        raise InputError(
            f"{name} must be like {{class_path: module.Class, init_args: {{...}}}}, with a class "
            f"at the top level of a module, not {value!r}"
        )
    return {"class_path": path, "init_args": dict(arguments)}


def outside_modules(settings: Any) -> list[str]:
    """The modules of all class paths in nested settings that are not ours."""
    if isinstance(settings, Mapping):
        path = settings.get("class_path", _OURS[0])
        own = [] if path in _OURS else [str(path).rpartition(".")[0] or str(path)]
        return list(dict.fromkeys(own + outside_modules(list(settings.values()))))
    if isinstance(settings, list | tuple):
        return [module for each in settings for module in outside_modules(each)]
    return []


def require_trusted(settings: Mapping[str, Any], trust: Iterable[str]) -> None:
    """Before anything is imported. Trust in a package covers its modules."""
    trusted = [trust] if isinstance(trust, str) else list(trust)
    named = [as_plugin(settings[key], key) for key in ("encoder", "features") if settings.get(key)]
    for module in outside_modules([settings, named]):
        if not any(f"{module}.".startswith(f"{each}.") for each in trusted):
            raise InputError(
                f"its network needs the module {module!r}, and importing that runs its code; "
                f"if you trust it, add --trust {module} (in Python, trust=[{module!r}])"
            )


def source_digest(module: str) -> str:
    """Of a trusted module, so that an edit to it shows."""
    with suppress(ImportError, ValueError, OSError):
        if (found := importlib.util.find_spec(module)) and found.origin:
            return f"{module}@{hashlib.sha256(Path(found.origin).read_bytes()).hexdigest()[:8]}"
    return module


def search_working_folder() -> None:
    """For the commands: Python does this for a script, but not for an installed command."""
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)


def imported(plugin: Plugin, name: str) -> Any:
    module, _, attribute = plugin["class_path"].rpartition(".")
    with blaming(plugin, name):
        return getattr(importlib.import_module(module), attribute)


@contextmanager
def blaming(plugin: Plugin, name: str) -> Iterator[None]:
    """What goes wrong in a user's code becomes one line, with the place in that code."""
    try:
        yield
    except Exception as error:
        module = sys.modules.get(plugin["class_path"].rpartition(".")[0])
        frames = traceback.extract_tb(error.__traceback__)
        own = [each for each in frames if each.filename == getattr(module, "__file__", None)]
        place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
        cause = (
            error if isinstance(error, InputError) else f"{type(error).__name__}: {error}{place}"
        )
        raise InputError(f"{name} {plugin['class_path']}: {cause}") from error
