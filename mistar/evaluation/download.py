"""Fetching the paper's 16 sets from the repository of Wang et al. (2023), and further ones."""

import hashlib
import re
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import pooch
from requests import RequestException
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress

from mistar.evaluation.sets import (
    FROM_LAWRENCE,
    cache_folder,
    further_sets,
    instance_names,
    published_sets,
)
from mistar.io.atomic import make_folder, write_bytes
from mistar.problem.errors import InputError

ARCHIVE_URL = (
    "https://github.com/wrqccc/FJSP-DRL/archive/2cf81b13f5044451e78cf780f8fb3e7eeac054c1.zip"
)
ARCHIVE_NAME = "FJSP-DRL.zip"
FURTHER_URL = (
    "https://raw.githubusercontent.com/ScheduleOpt/benchmarks/"
    "79f0edc1a2e95ed0e3cc105e79a6d03910a6d091"
)
_MAX_INSTANCE_BYTES = 1_000_000
Fetched = tuple[str, dict[str, list[bytes]]]  # where from, and each set's files


def digest(contents: Iterable[bytes]) -> str:
    """One hash for a set's files in order. An archive's own bytes may change; these may not."""
    return hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in contents)).hexdigest()


def download_sets(
    names: Sequence[str], url: str = ARCHIVE_URL, further_url: str = FURTHER_URL
) -> Path:
    """Put the sets into the cache, unless they are there and intact. Return the cache."""
    names = ["lawrence" if name in FROM_LAWRENCE else name for name in names]
    for name in names:
        if name not in _known():
            raise InputError(f"unknown set {name!r}; choose from {', '.join(_known())}")
    cache = cache_folder()
    missing = [name for name in names or published_sets() if not _is_intact(cache, name)]
    if missing:
        make_folder(cache)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            if archived := [name for name in missing if name in published_sets()]:
                _store(cache, *_from_archive(archived, url, Path(scratch), cache / ARCHIVE_NAME))
            for name in (each for each in missing if each in further_sets()):
                _store(cache, *_from_files(name, further_url, Path(scratch), cache / name))
    return cache


def _known() -> dict[str, dict[str, Any]]:
    return published_sets() | further_sets()


def _from_archive(names: list[str], url: str, scratch: Path, by_hand: Path) -> Fetched:
    archive, origin = by_hand, str(by_hand)
    if not by_hand.exists():
        archive, origin = _fetch(url, scratch / ARCHIVE_NAME, f"save it as {by_hand}"), url
    try:
        with zipfile.ZipFile(archive) as opened:
            return origin, {name: _extract(opened, name) for name in names}
    except (zipfile.BadZipFile, OSError, EOFError) as error:
        raise InputError(f"{origin}: is not a readable zip archive ({error})") from None


def _from_files(name: str, url: str, scratch: Path, by_hand: Path) -> Fetched:
    url = further_sets()[name].get("repository", url) if url == FURTHER_URL else url
    origin, contents = f"{url}/{further_sets()[name]['folder']}", []
    advice = f"put the set's text files into {by_hand}"
    for file in further_sets()[name]["files"]:
        path = _fetch(f"{origin}/{file}", scratch / "instance", advice)
        if not zipfile.is_zipfile(path):
            contents.append(path.read_bytes())
            continue
        # Whatever is wrong with an archive, the digest will show.
        with suppress(zipfile.BadZipFile, ValueError), zipfile.ZipFile(path) as opened:
            largest = max(opened.infolist(), key=lambda each: each.file_size)
            with opened.open(largest) as member:
                contents.append(member.read(_MAX_INSTANCE_BYTES))
    return origin, {name: contents}


def _store(cache: Path, origin: str, contents: dict[str, list[bytes]]) -> None:
    for name, own in contents.items():
        if not _is_as_published(name, own):
            raise InputError(
                f"{origin}: the files of {name} differ from the published ones; nothing was stored"
            )
    for name, own in contents.items():
        make_folder(cache / name)
        for path, content in zip(_paths(cache, name), own, strict=True):
            write_bytes(path, content)


def _paths(cache: Path, name: str) -> list[Path]:
    suffix = further_sets()[name].get("suffix", "txt") if name in further_sets() else "fjs"
    return [cache / name / f"{instance}.{suffix}" for instance in instance_names(name)]


def _is_intact(cache: Path, name: str) -> bool:
    paths = _paths(cache, name)
    return all(map(Path.is_file, paths)) and _is_as_published(name, map(Path.read_bytes, paths))


def _is_as_published(name: str, contents: Iterable[bytes]) -> bool:
    """Some sets are known by their numbers alone, whatever space stands between them."""
    if "sha256_of_words" in (known := _known()[name]):
        return digest(b" ".join(each.split()) for each in contents) == known["sha256_of_words"]
    return digest(contents) == known["sha256"]


def source_folder(name: str) -> str:
    """Where a set lies in the repository."""
    family, _, size = name.partition("_")
    if family in ("sd1", "sd2"):
        return f"data/{family.upper()}/{size}" + "+mix" * (family == "sd2")
    return f"data/BenchData/{name.capitalize()}"


def _extract(archive: zipfile.ZipFile, name: str) -> list[bytes]:
    """A set's files in our order: SD1 by the number a name starts with, the rest by its last."""
    numbered = []
    for entry in archive.infolist():
        path = PurePosixPath(entry.filename)
        numbers = re.findall(r"\d+", path.stem)
        inside = path.parent.match(source_folder(name)) and path.suffix == ".fjs"
        if inside and numbers and entry.file_size <= _MAX_INSTANCE_BYTES:
            number = int(numbers[0 if name.startswith("sd1") else -1])
            if not name.startswith("hurink") or 4 <= number <= 43:
                numbered.append((number, entry.filename))
    return [archive.read(member) for _, member in sorted(numbered)[: len(instance_names(name))]]


class _Bar:
    """A rich progress bar with the methods that pooch calls."""

    def __init__(self, progress: Progress) -> None:
        self.total, self._progress, self._task = 0, progress, progress.add_task("")

    def update(self, size: int) -> None:
        self._progress.update(self._task, total=self.total or None, advance=size)

    def reset(self) -> None:
        """Pooch calls this and then `update(total)`, to end on a full bar."""
        if self.total:
            self._progress.update(self._task, completed=0)

    def close(self) -> None:
        self._progress.refresh()


def _fetch(url: str, target: Path, advice: str) -> Path:
    try:
        with Progress(
            "downloading",
            BarColumn(),
            DownloadColumn(),
            console=Console(stderr=True),
            transient=True,
        ) as progress:
            pooch.HTTPDownloader(progressbar=_Bar(progress), chunk_size=1 << 16, timeout=30)(
                url, str(target), None
            )
    except (RequestException, OSError) as error:
        raise InputError(
            f"{url} cannot be fetched ({type(error).__name__}); download it on another machine, "
            f"{advice}, and run this command again"
        ) from None
    return target
