"""A search over the order of whole jobs, for shops whose steps may hardly wait."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mistar.kernels.engine.draft import new_draft, new_solution
from mistar.kernels.engine.outlook import prepared
from mistar.kernels.engine.resequencing import new_sequence, resequence
from mistar.kernels.engine.retiming import earliest_schedule
from mistar.kernels.randomness import new_stream
from mistar.problem.instance import Integers
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.inserting import NOTHING, inserted
from mistar.solvers.search.annealing_settings import energy_for

_FIRST, _LAST = 0.6, 0.12  # temperatures, in mean durations
_MEAN_END = 0.3  # its share in the energy, beside the makespan
_SLICE = 20_000  # operations inserted between two looks at the clock
_LONGEST = 60  # tries of one cooling, per pair of jobs


def resequenced(start: Schedule, budget: Budget, threads: int, seed: int) -> Schedule:
    """An order that is tried counts as many iterations as there are jobs."""
    instance, count = start.instance, start.instance.num_jobs
    shop, outlook = prepared(instance)
    energy, unit = energy_for(instance, 0, start.score, budget.bound)
    if instance.objective.name == MAKESPAN:
        energy = energy._replace(flow_time=_MEAN_END / max(float(shop.weight.sum()), 1))
        unit = outlook.scale
    else:
        unit *= np.sqrt(count)
    first = np.argsort(start.starts[instance.job_offsets[:-1]], kind="stable")
    tries, began = budget.iterations_left // threads // count, budget.elapsed

    def timed(jobs: Integers) -> Schedule:
        order = np.argsort(np.argsort(jobs)[instance.operation_jobs], kind="stable")
        solution = inserted(instance, new_solution(shop).machine, NOTHING, NOTHING, order)[1]
        return earliest_schedule(instance, shop, solution)

    def walk(thread: int) -> tuple[Schedule, int]:
        """It cools again and again, from wherever it has ended."""
        own = new_sequence(shop, instance.job_offsets, first, new_stream(seed, thread))
        draft, best, state, least = new_draft(shop), start, own.state[0], np.inf
        length, since = min(_LONGEST * count**2, tries), (0, began)
        while (done := int(state["iterations"])) < tries and not (
            budget.out_of_time or budget.solved
        ):
            progress = (done - since[0]) / length
            if budget.max_iterations is None:
                progress = max(progress, (budget.elapsed - since[1]) / (budget.seconds - since[1]))
            if progress >= 1:
                since, progress, state["least"] = (done, budget.elapsed), 0, np.inf
                least = np.inf
            temperature = unit * _FIRST * (_LAST / _FIRST) ** progress
            step = min(_SLICE // instance.num_operations + 1, tries - done, length // 10 + 1)
            resequence(shop, draft, own, energy, temperature, step)
            if state["least"] < least:
                least, best = (
                    state["least"],
                    min(best, timed(own.jobs[3]), key=lambda each: each.score),
                )
                budget.record(best.score, schedule=lambda kept=best: kept)
        return best, int(state["iterations"])

    with ThreadPoolExecutor(threads) as pool:
        schedules, counts = zip(*pool.map(walk, range(threads)), strict=True)
    budget.iterations += count * sum(counts)
    return min(schedules, key=lambda each: each.score)
