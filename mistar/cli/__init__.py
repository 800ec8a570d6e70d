"""The `mistar` command."""

import gc
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import mistar
from mistar.cli import planning, questions
from mistar.cli.options import Seed, ShopFile, with_reading_options
from mistar.io.atomic import make_folder, require_writable, write_bytes
from mistar.io.console import reporting_errors, show
from mistar.io.options import ReadOptions
from mistar.problem.errors import InputError
from mistar.problem.generators import EXTRAS, KINDS

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(planning.solve, planning.check, questions.compare, questions.explain, questions.promise),
    planning.learn,
):
    app.command()(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"mistar {mistar.__version__}")
        raise typer.Exit


@app.callback()
def _with_version(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Flexible job-shop scheduling."""


@app.command()
@with_reading_options
def inspect(
    reading_options: ReadOptions,
    file: ShopFile,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write it as a mapping, to edit and keep.")
    ] = None,
) -> None:
    """Show how a shop is understood, without solving it."""
    from mistar.io.shops.inspection import inspect_and_save

    with reporting_errors():
        inspect_and_save(file, reading_options, save)


@app.command()
def serve(
    folder: Annotated[
        Path | None, Argument(help="Where plants and plans are kept. [default: your data folder]")
    ] = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="[default: the first free one from 8750]")
    ] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the link.")] = False,
) -> None:
    """Open the planner's page."""
    from mistar.app import server

    with reporting_errors():
        server.serve(folder, host, port, opens_browser=not no_browser)


@app.command()
def template(
    file: Annotated[Path, Argument(metavar="FILE.xlsx")],
    people: Annotated[bool, Option("--people", help="With workers, crews and tools.")] = False,
    works: Annotated[
        bool, Option("--works", help="With those, an oven, transport, overlap and progress.")
    ] = False,
) -> None:
    """Write a filled-in workbook to start from. It solves as it is."""
    from mistar.io.shops.template import example_bytes
    from mistar.io.shops.works import WORKS_NOW

    with reporting_errors():
        if file.suffix.lower() != ".xlsx":
            raise InputError(f"{file}: the template is a workbook, so its name must end in .xlsx")
        require_writable(file)
        if file.exists():
            raise InputError(f"{file}: exists already; choose another name, or delete it first")
        write_bytes(file, example_bytes("works" if works else "people" if people else "plant"))
        hint = f'; it reports progress, so solve it with --now "{WORKS_NOW:%Y-%m-%d %H:%M}"'
        show([f"wrote {file}" + hint * works])


@app.command()
def generate(
    distribution: Annotated[str, Argument(help=f"{', '.join(KINDS)}.")],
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
            mistar.write(shop, out / f"{number}.{'json' if extra or shop.constraints else 'fjs'}")
        print(f"wrote {count} shop{'s' * (count > 1)} to {out}")


@app.command()
def download(
    sets: Annotated[
        list[str] | None, Argument(metavar="[SET]...", help="Default: the paper's 16.")
    ] = None,
) -> None:
    """Fetch benchmark sets into the user's cache."""
    from mistar.evaluation.download import download_sets

    with reporting_errors():
        print(f"the sets are in {download_sets(sets or [])}")


@app.command()
def prepare() -> None:
    """Compile everything now, on all cores, so that no later run waits for it."""
    from mistar.solvers import preparing

    with reporting_errors():
        from mistar.kernels.caching import cache_folder

        print(f"compiling {len(preparing.TASKS)} parts, unless they are in the cache", flush=True)
        for count, task in enumerate(preparing.prepare(), start=1):
            print(f"{count}/{len(preparing.TASKS)} {task}", flush=True)
        show([f"all is compiled, and kept in {cache_folder()}"])


# These parse their own arguments, and import torch only when they run.
_PASSING_ON: dict[str, Any] = {
    "context_settings": {"allow_extra_args": True, "ignore_unknown_options": True},
    "add_help_option": False,
}


@app.command(**_PASSING_ON)
def train(context: typer.Context) -> None:
    """Train a network: mistar train fit --config sd2_10x5"""
    with reporting_errors():
        from mistar.training.command import main as run

    run(context.args, "mistar train")


@app.command("test", **_PASSING_ON)
def evaluate(context: typer.Context) -> None:
    """Compare methods on sets of instances."""
    from mistar.evaluation.command import main as run

    run(context.args, "mistar test")


def main() -> None:
    gc.set_threshold(100_000)  # Loading and reading make many objects, and almost no garbage.
    try:
        app()
    finally:
        # Collecting numba's many objects on the way out would add a sixth of a second.
        gc.freeze()
