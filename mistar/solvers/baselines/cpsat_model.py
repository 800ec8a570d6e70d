"""The problem as an OR-Tools CP-SAT model, in ticks."""

from collections import defaultdict
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mistar.problem.instance import Instance, files_in
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.baselines.constraints.calendars import Shifts
from mistar.solvers.baselines.constraints.workers import Mode, Teams
from mistar.solvers.budget import Budget


class ShopModel:
    """One interval per operation, and an optional one on each machine that could run it."""

    def __init__(self, instance: Instance, budget: Budget, known: Score | None) -> None:
        """No schedule that costs more than a `known` score is of interest.

        Raises TimeoutError if the budget runs out first, as it can with many setups.
        """
        self._budget = budget
        self.instance, self.model = instance, cp_model.CpModel()
        model = self.model
        latest = _latest_ends(instance, known)
        self.makespan = model.new_int_var(
            budget.lower_bound, max(budget.lower_bound, *latest), "makespan"
        )
        self.shifts = Shifts(model, instance)
        self.teams = Teams(model, instance) if instance.workers else None
        self.windows: list[tuple[int, int]] = []
        self.spans: list[Any] = []
        self.starts: list[Any] = []
        self.ends: list[Any] = []
        self._durations: list[Any] = []
        self.runs_on: list[dict[int, Any]] = []
        self.opens: list[dict[int, Any]] = []  # the same, unless it joins another's load
        self.joins: dict[tuple[int, int, int], Any] = {}  # by machine, first lot and further lot
        self.follows: dict[tuple[int, int, int], Any] = {}
        self._ranks: list[Any] = []
        self.intervals: dict[int, list[Any]] = defaultdict(list)
        self.work: dict[int, list[Any]] = defaultdict(list)
        for operation in range(instance.num_operations):
            self.watch_clock()
            self._add_operation(operation, latest[instance.operation_jobs[operation]])
        self._closing: list[list[Any]] = [[] for _ in latest]
        for operation in np.flatnonzero(instance.precedences.closes_job).tolist():
            self._closing[instance.operation_jobs[operation]].append(self.ends[operation])
            model.add(self.ends[operation] <= self.makespan)
        for kind, name in files_in("mistar.solvers.baselines.constraints").items():
            if kind in instance.parts:
                import_module(name).add(self)
        for machine, work in self.work.items():
            model.add_no_overlap(self.intervals[machine])
            # Redundant, but it gives the linear relaxation the machine's load.
            model.add(sum(work) <= self.makespan)
        if (instance.shortest_durations == 0).any() and (
            instance.setups or not instance.precedences.are_chains
        ):
            self._rank_operations()
        # The parts of the score.
        self.terms = (
            [self.makespan] if instance.objective.name == MAKESPAN else self._add_costs(latest)
        )

    def _add_costs(self, latest: list[int]) -> list[Any]:
        model, objective = self.model, self.instance.objective
        tardiness, others = [], []
        for job, closing in enumerate(self._closing):
            weight, due, least = (
                int(each[job]) for each in (objective.weights, objective.due, objective.least_ends)
            )
            end = model.new_int_var(least, max(least, latest[job]), "")
            model.add_max_equality(end, [*closing, least])
            if objective.name == FLOW_TIME:
                others.append(weight * (end - int(objective.entered[job])))
            if objective.has_due[job]:
                late_by = model.new_int_var(0, max(least - due, latest[job] - due, 0), "")
                model.add(late_by >= end - due)
                tardiness.append(weight * late_by)
                if objective.name == LATE_JOBS:
                    model.add(late_by == 0).only_enforce_if(~(is_late := model.new_bool_var("")))
                    others.append(weight * is_late)
        terms = []
        summed = others if objective.name in (FLOW_TIME, LATE_JOBS) else tardiness
        most = sum(objective.weights.tolist()) * (
            max(*latest, 1) + int(np.abs(objective.due).max()) + int(objective.least_ends.max())
        )
        for parts, settled in (
            (summed, objective.settled.cost),
            (tardiness, objective.settled.tardiness),
        ):
            terms.append(model.new_int_var(settled, settled + most, ""))
            model.add(terms[-1] == settled + sum(parts))
        return [*terms, self.makespan]

    def aim(self, term: Any, least: int, start: Schedule | None, stage: int) -> None:
        self.model.minimize(term)
        self.model.add(term >= least)
        if start:
            self.model.add(term <= start.score[stage])
            self.hint(start)

    def score(self, solution: Any) -> Score:
        return self.instance.objective.score(
            np.array([max(map(solution.value, ends)) for ends in self._closing])
        )

    def watch_clock(self) -> None:
        if self._budget.out_of_time:
            raise TimeoutError

    def _add_operation(self, operation: int, horizon: int) -> None:
        instance, model = self.instance, self.model
        options = dict(instance.options(operation))
        release = int(instance.operation_releases[operation])
        start, end = (model.new_int_var(release, max(release, horizon), "") for _ in range(2))
        runs_on = {machine: model.new_bool_var("") for machine in options}
        model.add_exactly_one(runs_on.values())
        ovens = [each for each in options if instance.ovens and instance.ovens.capacities[each]]
        opens = runs_on | {machine: model.new_bool_var("") for machine in ovens}
        modes = self.teams.add_modes(operation, runs_on) if self.teams else []
        if self.teams and ovens:
            self.teams.leads[operation] = sum(opens.values())
        ways = [(each.machine, each.held + each.alone, each.chosen) for each in modes]
        ways = ways or [(machine, ticks, runs_on[machine]) for machine, ticks in options.items()]
        duration, window = self._one_of([way[1:] for way in ways]), (release, horizon)
        attended = self._attended(operation, modes, start, window)
        span = self.shifts.add(operation, (start, end, duration), runs_on, window, attended)
        self.spans.append(model.new_interval_var(start, span, end, ""))
        if self.teams and modes and not attended:
            self.teams.hold(operation, start, span, end)
        is_rigid = not attended and len({way[:2] for way in ways}) == len(options)
        for machine, ticks, chosen in ways:
            self.work[machine].append(ticks * chosen * (machine not in ovens))
            options[machine] = ticks
        for machine, chosen in opens.items():
            self.intervals[machine].append(
                model.new_optional_fixed_size_interval_var(start, options[machine], chosen, "")
                if is_rigid and not instance.calendars.on(machine)
                else model.new_optional_interval_var(start, span, end, chosen, "")
            )
        self.windows.append(window)
        self.starts.append(start)
        self.ends.append(end)
        self._durations.append(duration)
        self.runs_on.append(runs_on)
        self.opens.append(opens)

    def modes(self, operation: int) -> list[Mode]:
        """Also for an operation that needs nobody."""
        options, calendars = self.instance.options(operation), self.instance.calendars
        return (self.teams and self.teams.modes.get(operation)) or [
            Mode(chosen, machine, (), options[machine], 0, calendars.on(machine))
            for machine, chosen in self.runs_on[operation].items()
        ]

    def way(self, sources: dict[int, Any], operation: int) -> Any:
        """The transport to an operation, from whichever of these machines is chosen."""
        if not (transport := self.instance.transport):
            return 0
        targets = self.runs_on[operation]
        times = transport.times[np.ix_(list(sources), list(targets))]
        if times.min() == times.max():
            return int(times.max())
        way = self.model.new_int_var(int(times.min()), int(times.max()), "")
        for row, chosen in zip(times.tolist(), sources.values(), strict=True):
            own = sum(time * each for time, each in zip(row, targets.values(), strict=True))
            self.model.add(way == own).only_enforce_if(chosen)
        return way

    def _one_of(self, choices: list[tuple[int, Any]]) -> Any:
        domain = cp_model.Domain.from_values(sorted({ticks for ticks, _ in choices}) or [0])
        number = self.model.new_int_var_from_domain(domain, "")
        self.model.add(number == sum(ticks * chosen for ticks, chosen in choices))
        return number

    def _attended(
        self, operation: int, modes: list[Mode], start: Any, window: tuple[int, int]
    ) -> tuple[Any, Any] | None:
        """When its workers go and for what work they stay, unless they just follow the machine."""
        calendars = self.instance.calendars
        if all(not each.alone and each.hours is calendars.on(each.machine) for each in modes):
            return None
        assert self.teams is not None
        release = self.model.new_int_var(window[0], max(window), "")
        held = self._one_of([(each.held, each.chosen) for each in modes])
        choices = [(each.hours, each.chosen) for each in modes]
        length, _ = self.shifts.follow((start, release, held), choices, window)
        self.model.new_interval_var(start, length, release, "")
        self.teams.hold(operation, start, length, release)
        return release, held

    def _rank_operations(self) -> None:
        """Times cannot rule out a cycle of operations that take none, so ranks do."""
        size = self.instance.num_operations
        ranks = [self.model.new_int_var(0, size, "") for _ in range(size)]
        for first, second in self.instance.precedences.arcs.tolist():
            self.model.add(ranks[first] < ranks[second])
        for (_, first, second), follows in self.follows.items():
            if min(first, second) >= 0:
                self.model.add(ranks[first] < ranks[second]).only_enforce_if(follows)
        self._ranks = ranks

    def hint(self, schedule: Schedule) -> None:
        model, durations = self.model, schedule.durations.tolist()
        model.clear_hints()
        model.add_hint(self.makespan, schedule.score.makespan)
        for operation, runs_on in enumerate(self.runs_on):
            start, end = int(schedule.starts[operation]), int(schedule.ends[operation])
            model.add_hint(self.starts[operation], start)
            model.add_hint(self.ends[operation], end)
            model.add_hint(self._durations[operation], durations[operation])
            for machine, chosen in runs_on.items():
                model.add_hint(chosen, bool(machine == schedule.machines[operation]))
        if self.teams:
            self.teams.hint(schedule)
        firsts = {each: min(load) for load in schedule.oven_loads() for each in load}
        for (machine, first, other), joins in self.joins.items():
            model.add_hint(
                joins, bool(firsts.get(other) == first and schedule.machines[other] == machine)
            )
        queues = enumerate(
            [each for each in queue if firsts.get(each, each) == each]
            for queue in schedule.queues()
        )
        used = {
            (machine, *pair) for machine, queue in queues for pair in pairwise([-1, *queue, -1])
        }
        for arc, follows in self.follows.items():
            model.add_hint(follows, arc in used)

    def schedule(self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback) -> Schedule:
        machines = [
            next(machine for machine, chosen in runs_on.items() if solver.value(chosen))
            for runs_on in self.runs_on
        ]
        starts = np.array([solver.value(start) for start in self.starts])
        ranks = np.array([solver.value(rank) for rank in self._ranks]) if self._ranks else None
        mates = {key[2]: key[1] for key, joins in self.joins.items() if solver.value(joins)}
        seats = self.teams.seats(solver, starts, mates) if self.teams else None
        return Schedule.from_times(self.instance, np.array(machines), starts, ranks, seats)


def _latest_ends(instance: Instance, known: Score | None) -> list[int]:
    """By when each job ends in some best schedule."""
    objective, latest = instance.objective, [instance.horizon] * instance.num_jobs
    if known and objective.name == MAKESPAN:
        return [known.makespan] * instance.num_jobs
    if known and objective.name != LATE_JOBS:
        flowing = objective.name == FLOW_TIME
        for job in np.flatnonzero((objective.weights > 0) & (objective.has_due | flowing)).tolist():
            since = int((objective.entered if flowing else objective.due)[job])
            latest[job] = max(since + known.cost // int(objective.weights[job]), 0)
            latest[job] = min(latest[job], max(instance.horizon, known.makespan))
    return [
        max(each, known.makespan) if known and each == instance.horizon else each for each in latest
    ]
