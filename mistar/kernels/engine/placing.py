"""The one place that knows when an operation can run."""

from mistar.kernels.compiling import inner, unsigned, with_staff
from mistar.kernels.engine.draft import Draft
from mistar.kernels.engine.holding import needs_of, released_at
from mistar.kernels.engine.passing import arrival, job_ready
from mistar.kernels.engine.resources import reserved_until
from mistar.kernels.engine.shop import NEEDS_MORE, Shop
from mistar.kernels.engine.working import attended, work


@with_staff(otherwise=job_ready)
def all_ready(shop: Shop, draft: Draft, operation: int) -> tuple[int, int]:
    """When its arcs, workers and tools let an operation start, and the node that decides."""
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


@inner
def place(
    shop: Shop, draft: Draft, operation: int, machine: int, before: int, duration: int, ready: int
) -> tuple[int, int]:
    """The earliest start and end of an operation that follows `before` on a machine."""
    ready = arrival(shop, draft, operation, machine, duration, ready)
    free, setup = draft.nodes[before].finish, changeover(shop, draft, machine, before, operation)
    if shop.is_always_open:
        return max(ready, free + setup), max(ready, free + setup) + duration
    if setup:
        free = work(shop, draft, operation, machine, unsigned(0), free, setup)[1]
    ready, traits = max(ready, free), draft.nodes[operation].traits
    while True:
        start, end = attended(shop, draft, operation, machine, traits, ready, duration)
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
