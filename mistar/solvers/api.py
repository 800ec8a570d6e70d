"""`solve`: one entry to every method."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mistar.io.schedules.reading import read_schedule
from mistar.io.schedules.record import TracePoint
from mistar.problem.bounds import lower_bound
from mistar.problem.checker import check
from mistar.problem.errors import InputError, NoScheduleError, located
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.problem.times import Number, exact_time, plain
from mistar.solvers.budget import Budget
from mistar.solvers.methods import CONSTRUCTORS, find_method, require_suitable
from mistar.solvers.options import COLD, Options
from mistar.solvers.replanning import Replanning
from mistar.solvers.result import Result
from mistar.solvers.watching import pausing_for_compilation, showing_progress, stopping_on_interrupt

Plan = str | PathLike[str] | Result | Schedule | Iterable[ScheduledOperation]


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    parallel: int = 50,
    init: Plan = "greedy",
    starts: int = 1,
    samples: int = 100,
    checkpoint: str | Path | None = None,
    init_checkpoint: str | Path | None = None,
    rule: str | None = None,
    previous: Plan | None = None,
    now: Number | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    environment_device: str | None = None,
    display: bool = False,
) -> Result:
    """Find a short schedule. Ctrl-C ends the search and returns the best so far.

    Parameters
    ----------
    instance
        The shop.
    method
        See `docs/reference.md`.
    time_limit
        Seconds, construction included. Default: 10, or none if `iterations` is given.
    iterations
        With no time limit, an equal seed, thread count and iteration budget give an equal result.
    parallel
        Moves that `mistar` and `uniform` draw per step (P).
    init
        A constructor's name, or a schedule or its file. The result is never worse than it.
    starts
        Search from so many of the best initial schedules.
    samples
        Runs of the constructor, of which the best is kept. 1 decodes a learned one greedily.
    checkpoint, init_checkpoint
        Weights for the method and for a learned `init`: a file, or the name of shipped ones.
    rule
        How `auto` and `tabu` choose a move: "hand", "learned" or "mixed".
    previous, now
        Replan: what started before `now` in the `previous` schedule stays, and nothing else
        starts earlier.
    seed
        The seed of all random choices.
    threads
        Default: all cores.
    device
        Where networks run: "auto", "cpu", "cuda", ...
    environment_device
        Where `mistar` and `uniform` time and price moves. Default: with the network.
    display
        Show progress on standard error.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve needs an Instance; mistar.read gives one from a file")
    if (previous is None) != (now is None):
        raise InputError("replanning needs both the previous schedule and the time now")
    named = isinstance(init, str) and init in (*CONSTRUCTORS, COLD)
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
    )
    require_suitable(method, options, instance.constraints + ["frozen work"] * (now is not None))
    if previous is None:
        return run(start.instance if start else instance, method, options, display)
    if init not in ("greedy", COLD):
        raise InputError("replanning starts from the previous schedule, so it takes no init")
    moment, rows = exact_time(now, "the time now"), _rows(instance, previous)
    with located(previous if isinstance(previous, str | PathLike) else "the previous schedule"):
        replanning = Replanning(instance, rows, moment)
    result = run(replanning.instance, method, options, display, replanning)
    return replace(result, now=plain(moment), num_moved=replanning.num_moved(result.schedule))


def _rows(instance: Instance, plan: Plan) -> list[ScheduledOperation]:
    if isinstance(plan, str | PathLike):
        return read_schedule(plan, instance)
    schedule = plan.schedule if isinstance(plan, Result) else plan
    if isinstance(schedule, Schedule):
        return schedule.rows(exactly=True)
    try:
        return [
            ScheduledOperation(str(job), str(step), str(on), *span)
            for job, step, on, *span in schedule
        ]
    except (TypeError, ValueError):
        raise InputError(
            "a schedule is a Result, a file, or rows of job, operation, machine, start, end"
        ) from None


def _initial_schedule(instance: Instance, init: Plan) -> Schedule:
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
) -> Result:
    """Run one method on validated options, against the clock."""
    search = find_method(method).load()
    budget = Budget(options.seconds, options.iterations)
    shop = replanning.rest if replanning else instance
    floor = replanning.frozen_end if replanning else 0
    schedule = None
    with (
        stopping_on_interrupt(budget),
        showing_progress(budget, instance, display) as console,
        pausing_for_compilation(budget, console),
    ):
        budget.lower_bound = max(lower_bound(shop) if shop else 0, floor)
        if shop:
            if replanning and options.init != COLD:
                options = replace(options, init=(replanning.warm_start(),))
            schedule = search(shop, options, budget, method)
            # On a tie the given schedule stays, so that nothing moves for no gain.
            given = options.init[0] if isinstance(options.init, tuple) else None
            if given and given.makespan_ticks <= max(schedule.makespan_ticks, floor):
                schedule = given
        if replanning:
            schedule = replanning.merged(schedule)
        assert schedule is not None
        return checked_result(schedule, method, options, budget, budget.elapsed)


def checked_result(
    schedule: Schedule, method: str, options: Options, budget: Budget, seconds: float
) -> Result:
    instance, makespan = schedule.instance, schedule.makespan_ticks
    if violations := check(instance, schedule):
        raise NoScheduleError(
            f"{method} produced an infeasible schedule, which is a bug: {violations[0]}"
        )
    # Frozen work can outlast the rest, and a walk can be cut off after it reported a makespan.
    trace = [point for point in budget.trace if point[2] > makespan]
    reached = next(
        (point for point in budget.trace if point[2] <= makespan), (seconds, budget.iterations)
    )
    trace.append((reached[0], reached[1], makespan))
    return Result(
        schedule=schedule,
        lower_bound=instance.time(budget.lower_bound),
        status="optimal" if makespan <= budget.lower_bound else "feasible",
        method=method,
        seed=int(options.seed),
        seconds=seconds,
        iterations=budget.iterations,
        trace=[TracePoint(moment, count, instance.time(ticks)) for moment, count, ticks in trace],
        interrupted=budget.interrupted,
    )
