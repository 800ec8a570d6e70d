"""The workers, tools and seats of a plan's row, in JSON and in a table's cells."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mistar.io.cells.json_values import expect
from mistar.problem.errors import InputError

HELD = "workers", "tools", "seats"
Holding = tuple[list[str], list[str], list[int]]


def as_cell(values: Sequence[Any]) -> str | None:
    texts = list(map(str, values))
    if any(";" in each or each.startswith("[") for each in texts):
        return json.dumps(texts, ensure_ascii=False)
    return "; ".join(texts) or None


def _listed(cell: str) -> list[Any]:
    if cell.startswith("["):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return [each.strip() for each in cell.split(";") if each.strip()]


def _holding(workers: list[Any], tools: list[Any], seats: list[Any]) -> Holding:
    for seat in seats:
        if not re.fullmatch(r"[1-9][0-9]{0,8}([.,]0+)?", str(seat)):
            raise InputError(f"a seat must be a whole number from 1, not {str(seat)[:20]!r}")
    numbers = [int(re.split("[.,]", str(each))[0]) for each in seats]
    return list(map(str, workers)), list(map(str, tools)), numbers


def holding_in_cells(cells: Sequence[str]) -> Holding:
    return _holding(*map(_listed, cells))


def holding_in_json(entry: dict[str, Any], place: str) -> Holding:
    return _holding(*(expect(entry.get(key) or [], list, f"{place}.{key}") for key in HELD))
