"""A shop as it was stated: checked, by name, and in exact times. An `Instance` indexes it."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from mistar.problem.clock import Clock
from mistar.problem.rounding import has_long_numbers, rounded
from mistar.problem.times import Exact

Key = tuple[str, str]  # a job, and one of its operations
_TIMES = (
    "jobs",
    "releases",
    "due",
    "step_times",
    "setups",
    "setup_matrices",
    "downtime",
    "calendars",
    "pins",
    "progress",
    "staffing",
    "seat_calendars",
    "absences",
    "transport",
)
# The tables of a statement that are keyed by a job, and by an operation. Families may be by either.
BY_JOB = ("releases", "due", "weights", "families")
BY_STEP = ("unpausable", "pins", "progress", "staffing", "step_tools", "overlaps", "sizes")


@dataclass
class Statement:
    name: str = ""
    unit: str | None = None
    origin: datetime | None = None
    machines: dict[str, int] = field(default_factory=dict)  # with their places
    jobs: dict[str, dict[str, dict[str, Exact]]] = field(default_factory=dict)
    releases: dict[str, Exact] = field(default_factory=dict)
    due: dict[str, Exact] = field(default_factory=dict)
    weights: dict[str, Exact] = field(default_factory=dict)
    families: dict[str | Key, str | None] = field(default_factory=dict)
    # For the kinds that give an operation one time, by their labels:
    step_times: dict[str, dict[Key, Exact]] = field(default_factory=lambda: defaultdict(dict))
    predecessors: dict[Key, list[str | Key]] = field(default_factory=dict)
    unpausable: dict[Key, bool] = field(default_factory=dict)
    setups: dict[tuple[str | None, str, str], Exact] = field(default_factory=dict)
    setup_matrices: dict[str, list[list[Exact]]] = field(default_factory=dict)
    downtime: list[tuple[str, Exact, Exact]] = field(default_factory=list)
    calendars: dict[str, dict[str, Any]] = field(default_factory=dict)
    timezone: str | None = None
    pins: dict[Key, dict[str, Any]] = field(default_factory=dict)  # "machine" and "start"
    # "status", and what is known of "machine", "start", "end" and "left":
    progress: dict[Key, dict[str, Any]] = field(default_factory=dict)
    workers: dict[str, int] = field(default_factory=dict)  # with their counts, like the tools
    tools: dict[str, int] = field(default_factory=dict)
    seat_calendars: dict[tuple[str, int], dict[str, Any]] = field(default_factory=dict)
    absences: list[tuple[str, Exact, Exact, int]] = field(default_factory=list)  # with how many
    # Whichever are given of "workers", "needed", "attend", "setup", "skill", and "durations" by
    # machine and worker:
    staffing: dict[Key, dict[str, Any]] = field(default_factory=dict)
    step_tools: dict[Key, list[str]] = field(default_factory=dict)
    transport: dict[tuple[str, str], Exact] = field(default_factory=dict)
    overlaps: dict[Key, Exact] = field(default_factory=dict)  # shares
    ovens: dict[str, Exact] = field(default_factory=dict)  # with their capacities
    sizes: dict[Key, Exact] = field(default_factory=dict)

    @property
    def clock(self) -> Clock | None:
        return Clock(self.origin, self.unit, self.timezone) if self.origin and self.unit else None

    @property
    def has_long_times(self) -> bool:
        return has_long_numbers([getattr(self, name) for name in _TIMES])

    def rounded(self, digits: int) -> "Statement":
        times = {name: rounded(getattr(self, name), digits) for name in _TIMES}
        times["step_times"] = defaultdict(dict, times["step_times"])
        return replace(self, **times)
