"""Workers in CP-SAT. A *pool* is the seats of one crew that have the same hours."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mistar.problem import limits
from mistar.problem.constraints.calendars import Calendar
from mistar.problem.instance import Instance, Integers
from mistar.problem.schedule import Schedule
from mistar.problem.staffing import hours_of
from mistar.solvers.baselines.pools import limit_use

_MAX_MODES = 400_000


class Mode(NamedTuple):
    """A way to do an operation."""

    chosen: Any
    machine: int
    pools: tuple[int, ...]  # one for each of its workers, ascending
    held: int
    alone: int
    hours: Calendar | None


class Teams:
    def __init__(self, model: cp_model.CpModel, instance: Instance) -> None:
        assert instance.workers is not None
        self._model, self._instance, self._workers = model, instance, instance.workers
        workers, pools = self._workers, defaultdict(list)
        has_instants = not workers.pair_held.all()
        for seat, worker in enumerate(workers.seat_workers.tolist()):
            pools[seat if has_instants else (worker, workers.hours[seat])].append(seat)
        self._seats = list(pools.values())
        self._pool_of = {seat: pool for pool, own in enumerate(self._seats) for seat in own}
        self._pairs: dict[int, dict[int, int]] = defaultdict(dict)  # by option and pool
        for option, seat, pair in np.column_stack(workers.choices(instance)).tolist():
            self._pairs[option][self._pool_of[seat]] = pair
        self.modes: dict[int, list[Mode]] = {}
        self.releases: dict[int, Any] = {}
        self.leads: dict[int, Any] = {}  # for lots: 0 if one joins a load, which has its workers
        self._uses: dict[int, list[tuple[Any, int]]] = defaultdict(list)
        self._work: list[Any] = []
        self._num_modes = 0

    def add_modes(self, operation: int, runs_on: dict[int, Any]) -> list[Mode]:
        """There are none if it needs nobody on any machine."""
        if not self._workers.needed[operation]:
            return []
        modes = self.modes[operation] = []
        for option, chosen in enumerate(runs_on.values(), self._instance.option_offsets[operation]):
            own = list(self._modes_of(option, int(self._workers.needed[operation])))
            self._model.add(chosen == sum(each.chosen for each in own))
            modes += own
        return modes

    def _modes_of(self, option: int, needed: int) -> Iterator[Mode]:
        instance, workers, pairs = self._instance, self._workers, self._pairs[option]
        machine, usual = int(instance.option_machines[option]), instance.option_durations[option]
        needed *= bool(workers.pairs_of(option))
        for pools in combinations_with_replacement(sorted(pairs), needed):
            self._num_modes += 1
            limits.require_within(self._num_modes, _MAX_MODES, "choices of workers for cpsat")
            if any(count > len(self._seats[pool]) for pool, count in Counter(pools).items()):
                continue
            own = [pairs[pool] for pool in pools]
            held = workers.pair_held[own]
            times = (held.max(), (workers.pair_durations[own] - held).max()) if own else (usual, 0)
            hours = hours_of(instance, machine, np.array([self._seats[at][0] for at in pools]))
            yield Mode(
                self._model.new_bool_var(""), machine, pools, int(times[0]), int(times[1]), hours
            )

    def hold(self, operation: int, start: Any, length: Any, release: Any) -> None:
        model, users = self._model, defaultdict(list)
        self.releases[operation] = release
        for mode in self.modes[operation]:
            is_counted = operation not in self.leads
            self._work.append(mode.held * len(mode.pools) * mode.chosen * is_counted)
            for use in Counter(mode.pools).items():
                users[use].append(mode.chosen)
        for (pool, count), choices in users.items():
            holds = model.new_bool_var("")
            if operation in self.leads:
                model.add_min_equality(holds, [sum(choices), self.leads[operation]])
            else:
                model.add(holds == sum(choices))
            span = model.new_optional_interval_var(start, length, release, holds, "")
            self._uses[pool].append((span, count))

    def limit(self, makespan: Any) -> None:
        for pool, uses in self._uses.items():
            limit_use(self._model, uses, self._workers.free_from[self._seats[pool]].tolist())
        self._model.add(sum(self._work) <= len(self._workers.hours) * makespan)

    def keeping(self, operation: int, team: list[int]) -> Any:
        """1 if it has these workers, in any seats."""
        owners = self._workers.seat_workers
        return sum(
            mode.chosen
            for mode in self.modes.get(operation, ())
            if sorted(owners[self._seats[pool][0]] for pool in mode.pools) == sorted(team)
        )

    def hint(self, schedule: Schedule) -> None:
        assert schedule.seats is not None
        for operation, modes in self.modes.items():
            seats = schedule.seats[operation]
            pools = tuple(sorted(self._pool_of[each] for each in seats[seats >= 0].tolist()))
            for mode in modes:
                is_taken = (mode.machine, mode.pools) == (schedule.machines[operation], pools)
                self._model.add_hint(mode.chosen, bool(is_taken))

    def seats(self, solution: Any, starts: Integers, mates: dict[int, int]) -> Integers:
        """In the order of their starts, operations take the seats that are free soonest."""
        seats, free = np.full(self._workers.slots.shape, -1), self._workers.free_from.tolist()
        releases = {
            at: solution.value(each) for at, each in self.releases.items() if at not in mates
        }
        for operation in sorted(releases, key=lambda each: (starts[each], releases[each])):
            mode = next(each for each in self.modes[operation] if solution.value(each.chosen))
            for slot, pool in enumerate(mode.pools):
                seat = seats[operation, slot] = min(self._seats[pool], key=free.__getitem__)
                free[seat] = releases[operation]
        seats[list(mates)] = seats[list(mates.values())]
        return seats


def add(shop: Any) -> None:
    shop.teams.limit(shop.makespan)
