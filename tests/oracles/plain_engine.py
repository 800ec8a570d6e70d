"""The engine's rules in plain Python, minute by minute. It shares no code with the kernels."""

import random
from dataclasses import replace
from itertools import count

import mistar
from mistar.kernels.engine.demands import demands_of
from tests.oracles.exhaustive import PERIOD, is_within, mixed_shop

LATEST = 1500


def drawn(seed, *, needs=False, limits=False, most=14):
    """A shop with any constraints, and its demands with further resources and longest lags."""
    arguments, objective = mixed_shop(seed, most=most)
    shop, draw = mistar.Instance(**arguments).aiming_at(objective), random.Random(seed)
    if needs:
        shop = _staffed(shop, draw).aiming_at(objective)
    if limits:
        model = mistar.Model.from_instance(shop)
        for place, key in enumerate(model.operations):
            if (spare := draw.choice([0, 2, 9, None, None][: 5 if place else 3])) is not None:
                model.change_operation(key, max_wait=arguments.get("waits", {}).get(key, 0) + spare)
        shop = model.build().aiming_at(objective)
    return shop, replace(demands_of(shop), horizon=LATEST)


def _staffed(shop, draw):
    """Its resources are the machines, two seats, and a tool."""
    model = mistar.Model.from_instance(shop)
    crew, tool = model.add_worker("crew", count=2), model.add_tool("tool")
    for seat in (1, 2):
        if spans := draw.choice([None, [(0, 10)], [(0, 2), (3, 11)]]):
            model.set_worker_calendar(crew, spans, period=PERIOD, seats=[seat])
    for operation, key in enumerate(model.operations):
        if not shop.calendars.unpausable[operation]:
            workers, tools = ([each] * (draw.random() < 0.5) for each in (crew, tool))
            model.change_operation(key, workers=workers, tools=tools)
    return model.build()


def _is_open(demands, resources, minute):
    calendars = filter(None, (demands.calendars[each] for each in resources))
    return all(is_within(each.spans.tolist(), minute) for each in calendars)


def _worked(demands, resources, minute, duration):
    while duration:
        duration -= _is_open(demands, resources, minute)
        minute += 1
    return minute


def first_span(shop, demands, operation, resources, ready):
    """`resources` begin with its machine."""
    duration = shop.options(operation)[resources[0]]
    for start in count(ready):
        if _is_open(demands, resources, start):
            end = _worked(demands, resources, start, duration)
            is_met = any(
                each in resources and start < closes and end > opens
                for each, opens, closes in demands.reservations.tolist()
            )
            if not is_met and not (shop.calendars.unpausable[operation] and end - start > duration):
                return start, end
    raise AssertionError


def ready_times(shop, demands, order, held, spans):
    """Yield each operation with when its arcs and its resources let it start."""
    last = {}
    arcs = list(zip(demands.arcs.tolist(), demands.lags.tolist(), strict=True))
    for operation in order:
        machine = held[operation][0]
        free = [
            spans[last[each]][1] if each in last else demands.free_from[each]
            for each in held[operation]
        ]
        if shop.setups:
            setup = shop.setups.between(machine, last.get(machine), operation)
            free[0] = _worked(demands, [machine], free[0], setup)
        waited = [spans[before][1] + lag for (before, after), lag in arcs if after == operation]
        yield operation, int(max(demands.releases[operation], *free, *waited))
        last |= dict.fromkeys(held[operation], operation)


def too_early(demands, spans):
    arcs = zip(demands.arcs.tolist(), demands.longest_lags.tolist(), strict=True)
    return {before for (before, after), most in arcs if spans[after][0] - spans[before][1] > most}


def earliest_spans(shop, demands, order, held):
    """What ends too early starts a minute later, until nothing does. None if that never ends."""
    least, spans = dict.fromkeys(order, 0), {}
    while max(least.values()) < 150:
        for operation, ready in ready_times(shop, demands, order, held, spans):
            ready = max(ready, least[operation])
            spans[operation] = first_span(shop, demands, operation, held[operation], ready)
        if not (pushed := too_early(demands, spans)):
            return spans
        least |= {each: spans[each][0] + 1 for each in pushed}
    return None
