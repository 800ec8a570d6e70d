"""`solve`: one entry to every method."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mistar.io.cells.dates import length_of, moment_of
from mistar.io.notices import notice
from mistar.io.schedules.reading import PlanSource, rows_of
from mistar.io.schedules.record import TracePoint
from mistar.models.plant_weights import DispatchWeights, HoldsWeights
from mistar.problem.bounds import score_bound
from mistar.problem.checker import check
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError, NoScheduleError
from mistar.problem.instance import Instance, require_instance
from mistar.problem.objective import MAKESPAN, Score
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Exact, Number, exact_time, plain
from mistar.solvers.budget import Budget
from mistar.solvers.learned_plant import with_learned
from mistar.solvers.methods import (
    CONSTRUCTORS,
    FROZEN,
    METHODS,
    find_method,
    require_suitable,
    with_usual_init,
)
from mistar.solvers.options import COLD, USUAL, Options
from mistar.solvers.progress import Progress, reporting
from mistar.solvers.result import Result
from mistar.solvers.watching import (
    helping_to_compile,
    pausing_for_compilation,
    showing_progress,
    stopping_on_interrupt,
)

if TYPE_CHECKING:
    from mistar.solvers.replanning import Replanning

_SHARE_FOR_LOADING = 0.1  # of the time limit, for someone who watches


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    objective: str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    parallel: int = 50,
    init: PlanSource | None = None,
    starts: int = 1,
    samples: int = 100,
    checkpoint: str | Path | None = None,
    init_checkpoint: str | Path | None = None,
    rule: str | None = None,
    previous: PlanSource | None = None,
    now: Number | str | datetime | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    environment_device: str | None = None,
    display: bool = False,
    trust: Sequence[str] = (),
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    learned: str | PathLike[str] | HoldsWeights | None = None,
    change_cost: Number | None = None,
    freeze: Number | str | timedelta | None = None,
) -> Result:
    """Find a good schedule. Ctrl-C ends the search and returns the best so far.

    Parameters
    ----------
    instance
        The shop.
    method
        "auto" is the best solver, "mistar" the learned policy, and "cpsat" the exact one. The
        manual's reference lists all.
    objective
        "makespan", "tardiness", "late-jobs" or "flow-time". Default: tardiness if any job has a
        due date, else the makespan.
    time_limit
        Seconds, construction included. Default: 10, or none if `iterations` is given.
    iterations
        With no time limit, an equal seed, thread count and iteration budget give an equal result.
    parallel
        Moves that `mistar` and `uniform` draw per step, or rebuilds of a large move (P).
    init
        A constructor's name, or a schedule or its file. The result is never worse than it.
        Default: "greedy", but "dispatch" for `auto` on large shops and with due dates or shifts.
    starts
        Search from so many of the best initial schedules.
    samples
        Runs of the constructor, of which the best is kept. 1 decodes a learned one greedily.
    checkpoint, init_checkpoint
        Weights for the method and for a learned `init`: a file, or the name of shipped ones.
    rule
        How `auto` and `tabu` choose moves and guide sweeps: "hand", "learned" or "mixed".
    previous, now
        Replan: what has begun by `now` stays, and nothing else starts earlier. The shop's progress
        says what has, or else the `previous` schedule. In a dated shop, `now` may be a date.
    seed
        The seed of all random choices.
    threads
        Default: all cores.
    device
        Where networks run: "auto", "cpu", "cuda", ...
    environment_device
        Where `mistar` and `uniform` time and price moves. Default: with the network.
    display
        Show progress on standard error, as the command does. Loading the solver then counts
        towards the time limit, up to a tenth of it.
    trust
        Modules that the checkpoint may import, if it has an encoder or features of its own.
    on_progress
        Once there is a schedule, it gets a `Progress` five times a second, on another thread.
    stop
        Setting it acts like Ctrl-C.
    learned
        What `learn` returned for this plant, or its file.
    change_cost
        What a change from `previous` must save, in units of the objective. Default: by the shop.
    freeze
        What `previous` starts within so long after `now` keeps its place: a number, or as "8h".
    """
    require_instance(instance, "solve")
    _require_moment(instance, previous, now, change_cost, freeze)
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {on_progress!r}")
    if stop is not None and not hasattr(stop, "is_set"):
        raise InputError(f"stop must be a threading.Event, not {stop!r}")
    watched = partial(run, on_progress=on_progress, stop=stop)
    instance, init = instance.aiming_at(objective), USUAL if init is None else init
    named = isinstance(init, str) and init in (*CONSTRUCTORS, COLD, USUAL)
    start = None if named else _initial_schedule(instance, init)
    options = Options(
        time_limit=time_limit,
        iterations=iterations,
        parallel=parallel,
        init=(start,) if start else str(init),
        starts=starts,
        samples=samples,
        checkpoint=checkpoint,
        init_checkpoint=init_checkpoint,
        rule=rule,
        seed=seed,
        threads=threads,
        device=device,
        environment_device=environment_device,
        trust=trust,  # type: ignore[arg-type]
        learned=DispatchWeights.of(learned.weights, "the learned weights")
        if isinstance(learned, HoldsWeights)
        else learned,  # type: ignore[arg-type]
    )
    rules = [each for each in instance.constraints if each != Reports.LABEL]
    require_suitable(method, options, rules + [FROZEN] * (now is not None))
    _note_oddities(instance, method)
    options = with_learned(instance, options)  # A replan's remnants of routes would look foreign.
    if now is None:
        return watched(start.instance if start else instance, method, options, display)
    if start or (previous is not None and init not in ("greedy", COLD, USUAL)):
        raise InputError("replanning starts from the previous schedule, so it takes no init")
    moment = moment_of(now, instance, "the time now")
    rows = None if previous is None else rows_of(instance, previous)
    horizon = length_of(freeze or 0, instance, "the frozen horizon")
    from mistar.solvers.replanning import Replanning

    replanning = Replanning(instance, rows, moment, _price(change_cost), horizon)
    result = watched(replanning.instance, method, options, display, replanning)
    return replace(result, now=plain(moment), replan=replanning.account(result.schedule))


def _require_moment(
    instance: Instance, previous: object, now: object, change_cost: object, freeze: object
) -> None:
    if now is None and previous is not None:
        raise InputError("replanning needs both the previous schedule and the time now")
    if now is None and Reports.LABEL in instance.constraints:
        raise InputError(
            "the shop reports work that has begun, so it needs the time now: give --now"
        )
    if previous is None and (change_cost is not None or freeze is not None):
        raise InputError("a change cost and a frozen horizon need the previous schedule")


def _price(change_cost: Number | None) -> Exact | None:
    if change_cost is None:
        return None
    is_huge = isinstance(change_cost, int | float) and 1e18 < change_cost <= math.inf
    return 10**18 if is_huge else exact_time(change_cost, "the change cost")


def _note_oddities(instance: Instance, method: str) -> None:
    name = instance.objective.name
    if name != MAKESPAN and not find_method(method).honours_constraints:
        notice(
            f"{method} knows only the makespan, so it ignores the objective {name}; auto does not"
        )
    gaps = instance.parts[Downtime].widest_gaps(instance.num_machines)[instance.option_machines]
    fits = np.logical_or.reduceat(instance.option_durations <= gaps, instance.option_offsets[:-1])
    for operation in np.flatnonzero(~fits)[:1]:
        notice(
            f"{instance.describe(operation)} fits in no gap between windows of downtime, "
            "so it waits until the last; if those are nights, give shifts instead, in which "
            "work pauses"
        )


def _completed(instance: Instance, rows: list[ScheduledOperation]) -> Schedule | None:
    """The rows' machines and order, with workers and tools found for them. None if they fit not."""
    from mistar.kernels.shop import Solution
    from mistar.solvers.inserting import in_order_of
    from mistar.solvers.pinning import within_pins
    from mistar.solvers.starts import earliest

    places, shop = {row[:2]: row for row in rows}, within_pins(instance)
    if len(places) < len(rows) or places.keys() != shop.operation_index.keys():
        return None
    machines = [shop.machine_index.get(places[key].machine, -1) for key in shop.operation_index]
    if not all(machine in shop.options(each) for each, machine in enumerate(machines)):
        return None
    order = in_order_of(shop, np.array([float(places[key].start) for key in shop.operation_index]))
    return replace(earliest(shop, Solution(np.array(machines), order)), instance=instance)


def _initial_schedule(instance: Instance, init: PlanSource) -> Schedule:
    if isinstance(init, str) and not Path(init).exists():
        raise InputError(
            f"the init {init!r} is neither a file nor one of {', '.join(CONSTRUCTORS)}"
        )
    rows = list(rows_of(instance, init))  # with no facts among them
    is_bare = instance.is_staffed and not any(row.workers or row.tools for row in rows)
    if is_bare and (completed := _completed(instance, rows)):
        return completed
    if violations := check(instance, rows):
        name = init if isinstance(init, str | PathLike) else "the initial schedule"
        raise InputError(f"{name}: is not a feasible schedule of this shop: {violations[0]}")
    return Schedule.from_rows(instance, rows)


def run(
    instance: Instance,
    method: str,
    options: Options,
    display: bool = False,
    replanning: "Replanning | None" = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Run one method on validated options, against the clock."""
    budget = Budget(options.seconds, options.iterations)
    budget.count_pauses(_SHARE_FOR_LOADING * display)
    with budget.paused():
        find_method(method).load()
        from mistar.solvers.pinning import require_held, within_pins
    shop = replanning.rest if replanning else within_pins(instance)

    def whole(schedule: Schedule) -> Schedule:
        if replanning:
            return replanning.merged(schedule)
        return schedule if shop is instance else replace(schedule, instance=instance)

    if stop is not None:
        budget.stop_on(stop)
    # Only the command starts a second process: a library's caller would not expect one.
    helped = shop if display and METHODS[method].takes_rule and options.num_workers > 1 else None
    with (
        stopping_on_interrupt(budget, display),
        showing_progress(budget, instance, display) as console,
        pausing_for_compilation(budget, console),
        helping_to_compile(helped),
        reporting(on_progress, budget, instance.objective, whole),
    ):
        options = with_usual_init(shop, method, options) if shop else options
        if replanning:
            schedule = replanning.solve(partial(_searched, method), method, options, budget)
        else:
            assert shop is not None
            budget.raise_bound(score_bound(shop), on_makespan=True)
            schedule = whole(_searched(method, shop, options, budget))
        require_held(schedule, method)
        return checked_result(schedule, method, options, budget, budget.elapsed)


def _searched(method: str, shop: Instance, options: Options, budget: Budget) -> Schedule:
    given = options.init[0] if isinstance(options.init, tuple) else None
    if given and (shop.pins or shop.workers or shop.has_flow):  # which may have narrowed the shop
        options = replace(options, init=(given := replace(given, instance=shop),))
    if shop.objective.name == MAKESPAN or METHODS[method].honours_constraints:
        schedule = METHODS[method].load()(shop, options, budget, method)
    else:
        schedule = _for_makespan(shop, method, options, budget)
    # On a tie the given schedule stays, so that nothing moves for no gain.
    return given if given and given.score <= schedule.score else schedule


def _for_makespan(shop: Instance, method: str, options: Options, budget: Budget) -> Schedule:
    """Run a method that knows no other objective."""
    apart = budget.sharing_clock(budget.max_iterations, Score.of_makespan(budget.lower_bound))
    if isinstance(options.init, tuple):
        options = replace(options, init=tuple(each.aiming_at(MAKESPAN) for each in options.init))
    schedule = METHODS[method].load()(shop.aiming_at(MAKESPAN), options, apart, method)
    budget.iterations = apart.iterations
    return schedule.aiming_at(shop.objective.name)


def checked_result(
    schedule: Schedule, method: str, options: Options, budget: Budget, seconds: float
) -> Result:
    instance, score = schedule.instance, schedule.score
    if violations := check(instance, schedule):
        if cause := schedule.overrun():
            raise NoScheduleError(f"{method} found no plan that fits into the shifts: {cause}")
        raise NoScheduleError(
            f"{method} produced an infeasible schedule, which is a bug: {violations[0]}"
        )
    # Frozen work can outlast the rest, and a walk can be cut off after it reported a score.
    trace = [point for point in budget.trace if point[2] > score]
    reached = next(
        (point for point in budget.trace if point[2] <= score), (seconds, budget.iterations)
    )
    trace.append((reached[0], reached[1], score))
    value = instance.objective.value
    return Result(
        schedule=schedule,
        lower_bound=instance.time(budget.lower_bound),
        cost_bound=value(budget.bound.cost),
        status="optimal" if score.cost <= budget.bound.cost else "feasible",
        method=method,
        seed=int(options.seed),
        seconds=seconds,
        iterations=budget.iterations,
        trace=[
            TracePoint(moment, count, instance.time(best.makespan), value(best.cost))
            for moment, count, best in trace
        ],
        interrupted=budget.interrupted,
    )
