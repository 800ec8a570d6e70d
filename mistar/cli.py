"""The `mistar` command."""

import gc
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import mistar
from mistar.io.atomic import make_folder
from mistar.io.console import reporting_errors
from mistar.io.reading import FORMATS
from mistar.problem.errors import InputError
from mistar.problem.generators import DISTRIBUTIONS, EXTRAS
from mistar.problem.times import exact, plain
from mistar.solvers.budget import Budget
from mistar.solvers.methods import METHODS
from mistar.solvers.result import EXTENSIONS, require_output
from mistar.solvers.watching import stopping_on_interrupt

app = typer.Typer(
    help="Flexible job-shop scheduling.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ShopFile = Annotated[Path, Argument(metavar="FILE", help="The shop: CSV, xlsx, JSON or text.")]
Format = Annotated[
    str | None, Option(help=f"Where the content is ambiguous: {', '.join(FORMATS)}.")
]
SetupsFile = Annotated[Path | None, Option(help="A table of machine, from, to, duration.")]
DowntimeFile = Annotated[Path | None, Option(help="A table of machine, start, end.")]
SheetName = Annotated[str | None, Option(help="The sheet of operations, if there are several.")]
Encoding = Annotated[str | None, Option(help="The text encoding, such as cp1250 or gbk.")]
DecimalMark = Annotated[str | None, Option(help="point or comma, where 1,250 is ambiguous.")]
Seed = Annotated[int, Option(help="The seed of all random choices.")]


@app.command()
def solve(
    file: ShopFile,
    out: Annotated[
        list[Path] | None, Option(help=f"Write {', '.join(EXTENSIONS)}. Repeatable.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds. [default: 10]")] = None,
    method: Annotated[str, Option(help=f"{', '.join(METHODS)}.")] = "auto",
    setups: SetupsFile = None,
    downtime: DowntimeFile = None,
    previous: Annotated[Path | None, Option(help="Replan from this schedule. Needs --now.")] = None,
    now: Annotated[str | None, Option(metavar="TIME", help="What started before it stays.")] = None,
    iterations: Annotated[
        int | None, Option(help="A repeatable budget. Alone: no time limit.")
    ] = None,
    init: Annotated[
        str, Option(help="A constructor, a schedule file, or none (cpsat).")
    ] = "greedy",
    samples: Annotated[int, Option(help="Runs of the constructor; the best is kept.")] = 100,
    starts: Annotated[int, Option(help="Search from so many of the best samples.")] = 1,
    parallel: Annotated[int, Option(help="Moves drawn per step by mistar and uniform.")] = 50,
    rule: Annotated[str | None, Option(help="For auto and tabu: hand, learned or mixed.")] = None,
    checkpoint: Annotated[str | None, Option(help="Weights: a file, or a shipped name.")] = None,
    init_checkpoint: Annotated[str | None, Option(help="Weights of a learned --init.")] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="[default: all cores]")] = None,
    device: Annotated[str, Option(help="Where networks run: auto, cpu, cuda, ...")] = "auto",
    environment_device: Annotated[
        str | None, Option(help="Where moves are priced. [default: --device]")
    ] = None,
    format: Format = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
) -> None:
    """Find a short schedule, check it, and write it."""
    with reporting_errors() as show_notices:
        for path in out or []:
            require_output(path)
            if path.exists() and any(
                each and each.exists() and path.samefile(each) for each in (file, setups, downtime)
            ):
                raise InputError(f"{path}: is an input of this run, and would be overwritten")
        shop = mistar.read(
            file,
            format=format,
            setups=setups,
            downtime=downtime,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
        )
        show_notices()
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
        )
        with stopping_on_interrupt(Budget()):  # a second Ctrl-C must not cost the files
            for path in out or []:
                result.save(path)
        print(result, *(f"wrote {path}" for path in out or []), sep="\n")


@app.command()
def check(
    file: ShopFile,
    schedule: Annotated[Path, Argument(help="The schedule: JSON, CSV, xlsx or the HTML report.")],
    setups: SetupsFile = None,
    downtime: DowntimeFile = None,
    format: Format = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
) -> None:
    """Check a schedule against a shop, and name every violation."""
    with reporting_errors():
        shop = mistar.read(
            file,
            format=format,
            setups=setups,
            downtime=downtime,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
        )
        rows = mistar.read_schedule(schedule, shop, encoding=encoding, decimal=decimal)
    if violations := mistar.check(shop, rows):
        print(
            f"infeasible: {len(violations)} violation{'s' * (len(violations) > 1)}",
            *violations,
            sep="\n  ",
        )
        raise typer.Exit(1)
    print(
        f"feasible: {len(rows):,} operations, makespan {plain(max(exact(row.end) for row in rows))}"
    )


@app.command()
def generate(
    distribution: Annotated[str, Argument(help=f"{', '.join(DISTRIBUTIONS)}.")],
    out: Annotated[Path, Option(help="The folder to write to.")],
    jobs: int = 10,
    machines: int = 5,
    count: Annotated[int, Option(min=1)] = 1,
    seed: Seed = 0,
    extra: Annotated[list[str] | None, Option(help=f"Add {', '.join(EXTRAS)}. Repeatable.")] = None,
) -> None:
    """Write random shops: FJSP text, or JSON if they have extras."""
    with reporting_errors():
        for index in range(count):
            shop = mistar.generate(distribution, jobs, machines, (seed, index), extra or ())
            make_folder(out)
            number = str(index + 1).zfill(max(3, len(str(count))))
            mistar.write(shop, out / f"{number}.{'json' if extra else 'fjs'}")
        print(f"wrote {count} shop{'s' * (count > 1)} to {out}")


@app.command()
def download(
    sets: Annotated[list[str] | None, Argument(metavar="[SET]...", help="Default: all 16.")] = None,
) -> None:
    """Fetch the paper's benchmark sets into the user's cache."""
    from mistar.evaluation.download import download_sets

    with reporting_errors():
        print(f"the sets are in {download_sets(sets or [])}")


def main() -> None:
    try:
        app()
    finally:
        # Collecting numba's many objects on the way out would add a sixth of a second.
        gc.freeze()
