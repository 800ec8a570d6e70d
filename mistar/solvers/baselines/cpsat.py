"""The method `cpsat`: OR-Tools, from a warm start or, with `init="none"`, cold."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from mistar.problem.errors import InputError, NoScheduleError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.baselines.cpsat_model import ShopModel
from mistar.solvers.budget import Budget
from mistar.solvers.options import COLD, Options
from mistar.solvers.starts import initial_schedules

# CP-SAT counts work in deterministic seconds. One iteration is a thousandth of one.
_WORK_PER_ITERATION = 1e-3


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self._budget = budget

    def on_solution_callback(self) -> None:
        self._budget.record(round(self.objective_value))


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    start = None if options.init == COLD else initial_schedules(instance, options, budget)[0]
    if start and budget.exhausted:
        return start
    try:
        shop = ShopModel(instance, budget, start.makespan_ticks if start else instance.horizon)
        schedule = _solve(shop, start, options, budget) or start
    except TimeoutError:
        schedule = start
    if schedule is None:
        raise NoScheduleError(
            "cpsat found no schedule in its time; allow more, or give it an --init"
        )
    return schedule


def _solve(
    shop: ShopModel, start: Schedule | None, options: Options, budget: Budget
) -> Schedule | None:
    if start:
        shop.hint(start)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = options.num_threads, options.seed % 2**31
    parameters.catch_sigint_signal = False
    if budget.seconds < math.inf:
        parameters.max_time_in_seconds = max(budget.seconds - budget.elapsed, 0.0)
    if budget.max_iterations is not None:
        parameters.max_deterministic_time = budget.max_iterations * _WORK_PER_ITERATION
        parameters.interleave_search = options.num_threads > 1  # its repeatable parallel mode
    # On its own thread, so that this one can take Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, shop.model, _Recorder(budget))
        while not wait([running], timeout=0.05).done:
            if budget.interrupted:
                solver.stop_search()
    status = running.result()
    budget.iterations = round(solver.deterministic_time / _WORK_PER_ITERATION)
    if status == cp_model.MODEL_INVALID:
        raise InputError(f"cpsat cannot model this shop: {solver.solution_info().splitlines()[0]}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        budget.lower_bound = max(budget.lower_bound, round(solver.best_objective_bound))
        return shop.schedule(solver)
    return None
