"""The checker's view of workers: who may do a step, when they are there, one thing at a time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mistar.problem.constraints.calendars import Calendars
from mistar.problem.constraints.open_time import OpenTime, worked_until
from mistar.problem.entries import Entries, Entry
from mistar.problem.routing import Routing
from mistar.problem.times import Exact, plain


def pairs_at(shop: Routing, workers: Any, entry: Entry) -> dict[str, tuple[Exact, Exact]]:
    """By worker, the duration on the entry's machine and the part that holds them."""
    options = list(shop.options(entry.operation))
    if entry.machine not in options:
        return {}
    option = shop.option_offsets[entry.operation] + options.index(entry.machine)
    return {
        workers.names[workers.pair_workers[each]]: (
            shop.exact_time(workers.pair_durations[each]),
            shop.exact_time(workers.pair_held[each]),
        )
        for each in workers.pairs_of(option)
    }


def worker_violations(shop: Routing, workers: Any, entries: Entries) -> Iterator[str]:
    kinds = {each: OpenTime(shop, each.spans, each.cycle) for each in set(workers.hours) if each}
    machines, held = shop.parts[Calendars].open_times(shop), defaultdict(list)
    for entry in entries.values():
        pairs = pairs_at(shop, workers, entry)
        seats = [workers.seat_index.get(each) for each in entry.team]
        if not entry.has_begun and (fault := _wrong_team(shop, workers, entry, pairs, seats)):
            yield f"{entry.label} {fault}"
            continue
        seats = [each for each in seats if each is not None]
        own = [machines[entry.machine]] if entry.machine in machines else []
        hours = own + [kinds[workers.hours[each]] for each in seats if workers.hours[each]]
        times = [pairs[name] for name, _ in entry.team if name in pairs]
        attended = max((part for _, part in times), default=0)
        release = worked_until(hours, entry.start, attended)
        if times and not entry.has_begun:
            alone = max(duration - part for duration, part in times)
            yield from _wrong_times(shop, entry, hours, own, attended, alone)
        is_early = workers.is_for_setup[entry.operation] and release is not None
        for seat in seats if entry.joins is None else ():  # A load takes its workers once.
            held[seat].append(
                (entry.start, min(release or 0, entry.end) if is_early else entry.end, entry)
            )
    for seat, spans in held.items():
        # Begun work may overlap itself, and comes first.
        spans.sort(key=lambda span: (not span[2].has_begun, *span[:2]))
        _, busy_until, latest = spans[0]
        for start, end, entry in spans[1:]:
            if start < busy_until and not entry.has_begun:
                yield (
                    f"worker {workers.seat_title(seat)!r} is at {entry.label} from "
                    f"{shop.when(start)}, but at {latest.label} until {shop.when(busy_until)}"
                )
            busy_until, latest = (end, entry) if end > busy_until else (busy_until, latest)


def _wrong_team(shop: Routing, workers: Any, entry: Entry, pairs: dict, seats: list) -> str | None:
    count = int(workers.needed[entry.operation]) * bool(pairs)
    if entry.machine not in shop.options(entry.operation):
        return None  # which is said elsewhere
    if len(entry.team) != count:
        return f"needs {count} worker{'s' * (count != 1)}, and has {len(entry.team) or 'none'}"
    for (name, number), seat in zip(entry.team, seats, strict=True):
        if name not in pairs:
            return (
                f"cannot be done by {name!r} on machine {shop.machine_names[entry.machine or 0]!r}"
            )
        if seat is None:
            return (
                f"names no seat of {name!r}"
                if not number
                else f"has seat {number}, which {name!r} lacks"
            )
    return "has one worker twice" if len(set(seats)) < len(seats) else None


def _wrong_times(
    shop: Routing,
    entry: Entry,
    hours: list[OpenTime],
    machine: list[OpenTime],
    attended: Exact,
    alone: Exact,
) -> Iterator[str]:
    names = " and ".join(repr(name) for name, _ in entry.team)
    if not all(each.includes(entry.start) for each in hours):
        is_closed = not all(each.includes(entry.start) for each in machine)
        cause = "its machine is closed" if is_closed else f"{names} is away"
        yield f"{entry.label} starts at {shop.when(entry.start)}, while {cause}"
        return
    end = worked_until(hours, entry.start, attended)
    end = None if end is None else worked_until(machine, end, alone)
    if end != entry.end:
        outcome = "their shifts end first" if end is None else f"so it ends at {shop.when(end)}"
        yield (
            f"{entry.label} takes {plain(attended + alone)} with {names}, {outcome}, "
            f"but it runs {entry.span(shop)}"
        )
    elif (
        shop.parts[Calendars].unpausable[entry.operation] and end - entry.start != attended + alone
    ):
        yield f"{entry.label} may not pause, but does while it runs {entry.span(shop)}"
