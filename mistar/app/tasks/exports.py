"""Reading an upload as the command reads files."""

import gzip
import json
import re
import tempfile
import warnings
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mistar.app.sources import Export
from mistar.io.files import TABLE_SUFFIXES
from mistar.io.ledger.entries import Ledger, OpenQuestions
from mistar.io.ledger.mapping import PATH_OPTIONS, read_mapping
from mistar.io.options import ReadOptions
from mistar.io.reading import Reading, read_shop
from mistar.io.shops.writing import clock_facts
from mistar.problem.errors import InputError, InputNotice

_PREFIX, _MAPPING = "export-", "the earlier answers"


class Opened(NamedTuple):
    reading: Reading | None  # None while questions are open
    ledger: Ledger
    notices: list[str]
    folder: Any  # It lasts as long as this does: an enquiry is read with the shop's files.

    def answered(self) -> Reading:
        if self.reading is None:
            raise InputError("the data has open questions; answer them under Data first")
        return self.reading


def file_name(name: str) -> str:
    """An upload's name is never a path."""
    name = re.sub(r'[\x00-\x1f<>:"|?*/\\\ud800-\udfff]', "_", re.split(r"[\\/]", name)[-1])
    name = name.strip(". ").encode()[-150:].decode(errors="ignore") or "file"
    return f"_{name}" if re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name) else name


def without_folders(text: str) -> str:
    """Messages name files as they were uploaded."""
    folder = re.escape(tempfile.gettempdir())
    return re.sub(rf"{folder}[\\/][\w-]+[\\/](files[\\/](the files[\\/])?)?", "", text)


def opened(export: Export, plan_clock: dict[str, Any] | None = None, now: object = None) -> Opened:
    """A shop keeps the start and the zone of the plan that it is replanned with."""
    files, answers = tuple(map(tuple, export.files)), json.dumps(export.answers)
    origin, zone = ((plan_clock or {}).get(key) for key in ("origin", "timezone"))
    moment = now if isinstance(now, str) else None
    plain = _opened(files, answers, None, None, None, date.today())
    own = clock_facts(plain.reading.instance) if plain.reading else {}
    is_same = origin is None or (origin, zone) == (own.get("origin"), own.get("timezone"))
    if is_same and (moment is None or (origin and moment.replace(" ", "T") >= origin)):
        return plain
    return _opened(files, answers, origin, zone, moment, date.today())


@lru_cache(maxsize=4)
def _opened(files: Any, answers: str, origin: Any, zone: Any, now: Any, _today: date) -> Opened:
    """A shop without dates of its own starts at the coming midnight."""
    folder = tempfile.TemporaryDirectory(prefix=_PREFIX)
    path, options = _laid_out(Path(folder.name), files, json.loads(answers))
    start = origin and datetime.fromisoformat(origin)
    options = replace(options, earlier_start=start, earlier_timezone=zone, now=now)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputNotice)
        try:
            reading: Reading | None = read_shop(path, options)
        except OpenQuestions as error:
            reading, ledger = None, error.ledger
    notices = (
        without_folders(str(each.message)) for each in caught if each.category is InputNotice
    )
    return Opened(reading, reading.ledger if reading else ledger, [*dict.fromkeys(notices)], folder)


def _laid_out(root: Path, files: Any, answers: dict[str, Any]) -> tuple[Path, ReadOptions]:
    """One file; or a shop in text or JSON with further tables; or a folder of tables."""
    folder = root / "files" / "the files"
    folder.mkdir(parents=True)
    paths = []
    for name, content in files:
        if (path := folder / file_name(name)).exists():
            raise InputError(f"two of the files are named {path.name!r}")
        path.write_bytes(gzip.decompress(content))
        paths.append(path)
    (mapping := root / _MAPPING).write_text(answers.get("mapping", "# none"), encoding="utf-8")
    if named := read_mapping(mapping).options.keys() & set(PATH_OPTIONS):
        raise InputError(
            f"the mapping names files under {min(named)!r}; take that line out, and upload them"
        )
    options = ReadOptions(
        **answers.get("options", {}),
        column=answers.get("column"),
        ignore=answers.get("ignore"),
        mapping=mapping,
    )
    if len(paths) == 1:
        return paths[0], options
    shops = [each for each in paths if each.suffix.lower() in (".json", ".fjs", ".fjsw", ".cjs")]
    if len(shops) != 1:
        return folder, options
    tables = [each for each in paths if each.suffix.lower() in TABLE_SUFFIXES]
    if others := set(paths) - {*shops, *tables}:
        raise InputError(f"{min(others).name} is neither the shop nor a table")
    return shops[0], replace(options, table=tables)
