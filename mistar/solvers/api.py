"""`solve`: one entry to every method."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from mistar.io.cells.dates import moment_of
from mistar.io.notices import notice
from mistar.io.schedules.reading import read_schedule, rebased
from mistar.io.schedules.record import TracePoint
from mistar.models.plant_weights import DispatchWeights, HoldsWeights
from mistar.problem.bounds import score_bound
from mistar.problem.checker import check
from mistar.problem.constraints.downtime import Downtime
from mistar.problem.errors import InputError, NoScheduleError, located
from mistar.problem.instance import Instance, require_instance
from mistar.problem.objective import MAKESPAN, Score
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Number, plain
from mistar.solvers.budget import Budget
from mistar.solvers.learned_plant import with_learned
from mistar.solvers.methods import (
    CONSTRUCTORS,
    FROZEN,
    METHODS,
    find_method,
    needs_engine,
    require_suitable,
    with_usual_init,
)
from mistar.solvers.options import COLD, USUAL, Options
from mistar.solvers.progress import Progress, reporting
from mistar.solvers.replanning import Replanning
from mistar.solvers.result import Result
from mistar.solvers.watching import (
    helping_to_compile,
    pausing_for_compilation,
    showing_progress,
    stopping_on_interrupt,
)

PlanSource = str | PathLike[str] | Result | Schedule | Iterable[ScheduledOperation]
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
) -> Result:
    """Find a good schedule. Ctrl-C ends the search and returns the best so far.

    Parameters
    ----------
    instance
        The shop.
    method
        See `docs/reference.md`.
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
        Replan: what started before `now` in the `previous` schedule stays, and nothing else
        starts earlier. In a dated shop, `now` may be a date.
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
    """
    require_instance(instance, "solve")
    if (previous is None) != (now is None):
        raise InputError("replanning needs both the previous schedule and the time now")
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
    require_suitable(method, options, instance.constraints + [FROZEN] * (now is not None))
    _note_oddities(instance, method)
    options = with_learned(instance, options)  # A replan's remnants of routes would look foreign.
    if previous is None:
        return watched(start.instance if start else instance, method, options, display)
    if init not in ("greedy", COLD, USUAL):
        raise InputError("replanning starts from the previous schedule, so it takes no init")
    moment, rows = moment_of(now, instance, "the time now"), _rows(instance, previous)
    with located(previous if isinstance(previous, str | PathLike) else "the previous schedule"):
        replanning = Replanning(instance, rows, moment)
    result = watched(replanning.instance, method, options, display, replanning)
    return replace(result, now=plain(moment), num_moved=replanning.num_moved(result.schedule))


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


def _rows(instance: Instance, plan: PlanSource) -> list[ScheduledOperation]:
    if isinstance(plan, str | PathLike):
        return read_schedule(plan, instance)
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if isinstance(schedule, Schedule):
        return rebased(schedule.rows(exactly=True), schedule.instance.clock, instance)
    try:
        return [
            ScheduledOperation(str(job), str(step), str(on), *span)
            for job, step, on, *span in schedule
        ]
    except (TypeError, ValueError):
        raise InputError(
            "a schedule is a Result, a file, or rows of job, operation, machine, start, end"
        ) from None


def _initial_schedule(instance: Instance, init: PlanSource) -> Schedule:
    if isinstance(init, str) and not Path(init).exists():
        raise InputError(
            f"the init {init!r} is neither a file nor one of {', '.join(CONSTRUCTORS)}"
        )
    rows = _rows(instance, init)
    if violations := check(instance, rows):
        name = init if isinstance(init, str | PathLike) else "the initial schedule"
        raise InputError(f"{name}: is not a feasible schedule of this shop: {violations[0]}")
    return Schedule.from_rows(instance, rows)


def run(
    instance: Instance,
    method: str,
    options: Options,
    display: bool = False,
    replanning: Replanning | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Run one method on validated options, against the clock."""
    budget = Budget(options.seconds, options.iterations)
    budget.count_pauses(_SHARE_FOR_LOADING * display)
    with budget.paused():
        search = find_method(method).load()
    shop = replanning.rest if replanning else instance
    schedule = None
    if stop is not None:
        budget.stop_on(stop)
    # Only the command starts a second process: a library's caller would not expect one.
    helped = shop if display and METHODS[method].takes_rule and options.num_workers > 1 else None
    with (
        stopping_on_interrupt(budget, display),
        showing_progress(budget, instance, display) as console,
        pausing_for_compilation(budget, console),
        helping_to_compile(helped),
        reporting(
            on_progress,
            budget,
            instance.objective,
            replanning.merged if replanning else lambda whole: whole,
        ),
    ):
        if shop:
            budget.raise_bound(score_bound(shop), on_makespan=True)
            options = with_usual_init(shop, method, options)
            given = options.init[0] if isinstance(options.init, tuple) else None
            if replanning and options.init != COLD:
                given = replanning.warm_start()
                options = _replanning_from(given, options, budget)
            if shop.objective.name == MAKESPAN or METHODS[method].honours_constraints:
                schedule = search(shop, options, budget, method)
            else:
                schedule = _for_makespan(shop, method, options, budget)
            # On a tie the given schedule stays, so that nothing moves for no gain.
            schedule = given if given and given.score <= schedule.score else schedule
        if replanning:
            schedule = replanning.merged(schedule)
        assert schedule is not None
        if not shop:
            budget.raise_bound(schedule.score, on_makespan=True)
        return checked_result(schedule, method, options, budget, budget.elapsed)


def _replanning_from(old: Schedule, options: Options, budget: Budget) -> Options:
    """Annealing changes a large plan slowly, so there a fresh start competes with the old plan."""
    from mistar.solvers.starts import initial_schedules

    fresh = initial_schedules(old.instance, options, budget) if needs_engine(old.instance) else []
    return replace(options, init=(min([old, *fresh], key=lambda each: each.score),))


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
