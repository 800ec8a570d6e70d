"""The method `cpsat`: OR-Tools, from a warm start or, with `init="none"`, cold."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from mistar.kernels.shop import solution_of
from mistar.problem.errors import InputError, NoScheduleError
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN, TARDINESS, Score
from mistar.problem.schedule import Schedule
from mistar.solvers.baselines.cpsat_model import ShopModel
from mistar.solvers.budget import Budget
from mistar.solvers.chains import limited_arcs
from mistar.solvers.methods import needs_engine
from mistar.solvers.options import COLD, Options
from mistar.solvers.starts import earliest, initial_schedules

# CP-SAT counts work in deterministic seconds. One iteration is a thousandth of one.
_WORK_PER_ITERATION = 1e-3


class _Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, shop: ShopModel, budget: Budget) -> None:
        super().__init__()
        self._shop, self._budget = shop, budget

    def on_solution_callback(self) -> None:
        self._budget.record(self._shop.score(self), schedule=lambda: self._shop.schedule(self))


def search(instance: Instance, options: Options, budget: Budget, method: str) -> Schedule:
    start = None if options.init == COLD else initial_schedules(instance, options, budget)[0]
    if start and budget.exhausted:
        return start
    left = budget.seconds - budget.elapsed
    schedule = optimise(
        instance,
        start,
        budget,
        options.num_threads,
        options.seed,
        left,
        lambda: False,
        counted=True,
    )
    if schedule is None:
        raise NoScheduleError(
            "cpsat found no schedule in its time; allow more, or give it an --init"
        )
    return schedule


def optimise(
    instance: Instance,
    best: Schedule | None,
    budget: Budget,
    threads: int,
    seed: int,
    seconds: float,
    should_stop: Callable[[], bool],
    *,
    counted: bool = False,
) -> Schedule | None:
    """Minimise each part of the score in turn, and raise the budget's bound with what is proven.

    `counted` charges the work to the budget's iterations.
    """
    deadline = budget.elapsed + seconds
    best, unfit = (best, None) if best is None or best.score.is_fit else (None, best)
    try:
        shop = ShopModel(instance, budget, best.score if best else None)
    except TimeoutError:
        return best or unfit
    for stage, term in enumerate(shop.terms):
        if not (best and best.score[stage] <= budget.bound[stage]):
            shop.aim(term, budget.bound[stage], best, stage)
            solver, status = solved(
                shop, budget, threads, seed, deadline, should_stop, _Recorder(shop, budget), counted
            )
            if status == cp_model.INFEASIBLE and best is None:
                if unfit is not None:
                    return unfit  # whose missed pin is then named
                _refuse(instance)
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                break
            found = shop.schedule(solver)
            if needs_engine(instance):  # CP-SAT leaves what costs nothing wherever it is
                found = earliest(instance, solution_of(found))
            best = found if best is None or found.score <= best.score else best
            proven = (
                solver.value(term)
                if status == cp_model.OPTIMAL
                else math.ceil(solver.best_objective_bound * (1 - 1e-12))
            )
            if instance.objective.name == MAKESPAN:
                budget.raise_bound(Score.of_makespan(proven), on_makespan=True)
            else:
                budget.raise_bound(
                    budget.bound._replace(**{Score._fields[stage]: proven}), on_makespan=False
                )
            if status != cp_model.OPTIMAL:
                break
        assert best is not None
        shop.model.add(term <= best.score[stage])
        if stage == 0 and instance.objective.name == TARDINESS:
            budget.raise_bound(budget.bound._replace(tardiness=best.score.cost), on_makespan=False)
    return best or unfit


def _refuse(instance: Instance) -> None:
    if (pins := instance.pins) and pins.is_timed.any():
        named = "; ".join(pins.describe(instance, each) for each in pins.is_timed.nonzero()[0][:4])
        raise InputError(f"the pins cannot all hold, as cpsat has proven: {named}")
    if len(arcs := limited_arcs(instance)):
        named = ", ".join(map(instance.describe, dict.fromkeys(arcs[:6, 0].tolist())))
        raise InputError(f"the longest waits cannot all hold, as cpsat has proven: after {named}")
    raise NoScheduleError("no plan fits into the shifts, as cpsat has proven; add shifts")


def solved(
    shop: ShopModel,
    budget: Budget,
    threads: int,
    seed: int,
    deadline: float,
    should_stop: Callable[[], bool] = bool,
    recorder: _Recorder | None = None,
    counted: bool = False,
) -> tuple[cp_model.CpSolver, object]:
    """One run of CP-SAT on the model as it stands, and its status."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.random_seed = threads, seed % 2**31
    parameters.catch_sigint_signal = False
    if deadline < math.inf:
        parameters.max_time_in_seconds = max(deadline - budget.elapsed, 0.0)
    if budget.max_iterations is not None:
        parameters.max_deterministic_time = max(budget.iterations_left, 0) * _WORK_PER_ITERATION
        parameters.interleave_search = threads > 1  # its repeatable parallel mode
    # On its own thread, so that this one can take Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, shop.model, recorder)
        while not wait([running], timeout=0.02).done:
            if budget.interrupted or should_stop():
                solver.stop_search()
    if running.result() == cp_model.MODEL_INVALID:
        raise InputError(
            f"cpsat cannot model this shop: {solver.response_proto.solution_info.splitlines()[0]}"
        )
    work = solver.response_proto.deterministic_time
    budget.iterations += counted * round(work / _WORK_PER_ITERATION)
    return solver, running.result()
