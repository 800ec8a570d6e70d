"""Tiny shops with workers and tools, and all their schedules, minute by minute.

It shares no code with the package.
"""

import random
from itertools import combinations, count, product

import mistar
from tests.oracles.exhaustive import PERIOD, built, hours_of, is_within, mixed_shop

_HOURS = [None, None, [(0, 8)], [(1, 5), (7, 11)], [(3, 11)]]


def staffed_shop(seed, most=5):
    """The arguments of a shop, its staff, and an objective."""
    (shop, objective), draw = mixed_shop(seed, most=most), random.Random(f"staff {seed}")
    sizes = {"P": 1, "Q": draw.choice([1, 1, 2])}
    seats = {(name, at + 1): draw.choice(_HOURS) for name in sizes for at in range(sizes[name])}
    staff = {"sizes": sizes, "seats": seats, "steps": {}, "tools": {"T": draw.choice([1, 1, 2])}}
    staff["absent"] = range(start := draw.randint(0, 9), start + draw.choice([0, 0, 4]))
    for job, steps in shop["jobs"].items():
        for step, options in steps.items():
            own = staff["steps"][job, step] = {"tools": ["T"] * (draw.random() < 0.35)}
            needed = own["workers_needed"] = draw.choice([1, 1, 1, 2])
            own["durations"] = {
                machine: {
                    name: time + draw.choice([0, 0, 2])
                    for name in draw.sample("PQ", draw.randint(needed, 2))
                }
                if needed > 1 or draw.random() < 0.85
                else time
                for machine, time in options.items()
            }
            if draw.random() < 0.25 and all(options.values()):
                own |= {"attend": "setup", "setup": min(draw.randint(1, 2), *options.values())}
    if "unpausable" in shop:  # Few shifts would hold them.
        shop["unpausable"] = [
            key for key in shop["unpausable"] if max(shop["jobs"][key[0]][key[1]].values()) < 3
        ]
    return shop, staff, objective


def instance_of(shop, staff):
    model = mistar.Model.from_instance(built(shop))
    for name, size in staff["sizes"].items():
        model.add_worker(name, count=size)
    for (name, seat), spans in staff["seats"].items():
        if spans:
            model.set_worker_calendar(name, spans, period=PERIOD, seats=[seat])
    if away := staff["absent"]:
        model.add_absence("P", away.start, away.stop)
    model.add_tool("T", count=staff["tools"]["T"])
    for key, facts in staff["steps"].items():
        model.change_operation(key, **facts)
    return model.build()


def _is_open(shop, staff, machine, team, minute):
    hours = [hours_of(shop, machine), *map(staff["seats"].get, team)]
    is_away = ("P", 1) in team and minute in staff["absent"]
    return not is_away and all(is_within(spans, minute) for spans in hours)


def worked(shop, staff, machine, team, minute, duration):
    while duration and minute < 2000:
        duration -= _is_open(shop, staff, machine, team, minute)
        minute += 1
    return minute


def teams_of(staff, key, machine):
    step = staff["steps"].get(key, {})
    if not isinstance(times := step.get("durations", {}).get(machine), dict):
        return [()]
    return list(
        combinations((at for at in staff["seats"] if at[0] in times), step["workers_needed"])
    )


def first_span(shop, staff, key, machine, team, ready):
    """The start, when its workers go, and the end. None if it never fits."""
    step = staff["steps"].get(key, {})
    times = [step["durations"][machine][name] for name, _ in team]
    times = times or [shop["jobs"][key[0]][key[1]][machine]]
    parts = [min(step.get("setup", time), time) for time in times]
    held, alone = max(parts), max(time - part for time, part in zip(times, parts, strict=True))
    windows = [span for each, *span in shop.get("downtime", ()) if each == machine]
    for start in count(ready):
        if start > ready + 80:
            return None
        if _is_open(shop, staff, machine, team, start):
            release = worked(shop, staff, machine, team, start, held)
            end = worked(shop, staff, machine, (), release, alone)
            is_paused = end - start > held + alone and key in shop.get("unpausable", ())
            if not is_paused and not any(
                start < closes and end > opens for opens, closes in windows
            ):
                return start, release, end
    raise AssertionError


def schedules(shop, staff):
    """Yields each operation's machine, start, end and team, in order."""
    keys = [(job, step) for job, steps in shop["jobs"].items() for step in steps]
    chains = {(job, step): [(job, str(int(step) - 1))] * (step != "1") for job, step in keys}
    before, families = shop.get("predecessors", chains), shop.get("families", {})
    setups = {(source, target): time for _, source, target, time in shop.get("setups", ())}
    spans = {}

    def completed(done, last, free, clock):
        if len(done) == len(keys):
            yield done
        for key in keys:
            if key in done or not all(each in done for each in before[key]):
                continue
            waited = (done[each][2] + shop.get("waits", {}).get(each, 0) for each in before[key])
            ready = max([shop.get("releases", {}).get(key[0], 0), *waited])
            has_tool = staff["steps"].get(key, {}).get("tools")
            copies = [(each,) for each in range(staff["tools"]["T"])] if has_tool else [()]
            for machine in shop["jobs"][key[0]][key[1]]:
                set_up = 0
                if previous := last.get(machine):
                    setup = setups.get((families.get(previous[0]), families.get(key[0])), 0)
                    set_up = worked(shop, staff, machine, (), done[previous][2], setup)
                for team, copy in product(teams_of(staff, key, machine), copies):
                    time = max([ready, set_up, *(free.get(each, 0) for each in (*team, *copy))])
                    if (asked := (key, machine, team, time)) not in spans:
                        spans[asked] = first_span(shop, staff, *asked)
                    if (span := spans[asked]) and span[0] >= clock:
                        held = dict.fromkeys(team, span[1]) | dict.fromkeys(copy, span[2])
                        more = {**done, key: (machine, span[0], span[2], team)}
                        yield from completed(more, {**last, machine: key}, free | held, span[0])

    return completed({}, {}, {}, 0)
