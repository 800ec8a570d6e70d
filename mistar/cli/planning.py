"""The commands that make and check plans."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import mistar
from mistar.cli.options import (
    Now,
    Objective,
    Seed,
    ShopFile,
    plan_rows,
    read_for,
    with_reading_options,
)
from mistar.io.console import reporting_errors, show
from mistar.io.notices import listing
from mistar.io.options import ReadOptions
from mistar.io.schedules.summary import cost_in_words, lateness_in_words
from mistar.models.plugins import search_working_folder
from mistar.problem.errors import InputError
from mistar.problem.objective import MAKESPAN
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS
from mistar.solvers.result import EXTENSIONS, require_output
from mistar.solvers.watching import stopping_on_interrupt


@with_reading_options
def solve(
    reading_options: ReadOptions,
    file: ShopFile,
    out: Annotated[
        list[Path] | None, Option(help=f"Write {', '.join(EXTENSIONS)}. Repeatable.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 10]")] = None,
    method: Annotated[str, Option(help=f"{', '.join(METHODS)}.")] = "auto",
    objective: Objective = None,
    previous: Annotated[Path | None, Option(help="Replan from this schedule. Needs --now.")] = None,
    now: Now = None,
    change_cost: Annotated[
        float | None,
        Option(help="What a change from --previous must save. [default: scaled to the shop]"),
    ] = None,
    freeze: Annotated[
        str | None,
        Option(metavar="DURATION", help="What --previous starts so soon keeps its place, as 8h."),
    ] = None,
    iterations: Annotated[
        int | None, Option(help="A repeatable budget. Alone: no time limit.")
    ] = None,
    init: Annotated[
        str | None,
        Option(
            help="A constructor, a schedule file, or none (cpsat). [default: greedy or dispatch]"
        ),
    ] = None,
    samples: Annotated[int, Option(help="Runs of the constructor; the best is kept.")] = 100,
    starts: Annotated[int, Option(help="Search from so many of the best samples.")] = 1,
    parallel: Annotated[int, Option(help="Moves or rebuilds drawn per step.")] = 50,
    rule: Annotated[str | None, Option(help="For auto and tabu: hand, learned or mixed.")] = None,
    checkpoint: Annotated[str | None, Option(help="Weights: a file, or a shipped name.")] = None,
    init_checkpoint: Annotated[str | None, Option(help="Weights of a learned --init.")] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="[default: all cores]")] = None,
    device: Annotated[str, Option(help="Where networks run: auto, cpu, cuda, ...")] = "auto",
    environment_device: Annotated[
        str | None, Option(help="Where moves are priced. [default: --device]")
    ] = None,
    trust: Annotated[
        list[str] | None,
        Option(metavar="MODULE", help="A module that the weights may import. Repeatable."),
    ] = None,
    learned: Annotated[
        Path | None, Option(metavar="FILE", help="The weights that `mistar learn` wrote.")
    ] = None,
) -> None:
    """Find a good schedule, check it, and write it."""
    with reporting_errors() as show_notices:
        for path in out or []:
            require_output(path)
        reading = read_for(
            file,
            reading_options,
            previous or (Path(init) if init and init not in METHODS else None),
            now,
        )
        for path in out or []:
            if path.exists() and any(map(path.samefile, reading.files)):
                raise InputError(f"{path}: is an input of this run, and would be overwritten")
        shop = reading.instance.aiming_at(objective)
        show_notices()
        if trust:
            search_working_folder()
        result = mistar.solve(
            shop,
            method,
            time_limit=time_limit,
            iterations=iterations,
            parallel=parallel,
            init=init,
            starts=starts,
            samples=samples,
            checkpoint=checkpoint,
            init_checkpoint=init_checkpoint,
            rule=rule,
            previous=previous,
            now=now,
            seed=seed,
            threads=threads,
            device=device,
            environment_device=environment_device,
            display=True,
            trust=trust or (),
            learned=learned,
            change_cost=change_cost,
            freeze=freeze,
        )
        with stopping_on_interrupt(Budget()):  # a second Ctrl-C must not cost the files
            for path in out or []:
                result.save(path)
        first, *others = str(result).split("\n")
        wide = [f"machines: {listing(shop.machine_names, 30)}"] * reading.is_wide
        show([first, *wide, *others, *(f"wrote {path}" for path in out or [])])


@with_reading_options
def learn(
    reading_options: ReadOptions,
    shops: Annotated[
        list[Path],
        Argument(metavar="SHOP...", help="Past exports, oldest first, or a folder of them."),
    ],
    out: Annotated[Path, Option(metavar="FILE.safetensors", help="Where the weights go.")],
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 300]")] = None,
    objective: Objective = None,
    iterations: Annotated[
        int | None, Option(help="A repeatable budget. Alone: no time limit.")
    ] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="[default: all cores]")] = None,
) -> None:
    """Learn a plant from its past order books, for `solve --learned`."""
    from mistar.io.shop_sets import read_in_order
    from mistar.training.plant.api import books_of, learned_from, options_of, write
    from mistar.training.plant.learning import require_weight_output

    with reporting_errors() as show_notices:
        options = options_of(time_limit, objective, iterations, seed, threads)
        require_weight_output(out)
        books = books_of(read_in_order(shops, reading_options), options)
        show_notices()
        learning = learned_from(books, options, display=True)
        is_written = write(learning, out)
        show([str(learning), *[f"wrote {out}"] * is_written])


@with_reading_options
def check(
    reading_options: ReadOptions,
    file: ShopFile,
    schedule: Annotated[Path, Argument(help="The schedule: JSON, CSV, xlsx or the HTML report.")],
    objective: Objective = None,
) -> None:
    """Check a schedule against a shop: name every violation, or give its cost."""
    with reporting_errors():
        shop = read_for(file, reading_options, schedule).instance.aiming_at(objective)
        rows = plan_rows(schedule, shop, reading_options)
        if violations := mistar.check(shop, rows):
            show(
                [
                    f"infeasible: {len(violations)} violation{'s' * (len(violations) > 1)}",
                    *(f"  {each}" for each in violations),
                ]
            )
        else:
            plan = mistar.Schedule.from_rows(shop, rows)
            costs = dict.fromkeys(map(cost_in_words, (plan.aiming_at(MAKESPAN), plan)))
            show(
                [
                    f"feasible: {len(rows):,} operations, {', '.join(costs)}",
                    *lateness_in_words(plan),
                ]
            )
    raise typer.Exit(1 if violations else 0)
