"""What a planner says on top of an export: pins, reports, and what might be added."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, get_args

Time = str | int | float  # a date as the shop's clocks show it, or a number in its unit


def _shown(time: Time) -> str:
    return time.replace("T", " ")[:16] if isinstance(time, str) else f"{time:.10g}"


@dataclass(frozen=True, kw_only=True)
class _Edit:
    __pydantic_config__ = {"extra": "forbid", "allow_inf_nan": False}  # noqa: RUF012

    @property
    def subject(self) -> object:
        """A later edit of the same subject replaces it."""
        return self


@dataclass(frozen=True, kw_only=True)
class _StepEdit(_Edit):
    job: str
    operation: str

    @property
    def subject(self) -> object:
        return type(self), self.job, self.operation


@dataclass(frozen=True, kw_only=True)
class Pin(_StepEdit):
    """With neither a machine nor a start, the step is free again."""

    kind: Literal["pin"] = "pin"
    machine: str | None = None
    start: Time | None = None

    def __str__(self) -> str:
        place = f" to {self.machine}" if self.machine is not None else ""
        place += f" at {_shown(self.start)}" if self.start is not None else ""
        return f"{self.job} {self.operation} is {'pinned' + place if place else 'unpinned'}"


@dataclass(frozen=True, kw_only=True)
class Report(_StepEdit):
    kind: Literal["report"] = "report"
    status: Literal["waiting", "running", "done", "cancelled", "as planned"]
    machine: str | None = None
    pieces: float | None = None  # that are done
    left: Time | None = None  # working time, also as "2h"

    def __str__(self) -> str:
        words = {"waiting": "has not started", "as planned": "follows the plan again"}
        return (
            f"{self.job} {self.operation} {words.get(self.status, f'is {self.status}')}"
            + (f" on {self.machine}" if self.machine is not None else "")
            + (f", {self.pieces:.10g} pieces done" if self.pieces is not None else "")
            + (f", {_shown(self.left)} left" if self.left is not None else "")
        )


@dataclass(frozen=True, kw_only=True)
class Now(_Edit):
    kind: Literal["now"] = "now"
    time: Time
    unreported: Literal["as planned", "waiting"] = "as planned"

    @property
    def subject(self) -> object:
        return Now

    def __str__(self) -> str:
        rest = "; what is not reported has not started" * (self.unreported == "waiting")
        return f"It is {_shown(self.time)}{rest}"


@dataclass(frozen=True, kw_only=True)
class _Span(_Edit):
    name: str
    start: Time
    end: Time

    @property
    def span(self) -> str:
        return f"from {_shown(self.start)} to {_shown(self.end)}"


@dataclass(frozen=True, kw_only=True)
class Breakdown(_Span):
    kind: Literal["breakdown"] = "breakdown"

    def __str__(self) -> str:
        return f"{self.name} is down {self.span}"


@dataclass(frozen=True, kw_only=True)
class Absence(_Span):
    kind: Literal["absence"] = "absence"
    count: int | None = None  # of a crew. Default: all.

    def __str__(self) -> str:
        return f"{f'{self.count} of ' if self.count else ''}{self.name} away {self.span}"


@dataclass(frozen=True, kw_only=True)
class Shift(_Span):
    kind: Literal["shift"] = "shift"
    of: Literal["machine", "worker"] = "machine"
    days: int = 1  # on so many in a row

    def __str__(self) -> str:
        return f"A shift for {self.name} {self.span}" + f", on {self.days} days" * (self.days > 1)


@dataclass(frozen=True, kw_only=True)
class Machine(_Edit):
    kind: Literal["machine"] = "machine"
    name: str
    like: str

    def __str__(self) -> str:
        return f"A new machine {self.name}, like {self.like}"


@dataclass(frozen=True, kw_only=True)
class Order(_Edit):
    """A quantity of a product, or else a copy of an order."""

    kind: Literal["order"] = "order"
    name: str
    product: str | None = None
    quantity: int = 1
    like: str | None = None
    due: Time | None = None
    weight: float = 1

    def __str__(self) -> str:
        what = f"like {self.like}" if self.product is None else f"{self.quantity} × {self.product}"
        due = "" if self.due is None else f", due {_shown(self.due)}"
        return f"A new order {self.name}: {what}{due}"


# They take effect in this order.
Edit = Order | Machine | Shift | Breakdown | Absence | Now | Report | Pin
KINDS: dict[str, Any] = {each.kind: each for each in get_args(Edit)}


def as_plain(edits: Sequence[Edit]) -> list[dict[str, Any]]:
    return list(map(asdict, edits))


def from_plain(entries: Sequence[dict[str, Any]]) -> list[Edit]:
    return [KINDS[each["kind"]](**each) for each in entries]


def with_edit(edits: Sequence[Edit], edit: Edit, planned: Sequence[Edit]) -> list[Edit]:
    """`planned` are those that the plan has taken in.

    Such a report of running or waiting work spoke of its own moment. Later, the plan knows better.
    """
    kept = [each for each in edits if each.subject != edit.subject]
    then = next((each.time for each in planned if isinstance(each, Now)), None)
    if isinstance(edit, Now) and then not in (None, edit.time):
        kept = [
            replace(each, status="as planned", machine=None, pieces=None, left=None)
            if isinstance(each, Report)
            and each.status in ("running", "waiting")
            and each in planned
            else each
            for each in kept
        ]
    return [*kept, edit]
