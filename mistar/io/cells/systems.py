"""Recognising the exports of the systems in `systems.toml`."""

import re
from typing import Any

from mistar.io.cells.tables import BY_SYSTEM, Table
from mistar.io.cells.vocabulary import tokens, toml_beside

# Odoo names the field of a linked record behind a slash.
_LINKED_NAME = re.compile(r"/(name|display.name|id|external id)$", re.IGNORECASE)


def field_name(header: str) -> str:
    return "".join(tokens(_LINKED_NAME.sub("", header)))


def apply_system(table: Table) -> None:
    names = list(map(field_name, table.header))
    for entry in toml_beside("systems")["tables"]:
        if all(set(sign.split("|")) & set(names) for sign in entry["signs"]):
            table.system, table.kind = entry["system"], entry.get("kind", table.kind)
            _give_fields(table, names, entry["fields"])
            return


def _give_fields(table: Table, names: list[str], fields: dict[str, Any]) -> None:
    for spellings, field in fields.items():
        field = field if isinstance(field, dict) else {"role": field}
        role, _, unit = field["role"].partition(":")
        # Of two columns for one role, the earlier spelling counts.
        found = [each for name in spellings.split("|") for each in _places(names, name)]
        for order, index in enumerate(found):
            if index not in table.authority:
                table.give(index, role, BY_SYSTEM + order, unit or None)
            if table.roles[index] == role:
                table.translate(index, field.get("words", {}))


def _places(names: list[str], name: str) -> list[int]:
    return [index for index, each in enumerate(names) if each == name]
