"""Strict JSON: exact numbers, no repeated keys, and errors that name the place."""

import json
from decimal import Decimal
from typing import Any

from mistar.problem.errors import InputError

_KINDS: dict[type, str] = {dict: "an object", list: "a list", bool: "true or false"}


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError("the JSON is nested too deeply, or holds an absurd number") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise InputError(f"the key {key!r} appears twice in one object")
        values[key] = value
    return values


def expect(value: Any, kind: type, place: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{place} must be {_KINDS[kind]}")
    return value


def member(value: Any, place: str, *keys: str) -> Any:
    """The value under the first of these keys that an object has."""
    for key in keys:
        if key in expect(value, dict, place):
            return value[key]
    raise InputError(f"{place} has no {keys[0]!r}")


def name_at(value: Any, place: str, *keys: str) -> str:
    """A member that names something: text, or a whole number."""
    name = member(value, place, *keys)
    if isinstance(name, Decimal) and name.adjusted() < 18 and name == int(name):
        name = int(name)
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise InputError(f"the {keys[0]} of {place} must be text or a whole number")
    return str(name)
