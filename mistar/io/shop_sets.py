"""Many shops: from files of one or of several, from folders, and from patterns."""

import glob
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from os import PathLike
from pathlib import Path

from mistar.io.files import TABLE_SUFFIXES
from mistar.io.notices import listing, notice
from mistar.io.options import ReadOptions
from mistar.io.reading import read_each
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.instance import Instance

_RESEARCH = ".fjs", ".fjsp", ".fjsw", ".cjs", ".input", ".jsp", ".jss", ".npy", ".dat", ""
_SUFFIXES = *_RESEARCH, ".json", *TABLE_SUFFIXES
_NOTES = ("readme", "license", "licence")


def read_shops(sources: Iterable[str | PathLike[str]]) -> dict[str, Instance]:
    """By names that tell them apart. A file that is named twice counts once."""
    paths = {path.resolve(): path for source in sources for path in _matching(source, None)}
    return dict(_shops_of(list(paths.values())))


def read_in_order(
    sources: Iterable[str | PathLike[str]], options: ReadOptions | None = None
) -> list[tuple[str, Instance]]:
    """Each with its path. Within a source, week9 comes before week10."""
    return [
        (f"{path}, {part}" if part else str(path), shop)
        for source in sources
        for path in sorted(_matching(source, options), key=_by_numbers)
        for part, shop in read_each(path, options)
    ]


def _by_numbers(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path))


def shops_in(path: Path) -> Iterator[tuple[str, Instance]]:
    """Those of one folder or file, each read only when it is reached."""
    return _shops_of(_members(path, None))


def _matching(source: str | PathLike[str], options: ReadOptions | None) -> list[Path]:
    path = Path(source).expanduser()
    found = [path] if path.exists() else map(Path, sorted(glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not (members := [each for match in found for each in _members(match, options)]):
        raise InputError(f"{source}: is no file, and no folder or pattern with shops")
    return members


def _members(path: Path, options: ReadOptions | None) -> list[Path]:
    """A folder's files, or the folder itself if they are the tables of one shop."""
    if not path.is_dir():
        return [path] * path.exists()
    inside = sorted(
        each
        for each in path.iterdir()
        if not each.name.startswith((".", "~$", "__"))
        and each.stem.lower() not in _NOTES
        and each.suffix != ".toml"
    )
    files = [each for each in inside if each.is_file() and each.suffix.lower() in _SUFFIXES]
    if not files:
        return [member for each in inside if each.is_dir() for member in _members(each, options)]
    if _is_one_shop(path, files, options):
        return [path]
    if others := [each.name for each in inside if each not in files]:
        notice(f"{path}: these are not taken for shops: {listing(others)}")
    return files


def _is_one_shop(folder: Path, files: list[Path], options: ReadOptions | None) -> bool:
    if len(files) < 2 or any(each.suffix.lower() not in TABLE_SUFFIXES for each in files):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)
        alone = list(islice((each for each in files if _is_readable(each, options)), 2))
        return len(alone) < 2 and (_is_readable(folder, options) or not alone)


def _is_readable(path: Path, options: ReadOptions | None) -> bool:
    with suppress(InputError):
        return bool(next(read_each(path, options)))
    return False


def _shops_of(paths: list[Path]) -> Iterator[tuple[str, Instance]]:
    for names in (
        [path.stem for path in paths],
        [path.name for path in paths],
        [f"{number}_{path.name}" for number, path in enumerate(paths, start=1)],
    ):
        if len(set(names)) == len(paths):
            break
    for name, path in zip(names, paths, strict=True):
        for part, shop in read_each(path):
            yield (name if part is None else part if len(paths) == 1 else f"{name}_{part}"), shop
