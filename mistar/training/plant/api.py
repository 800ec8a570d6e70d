"""`learn`: weights for one plant, from its past order books. Only a call loads torch."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from mistar.io.atomic import write_bytes
from mistar.io.notices import notice
from mistar.io.shop_sets import read_in_order
from mistar.models.plant_weights import NETWORK, DispatchWeights, routes_of
from mistar.models.weight_files import Weights
from mistar.problem.constraints.pins import Pins
from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError, located
from mistar.problem.instance import Instance
from mistar.solvers.api import run
from mistar.solvers.budget import Budget
from mistar.solvers.learned_plant import are_shipped, why_another_plant
from mistar.solvers.methods import require_suitable
from mistar.solvers.options import Options
from mistar.solvers.watching import pausing_for_compilation, stopping_on_interrupt
from mistar.training.plant.books import Books
from mistar.training.plant.learning import Learning, require_weight_output
from mistar.training.plant.verdict import compare

Source = Instance | str | PathLike[str]
DEFAULT_TIME_LIMIT = 300.0
_CHECKING, _FOR_FIRST_PLANS = 0.15, 0.3  # of the time, and of the check's
_FIRST_BOOKS, _SEARCHED_BOOKS = 24, 8
_MOST_FOR_FIRST, _MOST_FOR_SEARCH = 0.25, 2.0  # seconds of a plan in the check
_SEARCH_LENGTH, _MOST_SEARCHED = 100, 500_000  # or else iterations: per operation, and in all


def learn(
    shops: Source | Iterable[Source],
    out: str | PathLike[str] | None = None,
    *,
    time_limit: float | None = None,
    objective: str | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    display: bool = False,
) -> Learning:
    """Learn a plant, and check the result. Ctrl-C ends it and keeps what is learned so far.

    Parameters
    ----------
    shops
        Its past order books, oldest first: instances, files, or folders of them. One is enough.
    out
        A .safetensors file to write the weights to.
    time_limit
        Seconds, the check included. Default: 300, or none if `iterations` is given.
    objective
        As for `solve`.
    iterations
        Steps of training. Alone, an equal seed and thread count give equal weights.
    seed
        The seed of all random choices.
    threads
        Default: all cores.
    display
        Show progress on standard error.
    """
    options = options_of(time_limit, objective, iterations, seed, threads)
    if out is not None:
        require_weight_output(Path(out))
    learning = learned_from(books_of(_named(shops), options), options, display)
    if out is not None:
        write(learning, Path(out))
    return learning


def _holds_a_gain(path: Path) -> bool:
    with suppress(InputError):
        return not are_shipped(DispatchWeights.load(path))
    return False


def write(learning: Learning, out: Path) -> bool:
    """An interrupted run that has shown no gain leaves an earlier file alone."""
    is_shown = learning.gained and learning.first_gain is not None
    if learning.interrupted and not is_shown and out.exists():
        notice(f"{out} stays as it was")
        return False
    with stopping_on_interrupt(Budget()):  # a second Ctrl-C must not cost the file
        if _holds_a_gain(out):
            spare = out.with_suffix(".previous.safetensors")
            older = ", in place of what that held" * spare.exists()
            write_bytes(spare, out.read_bytes())
            notice(f"what {out} had learned before is kept in {spare}{older}")
        learning.save(out)
    return True


def options_of(
    time_limit: float | None,
    objective: str | None,
    iterations: int | None,
    seed: int,
    threads: int | None,
) -> Options:
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_TIME_LIMIT
    return Options(time_limit, iterations, seed=seed, threads=threads, objective=objective)


def _named(shops: Source | Iterable[Source]) -> list[tuple[str, Instance]]:
    named: list[tuple[str, Instance]] = []
    is_one = isinstance(shops, str) or not isinstance(shops, Iterable)
    for number, each in enumerate([shops] if is_one else shops, start=1):  # type: ignore[arg-type]
        if isinstance(each, Instance):
            named.append((each.name or f"order book {number}", each))
        elif isinstance(each, str | PathLike):
            named += read_in_order([each])
        else:
            raise InputError(f"learn needs instances, files or folders, not {type(each).__name__}")
    if not named:
        raise InputError("learn needs at least one order book")
    return named


def books_of(named: list[tuple[str, Instance]], options: Options) -> Books:
    books = []
    for name, shop in named:
        with located(name):
            if shop.parts.keys() & {Reports, Pins}:
                notice("learning leaves progress and pins aside, and plans each order book whole")
            books.append(book := shop.without(Reports, Pins).aiming_at(options.objective))
            require_suitable("dispatch", Options(), book.constraints)
            if book.objective.name != (first := books[0].objective.name):
                raise InputError(
                    f"its objective is {book.objective.name}, but that of {named[0][0]} is "
                    f"{first}; one of them lacks due dates, so leave it out, or name an objective"
                )
    last = DispatchWeights({}, names := books[-1].machine_names, None, routes_of(books[-1:], names))
    for (name, _), book in zip(named, books, strict=True):
        if why_another_plant(book, last):
            notice(f"{name} seems to be of another plant than {named[-1][0]}; learn each by itself")
            break
    return Books(books, options.seed, [Path(name).name for name, _ in named])


def _search_iterations(books: Books) -> int:
    return min(_SEARCH_LENGTH * books.size, _MOST_SEARCHED)


def _train(books: Books, options: Options, budget: Budget, display: bool) -> Weights:
    with budget.paused():
        from mistar.training.dispatch import DispatchModule
        from mistar.training.plant.fitting import SETTINGS, fit
        from mistar.training.plant.progress import Progress

        first, compiling = books.given[0], Options(iterations=_search_iterations(books), samples=1)
        budget.interrupted |= run(first, "auto", compiling).interrupted
    module = DispatchModule(
        warm_start=NETWORK,
        objective=first.objective.name,
        machines=books.machines,
        seed=options.seed,
        threads=options.num_workers,
        **SETTINGS,  # type: ignore[arg-type]
    )
    progress = Progress(budget, books.batch(0, 4), display=display)
    progress.say("learning (Ctrl-C stops, and keeps what is learned)")
    fit(module, books, budget, options.iterations, progress.report)
    progress.say("checking")
    return module.weights()


def learned_from(books: Books, options: Options, display: bool) -> Learning:
    budget = Budget(options.seconds)
    with stopping_on_interrupt(budget), pausing_for_compilation(budget):
        with budget.phase(1 - _CHECKING):
            weights = _train(books, options, budget, display)
        is_trained = weights.provenance["epochs"] > 0
        if (interrupted := budget.interrupted) and not is_trained:
            raise KeyboardInterrupt
        learned, seconds = DispatchWeights.of(weights, ""), _CHECKING * options.seconds
        quick = min(_FOR_FIRST_PLANS * seconds / (2 * _FIRST_BOOKS), _MOST_FOR_FIRST)
        long = min((1 - _FOR_FIRST_PLANS) * seconds / (2 * _SEARCHED_BOOKS), _MOST_FOR_SEARCH)
        if options.time_limit is None:
            count = _search_iterations(books)
            firsts = replace(options, samples=16)
            searches, effort = replace(firsts, iterations=count), f"{count:,} iterations"
        else:
            firsts = replace(options, time_limit=quick, iterations=None)
            searches, effort = replace(firsts, time_limit=long), f"{long:.2g} s"
        budget.interrupted = False  # The first plans are checked in moments.
        with budget.phase(2 * _FOR_FIRST_PLANS):
            first = compare(
                books.for_checking(_FIRST_BOOKS * is_trained), learned, "dispatch", firsts, budget
            )
        budget.interrupted |= interrupted
        searched = compare(
            books.for_checking(_SEARCHED_BOOKS * is_trained), learned, "auto", searches, budget
        )
    signs = first.sign, searched.sign
    is_unchecked = budget.interrupted and not first.is_measured
    if not (gained := (1 in signs and -1 not in signs) or is_unchecked):
        shipped = DispatchWeights.load(NETWORK).arrays
        weights.arrays = {
            name: np.zeros_like(each) for name, each in weights.arrays.items()
        } | shipped
    weights.provenance["routes"] = routes_of(books.given, books.machines)
    checked = first, searched, effort, len(books.given), books.held_out_names
    return Learning(weights, gained, budget.interrupted, budget.elapsed, *checked)
