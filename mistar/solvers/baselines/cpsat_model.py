"""The problem as an OR-Tools CP-SAT model, in ticks."""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mistar.problem import limits
from mistar.problem.instance import Instance
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.baselines.cpsat_shifts import Shifts
from mistar.solvers.budget import Budget

_MAX_SETUP_ARCS = 2_000_000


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
        self._shifts = Shifts(model, instance)
        self._starts: list[Any] = []
        self._ends: list[Any] = []
        self._durations: list[Any] = []
        self._runs_on: list[dict[int, Any]] = []
        self._follows: dict[tuple[int, int, int], Any] = {}
        self._ranks: list[Any] = []
        self._intervals: dict[int, list[Any]] = defaultdict(list)
        self._work: dict[int, list[Any]] = defaultdict(list)
        for operation in range(instance.num_operations):
            self._watch_clock()
            self._add_operation(operation, latest[instance.operation_jobs[operation]])
        for first, second in instance.precedences.arcs.tolist():
            model.add(self._ends[first] + int(instance.waits[first]) <= self._starts[second])
        self._closing: list[list[Any]] = [[] for _ in latest]
        for operation in np.flatnonzero(instance.precedences.closes_job).tolist():
            self._closing[instance.operation_jobs[operation]].append(self._ends[operation])
            model.add(self._ends[operation] <= self.makespan)
        for machine, start, end in instance.downtime.tolist():
            self._intervals[machine].append(
                model.new_fixed_size_interval_var(start, end - start, "")
            )
        for machine, work in self._work.items():
            model.add_no_overlap(self._intervals[machine])
            # Redundant, but it gives the linear relaxation the machine's load.
            model.add(sum(work) <= self.makespan)
        if instance.setups:
            self._add_setups()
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
        self.model.clear_hints()
        if start:
            self.model.add(term <= start.score[stage])
            self._hint(start)

    def score(self, solution: Any) -> Score:
        return self.instance.objective.score(
            np.array([max(map(solution.value, ends)) for ends in self._closing])
        )

    def _watch_clock(self) -> None:
        if self._budget.out_of_time:
            raise TimeoutError

    def _add_operation(self, operation: int, horizon: int) -> None:
        instance, model = self.instance, self.model
        options = instance.options(operation)
        release = int(instance.operation_releases[operation])
        start, end = (model.new_int_var(release, max(release, horizon), "") for _ in range(2))
        domain = cp_model.Domain.from_values(sorted(set(options.values())))
        duration = model.new_int_var_from_domain(domain, "")
        runs_on = {machine: model.new_bool_var("") for machine in options}
        model.add_exactly_one(runs_on.values())
        model.add(duration == sum(ticks * runs_on[machine] for machine, ticks in options.items()))
        span = self._shifts.add(operation, start, end, duration, runs_on, (release, horizon))
        model.new_interval_var(start, span, end, "")
        for machine, ticks in options.items():
            chosen = runs_on[machine]
            self._intervals[machine].append(
                model.new_optional_interval_var(start, span, end, chosen, "")
                if instance.calendars.on(machine)
                else model.new_optional_fixed_size_interval_var(start, ticks, chosen, "")
            )
            self._work[machine].append(ticks * chosen)
            if ready := int(instance.machine_ready[machine]):
                model.add(start >= ready).only_enforce_if(chosen)
        self._starts.append(start)
        self._ends.append(end)
        self._durations.append(duration)
        self._runs_on.append(runs_on)

    def _add_setups(self) -> None:
        """Order each machine's operations in a circuit through a depot, numbered -1.

        Only neighbours in the circuit get a setup, so the triangle inequality is not needed.
        """
        instance, model, setups = self.instance, self.model, self.instance.setups
        assert setups is not None
        limits.require_within(
            int((np.bincount(instance.option_machines) ** 2).sum()),
            _MAX_SETUP_ARCS,
            "setup pairs for cpsat",
        )
        jobs = instance.operation_jobs
        for machine, work in self._work.items():
            if not setups.durations[setups.machine_tables[machine]].any():
                continue
            eligible = instance.option_operations[instance.option_machines == machine].tolist()
            node = {operation: number for number, operation in enumerate([-1, *eligible])}
            self._follows[machine, -1, -1] = unused = model.new_bool_var("")
            arcs = [
                (0, 0, unused),
                *((node[each], node[each], ~self._runs_on[each][machine]) for each in eligible),
            ]
            changeovers = []
            for first, second in permutations(node, 2):
                if (
                    first > second >= 0
                    and jobs[first] == jobs[second]
                    and instance.precedences.are_chains
                ):
                    continue
                self._watch_clock()
                self._follows[machine, first, second] = follows = model.new_bool_var("")
                arcs.append((node[first], node[second], follows))
                if second >= 0:
                    ticks = setups.between(machine, first if first >= 0 else None, second)
                    begins, ready = self._starts[second], int(instance.machine_ready[machine])
                    if calendar := instance.calendars.on(machine):  # a setup takes open time
                        begins, ready = (
                            self._shifts.worked[second, calendar][0],
                            int(calendar.worked(ready)),
                        )
                    if first >= 0:
                        ready = (
                            self._shifts.worked[first, calendar][1]
                            if calendar
                            else self._ends[first]
                        )
                    model.add(begins >= ready + ticks).only_enforce_if(follows)
                    changeovers.append(ticks * follows)
            model.add_circuit(arcs)
            model.add(sum(work) + sum(changeovers) <= self.makespan)

    def _rank_operations(self) -> None:
        """Times cannot rule out a cycle of operations that take none, so ranks do."""
        size = self.instance.num_operations
        ranks = [self.model.new_int_var(0, size, "") for _ in range(size)]
        for first, second in self.instance.precedences.arcs.tolist():
            self.model.add(ranks[first] < ranks[second])
        for (_, first, second), follows in self._follows.items():
            if min(first, second) >= 0:
                self.model.add(ranks[first] < ranks[second]).only_enforce_if(follows)
        self._ranks = ranks

    def _hint(self, schedule: Schedule) -> None:
        model, durations = self.model, schedule.durations.tolist()
        model.add_hint(self.makespan, schedule.score.makespan)
        for operation, runs_on in enumerate(self._runs_on):
            start, end = int(schedule.starts[operation]), int(schedule.ends[operation])
            model.add_hint(self._starts[operation], start)
            model.add_hint(self._ends[operation], end)
            model.add_hint(self._durations[operation], durations[operation])
            for machine, chosen in runs_on.items():
                model.add_hint(chosen, bool(machine == schedule.machines[operation]))
        queues = enumerate(schedule.queues())
        used = {
            (machine, *pair) for machine, queue in queues for pair in pairwise([-1, *queue, -1])
        }
        for arc, follows in self._follows.items():
            model.add_hint(follows, arc in used)

    def schedule(self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback) -> Schedule:
        machines = [
            next(machine for machine, chosen in runs_on.items() if solver.value(chosen))
            for runs_on in self._runs_on
        ]
        starts = np.array([solver.value(start) for start in self._starts])
        ranks = np.array([solver.value(rank) for rank in self._ranks]) if self._ranks else None
        return Schedule.from_times(self.instance, np.array(machines), starts, ranks)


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
