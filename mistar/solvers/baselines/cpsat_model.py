"""The problem as an OR-Tools CP-SAT model, in ticks."""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mistar.problem import limits
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget

_MAX_SETUP_ARCS = 2_000_000


class ShopModel:
    """One interval per operation, and an optional one on each machine that could run it."""

    def __init__(self, instance: Instance, budget: Budget, upper_bound: int) -> None:
        """Raises TimeoutError if the budget runs out first, as it can with many setups."""
        self._budget = budget
        self.instance, self.model = instance, cp_model.CpModel()
        model = self.model
        self.makespan = model.new_int_var(
            budget.lower_bound, max(budget.lower_bound, upper_bound), "makespan"
        )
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
            self._add_operation(operation, upper_bound)
        for operations in instance.job_operations():
            for first, second in pairwise(operations):
                model.add(self._ends[first] <= self._starts[second])
            model.add(self._ends[operations[-1]] <= self.makespan)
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
        model.minimize(self.makespan)

    def _watch_clock(self) -> None:
        if self._budget.out_of_time:
            raise TimeoutError

    def _add_operation(self, operation: int, horizon: int) -> None:
        instance, model = self.instance, self.model
        options = instance.options(operation)
        release = int(instance.releases[instance.operation_jobs[operation]])
        start, end = (model.new_int_var(release, horizon, "") for _ in range(2))
        domain = cp_model.Domain.from_values(sorted(set(options.values())))
        duration = model.new_int_var_from_domain(domain, "")
        model.new_interval_var(start, duration, end, "")
        runs_on = {machine: model.new_bool_var("") for machine in options}
        model.add_exactly_one(runs_on.values())
        model.add(duration == sum(ticks * runs_on[machine] for machine, ticks in options.items()))
        for machine, ticks in options.items():
            chosen = runs_on[machine]
            self._intervals[machine].append(
                model.new_optional_fixed_size_interval_var(start, ticks, chosen, "")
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
                if first > second >= 0 and jobs[first] == jobs[second]:
                    continue
                self._watch_clock()
                self._follows[machine, first, second] = follows = model.new_bool_var("")
                arcs.append((node[first], node[second], follows))
                if second >= 0:
                    ticks = setups.between(machine, first if first >= 0 else None, second)
                    ready = (
                        self._ends[first] if first >= 0 else int(instance.machine_ready[machine])
                    )
                    model.add(self._starts[second] >= ready + ticks).only_enforce_if(follows)
                    changeovers.append(ticks * follows)
            model.add_circuit(arcs)
            model.add(sum(work) + sum(changeovers) <= self.makespan)
        if (instance.shortest_durations == 0).any():
            self._rank_operations()

    def _rank_operations(self) -> None:
        """Times cannot rule out a cycle of operations that take none, so ranks do."""
        size = self.instance.num_operations
        ranks = [self.model.new_int_var(0, size, "") for _ in range(size)]
        for operations in self.instance.job_operations():
            for first, second in pairwise(operations):
                self.model.add(ranks[first] < ranks[second])
        for (_, first, second), follows in self._follows.items():
            if min(first, second) >= 0:
                self.model.add(ranks[first] < ranks[second]).only_enforce_if(follows)
        self._ranks = ranks

    def hint(self, schedule: Schedule) -> None:
        model = self.model
        model.add_hint(self.makespan, schedule.makespan_ticks)
        for operation, runs_on in enumerate(self._runs_on):
            start, end = int(schedule.starts[operation]), int(schedule.ends[operation])
            model.add_hint(self._starts[operation], start)
            model.add_hint(self._ends[operation], end)
            model.add_hint(self._durations[operation], end - start)
            for machine, chosen in runs_on.items():
                model.add_hint(chosen, bool(machine == schedule.machines[operation]))
        queues = enumerate(schedule.queues())
        used = {
            (machine, *pair) for machine, queue in queues for pair in pairwise([-1, *queue, -1])
        }
        for arc, follows in self._follows.items():
            model.add_hint(follows, arc in used)

    def schedule(self, solver: cp_model.CpSolver) -> Schedule:
        machines = [
            next(machine for machine, chosen in runs_on.items() if solver.value(chosen))
            for runs_on in self._runs_on
        ]
        starts = np.array([solver.value(start) for start in self._starts])
        ranks = np.array([solver.value(rank) for rank in self._ranks]) if self._ranks else None
        return Schedule.from_times(self.instance, np.array(machines), starts, ranks)
