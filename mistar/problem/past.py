"""What has happened by the moment of a replan: from the reports, or else from the old plan."""

import warnings
from collections import defaultdict
from functools import cache, partial

import numpy as np

from mistar.problem.constraints.progress import AS_PLANNED, DONE, RUNNING, Reports
from mistar.problem.constraints.started import Started
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.instance import Instance
from mistar.problem.planned import Planned, planned_in
from mistar.problem.rows import Rows
from mistar.problem.schedule import begun_releases, seats_in
from mistar.problem.seating import Seating, deserted
from mistar.problem.staffing import releases_and_ends, work_of
from mistar.problem.times import Exact, exact
from mistar.problem.working import WorkingTime

_MOST_NAMED = 4
_START, _END, _LEFT = range(3)


def at_moment(instance: Instance, old: Rows, now: Exact) -> Instance:
    """The shop with its `Started` work, on ticks that are fine enough for the old plan."""
    if len({row[:2] for row in old}) < len(old):
        raise InputError("the previous plan lists an operation twice")
    if old.now is not None and now < old.now:
        raise InputError(
            f"the time now, {instance.when(now)}, lies before the moment at which the previous "
            f"plan was made, {instance.when(old.now)}"
        )
    _note_gone_families(instance, old, now)
    times = [exact(time) for row in old for time in row[3:]]
    instance = instance.refined([now, old.now or 0, *times, *filter(None, old.begun.values())])
    return instance.having(_Reckoning(instance, old, now).started())


def _note_gone_families(instance: Instance, old: Rows, now: Exact) -> None:
    begun = sorted((row for row in old if exact(row.start) < now), key=lambda row: exact(row.start))
    last = {row.machine: row.job for row in begun if instance.setups}
    if gone := [machine for machine, job in last.items() if job not in instance.job_index]:
        warnings.warn(
            f"the last order on {', '.join(map(repr, gone[:_MOST_NAMED]))} has left the shop, so "
            "no changeover after it is planned; to count one, keep the order and report it done",
            InputNotice,
            stacklevel=5,
        )


class _Reckoning:
    def __init__(self, instance: Instance, old: Rows, now: Exact) -> None:
        self._shop, self._planned = instance, planned_in(instance, old)
        self._now, self._then = (
            int(each * instance.ticks_per_unit) for each in (now, old.now or 0)
        )
        self._reports: Reports | None = instance.parts.get(Reports)
        self._hours = cache(partial(WorkingTime, instance))
        self._notices: dict[str, list[int]] = defaultdict(list)
        size = instance.num_operations
        self._machines, self._starts, self._ends, self._left = np.zeros((4, size), dtype=np.int64)
        self._seats = seats_in(instance, ())
        self._is_running = np.zeros(size, dtype=bool)
        self._is_deserted = deserted(instance, self._planned, self._then, self._now)

    def started(self) -> Started:
        shop, reports = self._shop, self._reports
        followed = self._follow_old_plan()
        explicit = followed.copy()
        if reports:
            explicit |= reports.says(RUNNING) | reports.says(DONE)
            self._is_running |= reports.says(RUNNING)
        # Two steps of one job may run at once, but one that is done ends all before it.
        self._is_running &= ~shop.precedences.with_earlier(explicit & ~self._is_running)
        has_begun = shop.precedences.with_earlier(explicit)
        if undone := [
            at for at, row in self._planned.items() if row.has_begun and not has_begun[at]
        ]:
            text = "this had begun by the last replan, but the progress lacks it, so it starts anew"
            self._notices[text] += undone if reports else []
        self._fill_in(has_begun, followed)
        if shop.workers:
            seating = Seating(shop, self._machines, self._is_running, self._now)
            text = "no worker is reported, so one of the free ones is taken to be at it"
            self._is_deserted &= self._is_running
            self._notices[text] += seating.fill(has_begun, self._planned, self._is_deserted)
            self._seats = seating.seats
        self._go_on(followed)
        if longest := shop.longest_waits:
            before, after = shop.precedences.arcs.T
            is_over = longest.is_limited & has_begun & (self._ends + longest.times < self._now)
            text = "the longest wait before this has run out, so it goes as early as it can"
            self._notices[text] += np.unique(after[is_over[before] & ~has_begun[after]]).tolist()
        for text, operations in (each for each in self._notices.items() if each[1]):
            names = ", ".join(map(shop.describe, operations[:_MOST_NAMED]))
            more = f" and {len(operations) - _MOST_NAMED} more" * (len(operations) > _MOST_NAMED)
            warnings.warn(f"{text}: {names}{more}", InputNotice, stacklevel=5)
        ranks = np.argsort(shop.precedences.order)
        for operation in np.flatnonzero(followed).tolist():
            ranks[operation] = len(ranks) + self._planned[operation].rank
        facts = self._machines, self._starts, self._ends, self._left, ranks
        held = self._seats, begun_releases(shop, *facts[:3], self._seats)
        return Started(shop.ticks_per_unit, np.array([self._now]), has_begun, *facts, *held)

    def _follow_old_plan(self) -> np.ndarray:
        """What it began before now has begun, unless a breakdown or an absence prevented it."""
        shop, reports, now = self._shop, self._reports, self._now
        trusted = reports.says(AS_PLANNED) if reports else np.ones(shop.num_operations, dtype=bool)
        followed, is_held = np.zeros((2, shop.num_operations), dtype=bool)
        for operation in shop.precedences.order:
            row = self._planned.get(operation)
            if not (row and trusted[operation] and (row.start < now or row.has_begun)):
                continue
            since = self._hours(row.machine).down_since(now) if row.machine >= 0 else None
            is_hit = since is not None and row.end > max(since, self._then * row.has_begun)
            if is_away := self._is_deserted[operation]:
                hours = WorkingTime(shop, row.machine, np.array(row.seats))
                is_hit = True
            if is_away and not row.has_begun and not hours.between(row.start, now):
                is_held[operation] = True
                self._notices["an absence kept this from starting as planned"].append(operation)
            elif not row.has_begun and shop.operation_releases[operation] > now:
                is_held[operation] = True
                text = "its material or release is still to come, so this has not begun"
                self._notices[text].append(operation)
            elif not row.has_begun and (
                is_held[shop.precedences.predecessors[operation]].any()
                or (since is not None and is_hit and row.start >= since)
            ):
                is_held[operation] = True
                cause = "a breakdown" if since is not None else "a step before it"
                self._notices[f"{cause} kept this from starting as planned"].append(operation)
            elif row.machine < 0 and row.end > now:
                is_held[operation] = True
                self._notices["its machine is gone, so this is planned anew"].append(operation)
            else:
                followed[operation], is_held[operation] = True, is_hit
                self._is_running[operation] = is_hit or row.end > now
        return followed

    def _reported(self, operation: int, part: int) -> int | None:
        reports = self._reports
        is_known = reports and reports.is_known[operation, part]
        return int(reports.moments[operation, part]) if reports and is_known else None

    def _fill_in(self, has_begun: np.ndarray, followed: np.ndarray) -> None:
        """Give all begun work a machine and times, from the last steps back."""
        shop, now = self._shop, self._now
        latest = np.full(shop.num_operations, now)
        is_over = np.logical_and.reduceat(has_begun & ~self._is_running, shop.job_offsets[:-1])
        # Nothing shows that a finished order was late, unless its end is known.
        presumed = np.where(is_over & shop.objective.has_due, shop.objective.due, now)
        for operation in reversed(shop.precedences.order):
            if not has_begun[operation]:
                continue
            row, is_running = self._planned.get(operation), self._is_running[operation]
            start, end = (self._reported(operation, part) for part in (_START, _END))
            for name, moment in (("start", start), ("end", None if is_running else end)):
                if moment is not None and moment > now:
                    raise InputError(
                        f"{shop.describe(operation)} is reported to {name} at "
                        f"{shop.when(shop.exact_time(moment))}, which is after the time now"
                    )
            if row and followed[operation] and (is_running or row.end <= now):
                start, end = row.start, row.end
            limit = int(latest[operation])
            if end is None or is_running:
                end = row.end if row else max(presumed[shop.operation_jobs[operation]], 0)
                end = limit if is_running else min(end, limit)
                end = end if start is None else max(end, start)
            if start is None:
                start = min(row.start, end) if row else end
            self._starts[operation], self._ends[operation] = start, end
            self._machines[operation] = self._machine_of(operation, row)
            for before in shop.precedences.predecessors[operation]:
                latest[before] = min(latest[before], start)
        self._spread_guessed()

    def _machine_of(self, operation: int, row: Planned | None) -> int:
        """-1 for running work that nothing places."""
        if self._reports and self._reports.machines[operation] >= 0:
            return int(self._reports.machines[operation])
        options = self._shop.options(operation)
        if row and row.machine >= 0:
            return row.machine
        if len(options) > 1 and self._is_running[operation]:
            return -1
        return min(options, key=options.__getitem__)

    def _spread_guessed(self) -> None:
        placed = self._machines[self._is_running & (self._machines >= 0)]
        busy = np.bincount(placed, minlength=self._shop.num_machines)
        for operation in np.flatnonzero(self._machines < 0).tolist():
            options = self._shop.options(operation)
            machine = min(options, key=lambda each: (busy[each], options[each]))
            self._machines[operation], busy[machine] = machine, busy[machine] + 1
            text = "no machine is reported, so one of the free ones is taken to be running"
            self._notices[text].append(operation)

    def _work_left(self, operation: int, hours: WorkingTime, *, is_followed: bool) -> int:
        shop, reports, now = self._shop, self._reports, self._now
        machine, row = int(self._machines[operation]), self._planned.get(operation)
        if reports and reports.is_known[operation, _LEFT]:
            return reports.left_on(shop, operation, machine)
        if (expected := self._reported(operation, _END)) is not None and expected > now:
            return hours.between(now, expected)
        if row and is_followed and row.left is not None:
            # More is left if it had to wait for other running work.
            planned = min(row.left, hours.between(now, row.end))
            return max(row.left - hours.between(self._then, now), planned)
        duration, options = int(self._durations[operation]), shop.options(operation)
        duration = duration if machine in options else max(options.values())
        left = duration - hours.between(int(self._since[operation]), now)
        if left <= 0 < duration and not is_followed:
            text = "still running after its time, so taken to end now; report the time left"
            self._notices[text].append(operation)
        return max(left, 0)

    def _go_on(self, followed: np.ndarray) -> None:
        """A machine or a worker that has begun several operations finishes the latest first."""
        shop, now, free = self._shop, self._now, dict[tuple[str, int], int]()
        running, seats = np.flatnonzero(self._is_running).tolist(), self._seats
        attended, alone = work_of(shop, self._machines, seats)
        # Work that is only set up runs by itself from the moment at which its worker leaves.
        set_up, is_alone = (
            releases_and_ends(shop, self._machines, self._starts, seats)[0],
            alone > 0,
        )
        self._since = np.where(is_alone, set_up, self._starts)
        self._durations = np.where(is_alone, alone, attended)
        for operation in sorted(running, key=lambda each: -self._starts[each]):
            machine, team = (
                int(self._machines[operation]),
                None if is_alone[operation] else seats[operation],
            )
            hours = WorkingTime(shop, machine, team)
            left = self._work_left(operation, hours, is_followed=followed[operation])
            held = [
                ("machine", machine),
                *(("seat", each) for each in (() if team is None else team[team >= 0])),
            ]
            is_baked = shop.ovens and shop.ovens.capacities[machine]  # with the rest of its load
            begins = (
                max(now, *(free.get(each, 0) for each in held)) if left and not is_baked else now
            )
            if begins > now:
                text = (
                    "its machine or worker has other running work too, so this goes on after that"
                )
                self._notices[text].append(operation)
            if not (self._reports and self._reports.is_known[operation, _LEFT]):
                begins = max(begins, int(self._since[operation]))
            self._left[operation], self._ends[operation] = left, hours.finish(begins, left)
            if self._is_deserted[operation] and hours.finish(now, 1) > max(
                now + 1, self._planned[operation].end
            ):
                text = "this waits until its worker is back, unless the progress names another"
                self._notices[text].append(operation)
            free |= {each: max(free.get(each, 0), int(self._ends[operation])) for each in held}
        self._end_loads_together(running)
        for operation in shop.precedences.order if running else ():
            if self._is_running[operation]:
                earlier = self._ends[shop.precedences.predecessors[operation]]
                self._ends[operation] = earlier.max(initial=self._ends[operation])

    def _end_loads_together(self, running: list[int]) -> None:
        """All that runs in an oven is one load. A lot with a reported time left speaks for it."""
        ovens, reports, loads = self._shop.ovens, self._reports, defaultdict(list)
        if not ovens:
            return
        for operation in running:
            loads[int(self._machines[operation])].append(operation)
        for machine, lots in loads.items():
            if not (capacity := ovens.capacities[machine]):
                continue
            known = [each for each in lots if reports and reports.is_known[each, _LEFT]]
            last = max(known or lots, key=self._ends.__getitem__)
            self._ends[lots], self._left[lots] = self._ends[last], self._left[last]
            if len(set(ovens.families[lots].tolist())) > 1:
                self._notices["this running load mixes families"] += lots
            if ovens.sizes[lots].sum() > capacity:
                self._notices["this running load is larger than its oven"] += lots
