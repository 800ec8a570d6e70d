"""The configs and weights that ship with the package."""

from pathlib import Path

from mistar.io.notices import nearest
from mistar.problem.errors import InputError

_PACKAGE = Path(__file__).parent.parent


def shipped(name: str) -> Path:
    """The wheel carries such a folder inside the package; a checkout has it beside it."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def find_config(source: str | Path, *, experiment: bool = False) -> Path:
    """The file at this path, or else the shipped config of this name, such as ablations/no_gin."""
    if (path := Path(source)).exists() and not path.is_dir():
        return path
    folder = shipped("configs")
    known = {
        each.relative_to(folder).with_suffix("").as_posix().removeprefix("experiments/"): each
        for each in sorted(folder.rglob("*.yaml"))
        if (each.parent.name == "experiments") == experiment
    }
    name = path.as_posix().removeprefix("configs/").removeprefix("experiments/")
    if (name := name.removesuffix(".yaml")) not in known:
        hint = nearest(name, known) or f"; they are in {folder}"
        raise InputError(f"{source}: is neither a file nor a shipped config{hint}")
    return known[name]
