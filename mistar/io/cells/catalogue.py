"""The roles of columns and the kinds of tables, from `catalogue.toml`."""

from typing import NamedTuple

from mistar.io.cells.vocabulary import folded, tokens, toml_beside


class Role(NamedTuple):
    means: str
    holds: str
    of: tuple[str, ...] = ()
    headers: str = ""


class Kind(NamedTuple):
    means: str
    names: str = ""
    needs: tuple[str, ...] = ()
    reader: str = ""


ROLES = {name: Role(**entry) for name, entry in toml_beside("catalogue")["roles"].items()}
KINDS = {name: Kind(**entry) for name, entry in toml_beside("catalogue")["tables"].items()}
PLACES = ("machine", "machines", "work_centre", "alternative")
STEPS = ("operation", "step")
WORK_ROLES = ("duration", "piece_time", "rate")


def holding(sort: str) -> tuple[str, ...]:
    return tuple(name for name, role in ROLES.items() if role.holds == sort)


def facts_of(owner: str) -> tuple[str, ...]:
    """The roles that a table keyed by "job", "product" or "step" may add."""
    return tuple(name for name, role in ROLES.items() if owner in role.of)


def promised_by(name: str) -> str | None:
    """What the name of a sheet or file promises, such as "setups" or "shifts"."""
    key = "".join(tokens(name))
    fitting = (
        kind
        for kind, entry in KINDS.items()
        if any(part in key for part in folded(entry.names).split())
    )
    return next(fitting, None)
