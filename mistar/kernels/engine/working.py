"""Work that pauses while its machine is closed, or its workers are away."""

from mistar.kernels.compiling import inner, unsigned, with_staff
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.holding import needs_of
from mistar.kernels.engine.resources import span_after
from mistar.kernels.engine.shop import NEEDS_MORE, UNBROKEN, Shop
from mistar.kernels.engine.staff import UNMET


def _own_span(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int
) -> tuple[int, int]:
    span = span_after(shop.resources, machine, time)
    return max(time, span.start), span.end


@with_staff(otherwise=_own_span)
def _joint_span(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int
) -> tuple[int, int]:
    """From `time` on, the first span in which all that the operation holds is open."""
    while True:
        span = span_after(shop.resources, machine, time)
        opens, closes = max(time, span.start), span.end
        if traits & NEEDS_MORE:
            for index in range(*needs_of(shop, operation)):
                if draft.needs[index].resource != UNMET:
                    span = span_after(shop.resources, draft.needs[index].resource, time)
                    opens, closes = max(opens, span.start), min(closes, span.end)
        if opens < closes:
            return opens, closes
        time = opens


def _worked(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int, duration: int
) -> tuple[int, int]:
    """The start and end of work that pauses in closed time, or else must fit one span."""
    start = -1
    while True:
        opens, closes = _joint_span(shop, draft, operation, machine, traits, time)
        start = opens if start < 0 else start
        if opens + duration <= closes:
            return start, opens + duration
        time, own = closes, shop.resources.each[machine]
        if not traits & UNBROKEN:
            duration -= closes - opens
        else:
            start = -1
            if duration > own.longest_recurring and opens >= own.repeats_from:
                time = max(time, own.closed_from)


work = inner(_worked)


@with_staff(otherwise=_worked)
def attended(
    shop: Shop, draft: Draft, operation: int, machine: int, traits: int, time: int, duration: int
) -> tuple[int, int]:
    """What is left when its workers go needs only the machine."""
    held = min(draft.attendance[operation].held, duration)
    while True:
        start, end = work(shop, draft, operation, machine, traits, time, held)
        if held < duration:
            end = work(shop, draft, operation, machine, unsigned(0), end, duration - held)[1]
        if end - start == duration or not traits & UNBROKEN:
            return start, end
        time = span_after(shop.resources, machine, start).end
