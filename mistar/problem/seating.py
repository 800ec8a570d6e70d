"""Who is at the work that has begun by the moment of a replan. All in ticks."""

import numpy as np

from mistar.problem.constraints.base import Mask
from mistar.problem.constraints.progress import Reports
from mistar.problem.instance import Instance, Integers
from mistar.problem.planned import Planned
from mistar.problem.schedule import seats_in
from mistar.problem.staffing import hours_of, work_of
from mistar.problem.working import WorkingTime


def deserted(shop: Instance, planned: dict[int, Planned], then: int, now: int) -> Mask:
    """(operations,) begun ones that their workers' hours let end neither as planned nor by now."""
    found, workers = np.zeros(shop.num_operations, dtype=bool), shop.workers
    if not (workers and any(workers.hours)):
        return found
    machines, seats = np.zeros(len(found), dtype=np.int64), seats_in(shop, ())
    for operation, row in planned.items():
        machines[operation], seats[operation, : len(row.seats)] = row.machine, row.seats
    attended = work_of(shop, machines, seats).attended
    for operation, row in planned.items():
        is_begun = row.machine >= 0 and (row.start < now or row.has_begun)
        if is_begun and any(workers.hours[each] for each in row.seats):
            hours = hours_of(shop, row.machine, seats[operation])
            since, work = max(row.start, 0), int(attended[operation]) * (row.start >= 0)
            if row.has_begun:
                since, work = then, (row.left or 0) * (not workers.is_for_setup[operation])
            found[operation] = hours and work and hours.finish(since, work) > max(row.end, now)
    return found


class Seating:
    """Begun work has the reported workers, else the old plan's; running work else free ones."""

    def __init__(self, shop: Instance, machines: Integers, is_running: Mask, now: int) -> None:
        assert shop.workers is not None
        self._shop, self._workers, self._now = shop, shop.workers, now
        self._machines, self._is_running = machines, is_running
        self._busy = np.zeros(len(shop.workers.hours), dtype=np.int64)
        self.seats = seats_in(shop, ())

    def _take(self, operation: int, among: list[int]) -> None:
        def soonest(seat: int) -> tuple[int, int]:
            hours = WorkingTime(self._shop, self._machines[operation], np.array([seat]))
            return self._busy[seat], hours.finish(self._now, 1)

        own = self.seats[operation]
        if (own < 0).any() and (left := [each for each in among if each not in own]):
            own[(own < 0).argmax()] = seat = min(left, key=soonest) if left[1:] else left[0]
            self._busy[seat] += self._is_running[operation]

    def _seats_of(self, workers: Integers | int) -> list[int]:
        return np.flatnonzero(np.isin(self._workers.seat_workers, workers)).tolist()

    def fill(self, has_begun: Mask, planned: dict[int, Planned], is_deserted: Mask) -> list[int]:
        """Returns the operations whose workers are a guess."""
        reports, workers, unnamed = self._shop.parts.get(Reports), self._workers, []
        # Where one of a crew is missing, a colleague who is free steps in.
        for operation in sorted(np.flatnonzero(has_begun).tolist(), key=is_deserted.__getitem__):
            named = reports.workers.get(operation, ()) if reports else ()
            old = list(planned[operation].seats) if operation in planned else []
            for name in named:
                crew = self._seats_of(workers.names.index(name))
                kept = [each for each in crew if each in old and not is_deserted[operation]]
                self._take(operation, kept or crew)
            for seat in () if named else old:
                crew = self._seats_of(workers.seat_workers[seat]) if is_deserted[operation] else []
                self._take(operation, [seat, *crew])
            unnamed += [operation] * bool(self._is_running[operation] and not (named or old))
        return [each for each in unnamed if self._guess(each)]

    def _guess(self, operation: int) -> bool:
        shop, workers, machine = self._shop, self._workers, self._machines[operation]
        options = list(shop.options(operation))
        option = shop.option_offsets[operation] + (machine in options and options.index(machine))
        able = workers.pair_workers[workers.pairs_of(option)]
        for _ in range(workers.needed[operation]):
            self._take(operation, self._seats_of(able))
        return len(able) > 1
