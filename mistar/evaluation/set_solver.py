"""Solving the instances of one set with one seed: shared starts, and policies in batches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mistar.evaluation.experiment import Contender
from mistar.evaluation.sets import Entry
from mistar.io.schedules.record import TracePoint
from mistar.problem.bounds import score_bound
from mistar.problem.errors import NoScheduleError
from mistar.problem.objective import MAKESPAN
from mistar.problem.schedule import Schedule
from mistar.solvers.api import checked_result, run
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS, with_usual_init
from mistar.solvers.options import COLD, Options
from mistar.solvers.result import Result
from mistar.solvers.starts import initial_schedules
from mistar.solvers.watching import pausing_for_compilation

# A processor is fastest while a batch stays in its cache. A GPU needs far more to be busy.
_BATCH_OPERATIONS = {True: 4_000, False: 100_000}


def _is_untimed(options: Options) -> bool:
    return options.time_limit is None and options.iterations is not None


def _is_batched(method: str, options: Options) -> bool:
    """Policies are far faster on a batch, but only an iteration budget can be shared fairly."""
    return (
        METHODS[method].module == "learned.policy_search"
        and _is_untimed(options)
        and options.starts == 1
    )


def batches(entries: Sequence[Entry], contender: Contender) -> Iterator[Sequence[Entry]]:
    size = 1
    if entries and _is_batched(contender.method, contender.options):
        from mistar.models.loading import resolve_device

        sizes = [entry.instance.num_operations for entry in entries]
        on_processor = resolve_device(contender.options.device, sum(sizes)).type == "cpu"
        size = max(_BATCH_OPERATIONS[on_processor] // max(sizes), 1)
    for first in range(0, len(entries), size):
        yield entries[first : first + size]


def _charged(result: Result, seconds: float) -> Result:
    """With the time of a start that was built beforehand."""
    trace = [
        TracePoint(point.seconds + seconds, point.iterations, point.makespan, point.cost)
        for point in result.trace
    ]
    return replace(result, seconds=result.seconds + seconds, trace=trace)


class SetSolver:
    """Builds each instance's starts once, and charges their time to every method that uses them.

    A run against a time limit builds its own, from the same seed, because that is on its clock.
    """

    def __init__(self, contenders: Sequence[Contender]) -> None:
        self._num_starts = max(
            each.options.samples if each.method in ("fi", "bi") else each.options.starts
            for each in contenders
        )
        self._known: dict[tuple, tuple[tuple[Schedule, ...], float]] = {}

    def _starts(self, entry: Entry, options: Options) -> tuple[tuple[Schedule, ...], float]:
        key = (
            entry.name,
            options.objective,
            options.init,
            options.init_checkpoint,
            options.learned,
            options.samples,
            options.starts,
        )
        if key not in self._known:
            budget = Budget()
            count = max(min(self._num_starts, options.samples), options.starts)
            with pausing_for_compilation(budget):
                schedules = initial_schedules(
                    entry.instance, replace(options, starts=count), budget
                )
            self._known[key] = tuple(schedules), budget.elapsed
        return self._known[key]

    def solve(self, batch: Sequence[Entry], method: str, options: Options) -> list[Result | None]:
        """One result per entry, or None where no schedule was found."""
        options = with_usual_init(batch[0].instance, method, options)
        if _is_batched(method, options) and all(
            each.instance.objective.name == MAKESPAN for each in batch
        ):
            return self._solve_together(batch, method, options)
        return [self._solve_one(entry, method, options) for entry in batch]

    def _solve_one(self, entry: Entry, method: str, options: Options) -> Result | None:
        cost = 0.0
        if METHODS[method].constructs and options.time_limit is None:
            as_init = replace(options, init=method, init_checkpoint=options.checkpoint)
            starts, cost = self._starts(entry, as_init)
            budget = Budget(bound=score_bound(entry.instance))
            return checked_result(starts[0], method, options, budget, cost)
        if METHODS[method].takes_init and _is_untimed(options) and options.init != COLD:
            starts, cost = self._starts(entry, options)
            options = replace(options, init=starts)
        try:
            result = run(entry.instance, method, options)
        except NoScheduleError:
            if options.init != COLD:
                raise
            return None
        if result.interrupted:
            raise KeyboardInterrupt  # a run that was cut short must not be stored as a whole one
        return _charged(result, cost)

    def _solve_together(
        self, batch: Sequence[Entry], method: str, options: Options
    ) -> list[Result | None]:
        from mistar.solvers.learned.policy_search import improve

        starts, costs = zip(*(self._starts(entry, options) for entry in batch), strict=True)
        bounds = [score_bound(entry.instance) for entry in batch]
        clock = Budget()
        budgets = [clock.sharing_clock(options.iterations, bound) for bound in bounds]
        for budget, schedules in zip(budgets, starts, strict=True):
            budget.record(schedules[0].makespan_ticks)
        with pausing_for_compilation(clock):
            found = improve(
                [each[0] for each in starts], budgets, options, learned=method == "mistar"
            )
        share = clock.elapsed / len(batch)
        for budget in budgets:  # the batch's clock ran for all of them
            budget.trace = [(seconds / len(batch), *rest) for seconds, *rest in budget.trace]  # type: ignore[misc]
        return [
            _charged(checked_result(schedule, method, options, budget, share), cost)
            for schedule, budget, cost in zip(found, budgets, costs, strict=True)
        ]
