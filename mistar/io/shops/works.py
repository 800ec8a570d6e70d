"""The second example: the machine shop on its second morning, with all that lies between steps."""

from datetime import datetime
from typing import Any

Sheets = dict[str, list[dict[str, Any]]]
WORKS_NOW = datetime(2027, 3, 2, 6)
_HALLS = {"Sawing": 0, "Turning": 1, "Milling": 1, "Hardening": 2, "Grinding": 1, "Coating": 3}
_HALLS["Assembly"] = 2
_MINUTES_PER_HALL = 10
_BEFORE_PAINT = ("Housing", "bore"), ("Bracket", "mill")
_PROGRESS = [
    ("WO-101", 10, "done", "Mill 1", None),
    ("WO-102", 20, "done", "Lathe 1", None),
    ("WO-103", 20, "done", "Lathe 2", None),
    ("WO-105", 30, "done", "Mill 2", None),
    ("WO-106", 10, "running", "Mill 1", 25),
    ("WO-107", 10, "done", "Mill 2", None),
    ("WO-108", 20, "running", "Lathe 1", 30),
    ("WO-109", 10, "done", "Saw", None),
    ("WO-110", 20, "done", "Lathe 2", None),
]


def add_works(sheets: Sheets) -> None:
    """To the sheets of the shop with people."""
    for row in sheets["routings"]:
        is_baked = row["operation"] == "harden"
        if is_baked:
            row |= {"setup_minutes": 20, "minutes_per_piece": None, "wait_minutes": 60}
        row["minutes_per_lot"] = 280 if is_baked else None
        # Fresh-cut aluminium oxidises, so its paint must follow soon.
        is_bare = (row["product"], row["operation"]) in _BEFORE_PAINT
        row["max_wait_minutes"] = 1440 if is_bare else None
        row["transfer_quantity"] = 20 if row["operation"] == "turn" else None
    for row in sheets["machines"]:
        row["pieces_per_load"] = 200 if row["machine"] == "Furnace" else None
    sheets["transport"] = [
        {"from (minutes)": source}
        | {target: _MINUTES_PER_HALL * abs(here - there) for target, there in _HALLS.items()}
        for source, here in _HALLS.items()
    ]
    header = "order", "step", "status", "machine", "quantity_done"
    sheets["progress"] = [dict(zip(header, each, strict=True)) for each in _PROGRESS]
