"""The one place that knows when an operation can run: precedences, waits, setups, shifts, downtime.

Each function takes the plant's rules apart from the plant, so that numba drops what a plain shop
does not need.
"""

from mistar.kernels.compiling import inner, signed, unsigned
from mistar.kernels.delays import first_window_after, setup_time
from mistar.kernels.forward.plant import (
    BUCKET_BITS,
    FIRST_BUCKET,
    LAST_BUCKET,
    LAST_SPAN,
    LONGEST_RECURRING,
    REPEATING_SPAN,
    Plant,
    Rules,
)
from mistar.problem.instance import Integers


@inner
def job_ready(
    plant: Plant, rules: Rules | None, finish: Integers, operation: int
) -> tuple[int, int]:
    """When its predecessors let an operation start, and the node that decides this."""
    cause = plant.job_before[operation]
    if rules is None:
        return finish[cause], cause
    ready, links = finish[cause] + rules.wait[cause], rules.more_before
    index = links.offsets[operation]
    while index < links.offsets[operation + unsigned(1)]:
        other = links.members[index]
        if finish[other] + rules.wait[other] > ready:
            ready, cause = finish[other] + rules.wait[other], other
        index = unsigned(index + 1)
    return max(ready, rules.release[operation]), cause


@inner
def wait_after(rules: Rules | None, operation: int) -> int:
    if rules is None:
        return 0
    return rules.wait[operation]


@inner
def job_end(plant: Plant, rules: Rules | None, finish: Integers, job: int) -> tuple[int, int]:
    """When a job ends, and with which operation."""
    last = plant.last[job]
    if rules is not None:
        for index in range(rules.more_last.offsets[job], rules.more_last.offsets[job + 1]):
            if finish[rules.more_last.members[index]] > finish[last]:
                last = rules.more_last.members[index]
    return max(finish[last], plant.least_end[job]), last


@inner
def _span_after(rules: Rules, machine: int, time: int) -> int:
    """The machine's first open span that ends after `time`."""
    bucket = min(time >> rules.calendar[machine, BUCKET_BITS], rules.calendar[machine, LAST_BUCKET])
    span = rules.bucket_span[unsigned(rules.calendar[machine, FIRST_BUCKET] + bucket)]
    while rules.span[span, 1] <= time:
        span = unsigned(span + 1)
    return span


@inner
def _work(rules: Rules, machine: int, ready: int, duration: int, unbroken: bool) -> tuple[int, int]:
    """The start and end of work in the machine's open time."""
    if rules.calendar[machine, FIRST_BUCKET] < 0:
        return ready, ready + duration
    span = _span_after(rules, machine, ready)
    start = resumed = max(ready, rules.span[span, 0])
    while resumed + duration > rules.span[span, 1]:
        if not unbroken:
            duration -= rules.span[span, 1] - resumed
        elif (
            duration > rules.calendar[machine, LONGEST_RECURRING]
            and signed(span) >= rules.calendar[machine, REPEATING_SPAN]
        ):
            span = unsigned(rules.calendar[machine, LAST_SPAN] - 1)
        span = unsigned(span + 1)
        resumed = rules.span[span, 0]
        start = resumed if unbroken else start
    return start, resumed + duration


@inner
def changeover(rules: Rules | None, machine: int, before: int, operation: int) -> int:
    if rules is None:
        return 0
    return setup_time(rules.delays, machine, before, operation) if rules.has_setups else 0


@inner
def machine_ready(
    rules: Rules | None, finish: Integers, machine: int, before: int, operation: int
) -> int:
    """When a machine is set up for an operation that follows `before`."""
    if rules is None:
        return finish[before]
    setup = changeover(rules, machine, before, operation)
    return _work(rules, machine, finish[before], setup, False)[1] if setup else finish[before]


@inner
def run(
    rules: Rules | None, operation: int, machine: int, ready: int, duration: int
) -> tuple[int, int]:
    """The earliest start and end of an operation for which job and machine are ready."""
    if rules is None:
        return ready, ready + duration
    while True:
        start, end = _work(rules, machine, ready, duration, rules.unpausable[operation])
        if not rules.has_downtime:
            return start, end
        window = first_window_after(rules.delays, machine, start)
        if (
            window == rules.delays.window_offsets[machine + 1]
            or rules.delays.window_start[window] >= end
        ):
            return start, end
        ready = rules.delays.window_end[window]
