"""The one place that knows when an operation can run."""

from mistar.kernels.compiling import inner, unsigned, with_staff
from mistar.kernels.engine.draft import Draft, links_of
from mistar.kernels.engine.holding import needs_of, released_at
from mistar.kernels.engine.resources import reserved_until, span_after
from mistar.kernels.engine.shop import INTO, LINKED_INTO, NEEDS_MORE, UNBROKEN, Shop
from mistar.kernels.engine.staff import UNMET


def _by_arcs(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """When its arcs let an operation start, and the node that decides this."""
    nodes, node = draft.nodes, draft.nodes[operation]
    cause = node.job_before
    ready = nodes[cause].finish + node.lag
    if node.traits & LINKED_INTO:
        for index in range(*links_of(shop, INTO, operation)):
            other = draft.links[index]
            if nodes[other.node].finish + other.lag > ready:
                ready, cause = nodes[other.node].finish + other.lag, other.node
    return max(ready, node.release), cause if ready >= node.release else unsigned(len(shop.job))


job_ready = inner(_by_arcs)


@with_staff(otherwise=_by_arcs)
def all_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """The same, with the workers and tools that it waits for."""
    ready, cause = job_ready(shop, draft, operation)
    for index in range(*needs_of(shop, operation)):
        before = draft.needs[index].before
        if released_at(draft, before) > ready:
            ready, cause = (
                released_at(draft, before),
                draft.links[draft.needs[index].link_into].node,
            )
    return ready, cause


@inner
def changeover(shop: Shop, draft: Draft, machine: int, before: int, operation: int) -> int:
    if len(shop.setup) == 0:
        return 0
    source, target = draft.nodes[before].family, draft.nodes[operation].family
    return shop.setup[shop.setup_table[machine], source, target]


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
def _attended(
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


@inner
def place(
    shop: Shop, draft: Draft, operation: int, machine: int, before: int, duration: int, ready: int
) -> tuple[int, int]:
    """The earliest start and end of an operation that follows `before` on a machine."""
    free, setup = draft.nodes[before].finish, changeover(shop, draft, machine, before, operation)
    if shop.is_always_open:
        return max(ready, free + setup), max(ready, free + setup) + duration
    if setup:
        free = work(shop, draft, operation, machine, unsigned(0), free, setup)[1]
    ready, traits = max(ready, free), draft.nodes[operation].traits
    while True:
        start, end = _attended(shop, draft, operation, machine, traits, ready, duration)
        if len(shop.resources.reservations) == 0:
            return start, end
        ready = reserved_until(shop.resources, machine, start, end)
        if ready == 0:
            return start, end


@inner
def release_after(
    shop: Shop, draft: Draft, operation: int, machine: int, duration: int, span: tuple[int, int]
) -> int:
    """When an operation that runs in this span lets its workers go."""
    held = draft.attendance[operation].held
    if held >= duration:
        return span[1]
    if span[1] - span[0] == duration:
        return span[0] + held
    return work(shop, draft, operation, machine, unsigned(NEEDS_MORE), span[0], held)[1]


@with_staff(otherwise=False)
def note_release(shop: Shop, draft: Draft, operation: int, start: int, end: int) -> bool:
    """In a trial, for an operation whose times are kept. Returns whether it has changed."""
    node, own = draft.nodes[operation], draft.attendance[operation]
    if not own.is_kept:
        own.old_release, own.is_kept = own.release, 1
    release, old = (
        release_after(shop, draft, operation, node.machine, node.duration, (start, end)),
        own.release,
    )
    own.release, node.start = release, start
    return release != old


@with_staff(otherwise=None)
def settle_releases(shop: Shop, draft: Draft, is_taken_back: bool) -> None:
    for index in range(draft.state[0].num_retimed):
        own = draft.attendance[draft.retimed[index].operation]
        own.release = own.old_release if own.is_kept and is_taken_back else own.release
        own.is_kept = 0
