"""Tiny shops that mix flow with all other constraints, and their optima, minute by minute.

It shares no code with the package. A *load* here is a machine, a team, and its lots, each with its
copy of the tool. On a plain machine it has one lot.
"""

import random
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import ceil, inf

import mistar
from tests.oracles.exhaustive import built, cost_of
from tests.oracles.staffed import first_span, instance_of, staffed_shop, teams_of, worked

NOBODY = {"steps": {}, "seats": {}, "absent": range(0), "tools": {"T": 1}}
_LAST_MINUTE = 130


class TinyShop:
    def __init__(self, seed, most=5):
        is_staffed = (draw := random.Random(f"flow {seed}")).random() < 0.4
        self.shop, staff, self.objective = staffed_shop(seed, most - is_staffed)
        self.staff, jobs = staff if is_staffed else NOBODY, self.shop["jobs"]
        self.keys = [(job, step) for job in jobs for step in jobs[job]]
        chains = {key: [(key[0], str(int(key[1]) - 1))] * (key[1] != "1") for key in self.keys}
        self.before = self.shop.get("predecessors", chains)
        kinds = [draw.random() < 0.55 for _ in range(4)]
        ways = permutations(self.shop["machines"], 2)
        self.ways = {pair: draw.randint(0, 3) for pair in ways if kinds[0]}
        some = [[key for key in self.keys if kind and draw.random() < 0.6] for kind in kinds]
        self.shares = {key: Fraction(1, draw.randint(2, 4)) for key in some[1]}
        self.limits = {key: self._wait(key) + draw.choice([0, 0, 1, 3, 6]) for key in some[2]}
        self.ovens = {"a": draw.randint(2, 3)} if kinds[3] else {}
        self.sizes = {key: draw.choice([1, 1, 2]) for key in some[3]}
        for job, step in self.keys:  # Lots must be alike to share a load.
            if self.ovens and "a" in jobs[job][step] and draw.random() < 0.85:
                jobs[job][step]["a"], own = 4, self.staff["steps"].get((job, step))
                if own:
                    times = own["durations"]["a"]
                    own["durations"]["a"] = (
                        dict.fromkeys(times, 4) if isinstance(times, dict) else 4
                    )
        self._span = cache(lambda *asked: first_span(self.shop, self.staff, *asked))

    def instance(self):
        base = built(self.shop) if self.staff is NOBODY else instance_of(self.shop, self.staff)
        model = mistar.Model.from_instance(base)
        for pair, time in self.ways.items():
            model.add_transport(*pair, time)
        for machine, capacity in self.ovens.items():
            model.set_oven(machine, capacity)
        for key in self.keys:
            facts = {"overlap": self.shares.get(key), "max_wait": self.limits.get(key)}
            facts |= {
                name: each
                for name, each in self.staff["steps"].get(key, {}).items()
                if name == "setup"
            }
            model.change_operation(key, size=self.sizes.get(key, 1), **facts)
        return model.build().aiming_at(self.objective)

    def _wait(self, key):
        return self.shop.get("waits", {}).get(key, 0)

    def _family(self, key):
        return self.shop.get("families", {}).get(key[0])

    def _parts(self, key, machine, team):
        """The time with its workers, that without, and the fixed setup."""
        step = self.staff["steps"].get(key, {})
        times = [step["durations"][machine][name] for name, _ in team]
        times = times or [self.shop["jobs"][key[0]][key[1]][machine]]
        held = [min(step.get("setup", time), time) for time in times]
        alone = max(time - part for time, part in zip(times, held, strict=True))
        setup = max(held) if "setup" in step else 0
        return (max(held), alone, setup) if team else (0, times[0], setup)

    def _after(self, key, machine, team, start, work):
        held = self._parts(key, machine, team)[0]
        middle = worked(self.shop, self.staff, machine, team, start, min(work, held))
        return worked(self.shop, self.staff, machine, (), middle, max(work - held, 0))

    def _is_fed(self, first, second, rows):
        """Whether `second` starts late enough for the pieces of `first`."""
        (source, start, end, crew), (target, begin, finish, team) = rows[first], rows[second]
        lag = self._wait(first) + self.ways.get((source, target), 0)
        options = (self.shop["jobs"][job][step] for job, step in (first, second))
        if first not in self.shares or any(self.ovens.keys() & each for each in options):
            return begin >= end + lag
        held, alone, setup = self._parts(first, source, crew)
        head = setup + ceil(self.shares[first] * (held + alone - setup))
        held, alone, setup = self._parts(second, target, team)
        last = ceil(self.shares[first] * (held + alone - setup))
        if last:
            finish = self._after(second, target, team, begin, held + alone - last + 1) - 1
        return begin >= self._after(first, source, crew, start, head) + lag and finish >= end + lag

    def _can_share(self, machine, team, lots):
        alike = {(self._family(key), self._parts(key, machine, team)[:2]) for key in lots}
        copies = [copy for copy in lots.values() if copy is not None]
        return len(lots) == 1 or (
            sum(self.sizes.get(key, 1) for key in lots) <= self.ovens.get(machine, 0)
            and len(alike) == 1
            and sum(alike.pop()[1]) > 0
            and len(set(copies)) == len(copies)
            and all(team in teams_of(self.staff, key, machine) for key in lots)
        )

    def _fault(self, loads, starts, rows):
        """The first load that must start later, and its next try. It fills `rows`."""
        free, last, places = {}, {}, {}
        setups = {(source, target): time for _, source, target, time in self.shop.get("setups", ())}
        for place, ((machine, team, lots), start) in enumerate(zip(loads, starts, strict=True)):
            spans = [self._span(key, machine, team, start) for key in lots]
            if None in spans:
                return place, inf
            needed = [*team, *lots.values()]
            ready = [span[0] for span in spans] + [free.get(each, 0) for each in needed]
            ready += [self.shop.get("releases", {}).get(job, 0) for job, _ in lots]
            if other := last.get(machine):
                setup = setups.get((self._family(other), self._family(next(iter(lots)))), 0)
                ready.append(worked(self.shop, self.staff, machine, (), rows[other][2], setup))
            if max(ready) > start:
                return place, max(ready)
            _, release, end = spans[0]
            free |= dict.fromkeys(team, release) | dict.fromkeys(set(lots.values()) - {None}, end)
            for key in lots:
                rows[key], last[machine], places[key] = (machine, start, end, team), key, place
                for other in self.before[key]:
                    if not self._is_fed(other, key, rows):
                        return place, start + 1
                    if start > rows[other][2] + self.limits.get(other, inf):
                        return places[other], starts[places[other]] + 1
        return None

    def _timed(self, loads, starts):
        """The earliest starts from these on, and the rows. None if there are none."""
        starts = list(starts)
        while fault := self._fault(loads, starts, rows := {}):
            if fault[1] > _LAST_MINUTE:
                return None
            starts[fault[0]] = fault[1]
        return starts, rows

    def _with_copies(self, keys):
        copies = range(self.staff["tools"]["T"])
        own = (copies if self.staff["steps"].get(key, {}).get("tools") else [None] for key in keys)
        return (dict(zip(keys, each, strict=True)) for each in product(*own))

    def _next_loads(self, done):
        ready = [key for key in self.keys if key not in done and {*self.before[key]} <= done.keys()]
        for machine in self.shop["machines"]:
            able = [key for key in ready if machine in self.shop["jobs"][key[0]][key[1]]]
            for size in range(self.ovens.get(machine, 1), 0, -1):
                for keys in combinations(able, size):
                    teams = teams_of(self.staff, keys[0], machine)
                    for team, lots in product(teams, self._with_copies(keys)):
                        if all(team in teams_of(self.staff, key, machine) for key in keys):
                            yield from [(machine, team, lots)] * self._can_share(
                                machine, team, lots
                            )

    def _may_swap(self, first, second):
        held = [
            {machine, *team, *lots.values()} - {None} for machine, team, lots in (first, second)
        ]
        return not (held[0] & held[1] or any(first[2].keys() & self.before[at] for at in second[2]))

    def optimum(self):
        """Infinite if there is no schedule."""

        def least(loads, starts, rows, best):
            ends = {key: rows[key][2] if key in rows else 0 for key in self.keys}
            releases = self.shop.get("releases", {})
            ends = {key: max(end, releases.get(key[0], 0)) for key, end in ends.items()}
            if (cost := cost_of(self.shop, self.objective, ends)) >= best:
                return best
            for load in self._next_loads(rows):
                if loads and self._may_swap(loads[-1], load) and min(load[2]) < min(loads[-1][2]):
                    continue
                if found := self._timed([*loads, load], [*starts, 0]):
                    best = least([*loads, load], *found, best)
            return cost if len(rows) == len(self.keys) else best

        return least([], [], {}, inf)

    def allows_rows(self, plan):
        """Whether some order of its loads, and some choice of copies, has just these times."""
        rows = {row[:2]: (*row[2:5], tuple(zip(row.workers, row.seats, strict=True)))
                for row in plan}  # fmt: skip
        groups = {}
        for key, row in rows.items():
            groups.setdefault(row if row[1] < row[2] else key, []).append(key)
        groups = sorted(groups.values(), key=lambda keys: rows[keys[0]][1])
        starts = [rows[keys[0]][1] for keys in groups]
        for order in permutations(groups):
            places = {key: place for place, keys in enumerate(order) for key in keys}
            is_sorted = starts == [rows[keys[0]][1] for keys in order]
            if is_sorted and all(
                places[at] < places[key] for key in rows for at in self.before[key]
            ):
                for chosen in product(*map(self._with_copies, order)):
                    loads = [(*rows[next(iter(lots))][::3], lots) for lots in chosen]
                    is_whole = all(self._can_share(*load) for load in loads)
                    if is_whole and not self._fault(loads, starts, found := {}) and found == rows:
                        return True
        return False
