"""Tiny shops that mix all constraints, and a search of all their schedules, minute by minute.

It works on the arguments of `Instance`, and shares no code with the package.
"""

import random
from itertools import combinations, count, product

import mistar
from mistar.problem.objective import OBJECTIVES

PERIOD = 11
KINDS = ("releases", "setups", "downtime", "shifts", "waits", "assemblies")


def mixed_shop(seed, kinds=None, most=6):
    """The arguments of a shop, and an objective."""
    draw = random.Random(seed)
    kinds = [each for each in KINDS if draw.random() < 0.55] if kinds is None else kinds
    machines, least = list("abc")[: draw.randint(1, 3)], int(seed % 5 > 0)
    owners = sorted(["A", "B", *draw.choices("ABCD", k=draw.randint(1, most - 2))])
    jobs = {job: {} for job in owners}
    for job in owners:
        able = draw.sample(machines, draw.randint(1, min(len(machines), 2)))
        jobs[job][str(len(jobs[job]) + 1)] = {each: draw.randint(least, 6) for each in able}
    keys = [(job, step) for job in jobs for step in jobs[job]]
    shop = {
        "jobs": jobs,
        "machines": machines,
        "due": {job: draw.randint(-2, 16) for job in jobs if job == "A" or draw.random() < 0.8},
        "weights": {job: draw.randint(least, 4) for job in jobs},
    }
    if "releases" in kinds:
        shop["releases"] = {job: draw.randint(0, 7) for job in jobs}
    if "setups" in kinds:
        shop["families"] = {job: draw.choice("xy") for job in jobs}
        shop["setups"] = [(None, *pair, draw.randint(0, 4)) for pair in product("xy", repeat=2)]
    if "downtime" in kinds:
        starts = [(draw.choice(machines), draw.randint(0, 20)) for _ in range(2)]
        shop["downtime"] = [(each, start, start + draw.randint(1, 4)) for each, start in starts]
    if "shifts" in kinds:
        patterns = [[(0, 6)], [(1, 3), (4, 10)], [(0, 2), (7, 11)], [(3, 9)]]
        shop["calendars"] = {
            each: {"open": draw.choice(patterns), "period": PERIOD}
            for each in machines
            if each == "a" or draw.random() < 0.7
        }
        shop["unpausable"] = [key for key in keys if draw.random() < 0.25]
    if "waits" in kinds:
        shop["waits"] = {key: draw.randint(1, 5) for key in keys if draw.random() < 0.5}
    if "assemblies" in kinds:
        draw.shuffle(keys)
        shop["predecessors"] = {
            key: [other for other in keys[:place] if draw.random() < 0.35]
            for place, key in enumerate(keys)
        }
    return shop, OBJECTIVES[seed % 4]


def is_within(spans, minute):
    """No spans stand for a calendar that is always open."""
    return not spans or any(start <= minute % PERIOD < end for start, end in spans)


def hours_of(shop, machine):
    return shop.get("calendars", {}).get(machine, {}).get("open")


def _is_open(shop, machine, minute):
    return is_within(hours_of(shop, machine), minute)


def _after_working(shop, machine, minute, duration):
    while duration:
        duration -= _is_open(shop, machine, minute)
        minute += 1
    return minute


def _first_end(shop, key, machine, ready):
    duration = shop["jobs"][key[0]][key[1]][machine]
    for start in count(ready):
        end = _after_working(shop, machine, start, duration)
        paused = end - start > duration and key in shop.get("unpausable", ())
        windows = [span for each, *span in shop.get("downtime", ()) if each == machine]
        broken = any(start < closes and end > opens for opens, closes in windows)
        if _is_open(shop, machine, start) and not paused and not broken:
            return start, end
    raise AssertionError


def cost_of(shop, objective, ends):
    done = {job: max(ends[job, step] for step in steps) for job, steps in shop["jobs"].items()}
    if objective == "makespan":
        return max(done.values())
    late = {job: max(end - shop["due"].get(job, end), 0) for job, end in done.items()}
    counted = {
        "tardiness": late,
        "late-jobs": {job: time > 0 for job, time in late.items()},
        "flow-time": {job: end - shop.get("releases", {}).get(job, 0) for job, end in done.items()},
    }[objective]
    return sum(shop["weights"][job] * each for job, each in counted.items())


def built(shop):
    """The instance of a shop that may also have "pins" and "materials"."""
    more = {"pins": {}, "materials": {}}
    model = mistar.Model.from_instance(
        mistar.Instance(**{key: each for key, each in shop.items() if key not in more})
    )
    for key, (machine, start) in shop.get("pins", {}).items():
        model.pin(key, machine=machine, start=start)
    for key, time in shop.get("materials", {}).items():
        model.change_operation(key, release=time)
    return model.build()


def schedules(shop, begun=(), now=0):
    """Append the operations in every order, on every machine, each as early as it can start.

    Yields the machine, start and end of each, in order. `begun` are rows that stay.
    """
    keys = [(job, step) for job, steps in shop["jobs"].items() for step in steps]
    chains = {(job, step): [(job, str(int(step) - 1))] * (step != "1") for job, step in keys}
    before, families = shop.get("predecessors", chains), shop.get("families", {})
    setups = {(source, target): time for _, source, target, time in shop.get("setups", ())}

    def completed(done, last, clock):
        if len(done) == len(keys):
            yield done
        for key in keys:
            if key in done or not all(each in done for each in before[key]):
                continue
            place, moment = shop.get("pins", {}).get(key, (None, None))
            waited = (done[each][2] + shop.get("waits", {}).get(each, 0) for each in before[key])
            own = shop.get("releases", {}).get(key[0], 0), shop.get("materials", {}).get(key, 0)
            ready = max([now, moment or 0, *own, *waited])
            for machine in shop["jobs"][key[0]][key[1]]:
                free = 0
                if previous := last.get(machine):
                    setup = setups.get((families.get(previous[0]), families.get(key[0])), 0)
                    free = _after_working(shop, machine, done[previous][2], setup)
                start, end = _first_end(shop, key, machine, max(ready, free))
                # Every schedule can be listed by its starts.
                if start >= clock and place in (None, machine) and moment in (None, start):
                    more = {**done, key: (machine, start, end)}
                    yield from completed(more, {**last, machine: key}, start)

    return completed({row[:2]: row[2:] for row in begun}, {row[2]: row[:2] for row in begun}, 0)


def cost_of_rows(shop, objective, done):
    return cost_of(shop, objective, {key: end for key, (_, _, end) in done.items()})


def optimum(shop, objective):
    """Infinite if there is no schedule."""
    costs = (cost_of_rows(shop, objective, each) for each in schedules(shop))
    return min(costs, default=float("inf"))


def changes_of(old, new, waiting):
    """Both map operations to machines and times, in order. Each subset of a queue is tried."""
    places = {key: place for place, key in enumerate(old)}
    known = [key for key in new if key in old and key in waiting]
    count = len(known)
    for machine in {row[0] for row in new.values()}:
        queue = [places[key] for key in known if old[key][0] == new[key][0] == machine]
        subsets = (each for size in range(len(queue) + 1) for each in combinations(queue, size))
        count -= max(len(each) for each in subsets if list(each) == sorted(each))
    return count
