"""What learning a plant gains: python -m benchmarks.learning PLANT... --keep FOLDER

A plant is a folder with the order books `past` and `coming`. Weights that are kept are not learned
again. Each figure is the change in cost from the shipped weights, over the coming books.
"""

from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

import mistar
from mistar.evaluation.tables import markdown, paired_interval
from mistar.io.shop_sets import read_shops
from mistar.models.plant_weights import route_marks
from mistar.models.weight_files import save_weights
from mistar.problem.redrawing import Orders
from mistar.solvers.budget import Budget
from mistar.training.dispatch import DispatchModule
from mistar.training.plant.books import Books
from mistar.training.plant.fitting import SETTINGS, fit

_THREADS = 2
_DRIFT, _IN_DEMAND = 1 / 3, 0.1  # of the orders and the load, and of the products
LEARNERS = "all", "one", "hand"


def learn(learner: str, past: list[mistar.Instance], seconds: float, path: Path) -> None:
    if learner != "hand":
        books = past if learner == "all" else past[-1:]
        print(mistar.learn(books, path, time_limit=seconds, threads=_THREADS), flush=True)
        return
    own = Books(past, 0)
    plant = {"objective": past[0].objective.name, "machines": own.machines}
    module = DispatchModule(learned=False, threads=_THREADS, **plant, **SETTINGS)  # type: ignore[arg-type]
    fit(module, own, Budget(seconds), None, lambda _: None)
    save_weights(module.weights(), path)


def drifted(book: mistar.Instance, number: int) -> mistar.Instance:
    """A third of the orders go to a tenth of the products, and the load rises or falls as much."""
    random, orders = np.random.default_rng(number), Orders(book)
    marks = dict(zip(book.job_names, route_marks(book, book.machine_names), strict=True))
    products = np.array([marks[jobs[0]] for jobs in orders.jobs])
    kinds = random.permutation(np.unique(products))
    wanted = np.isin(products, kinds[: max(int(_IN_DEMAND * len(kinds)), 1)])
    chances = (1 - _DRIFT) / len(products) + _DRIFT * wanted / wanted.sum()
    return orders.drawn(random, 1 + _DRIFT * (-1) ** number, chances)


def changes(books: list[mistar.Instance], files: dict[str, Path], run: dict[str, Any]) -> list[str]:
    costs = defaultdict(list)
    for book in books:
        costs[""].append(mistar.solve(book, threads=_THREADS, **run).cost)
        for learner, path in files.items():
            own: dict[str, Any] = {"learned": path}
            if learner == "hand":  # without the shipped network as its rival
                own = (
                    {"checkpoint": path}
                    if "method" in run
                    else {"init": "dispatch", "init_checkpoint": path}
                )
            costs[learner].append(mistar.solve(book, threads=_THREADS, **run, **own).cost)
    shipped = np.array(costs.pop(""))
    found = (paired_interval(100 * (each - shipped) / fmean(shipped)) for each in costs.values())
    return [f"{fmean(shipped):,.0f}", *(f"{mean:+.1f} ± {half:.1f}%" for mean, half in found)]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("plants", type=Path, nargs="+")
    parser.add_argument("--keep", type=Path, required=True, help="a folder for the weights")
    parser.add_argument("--learners", nargs="+", choices=LEARNERS, default=LEARNERS)
    parser.add_argument("--seconds", type=float, default=300, help="of each learning")
    parser.add_argument("--limits", type=float, nargs="+", default=[2, 10], help="of auto")
    arguments = parser.parse_args()
    arguments.keep.mkdir(exist_ok=True)
    table = [["Plant", "Plan", "Shipped", *arguments.learners]]
    for plant in arguments.plants:
        past, coming = (list(read_shops([plant / each]).values()) for each in ("past", "coming"))
        files = {
            each: arguments.keep / f"{plant.name}_{each}.safetensors" for each in arguments.learners
        }
        for learner, path in files.items():
            if not path.exists():
                learn(learner, past, arguments.seconds, path)
        others = [drifted(book, number) for number, book in enumerate(coming)]
        runs: dict[str, dict[str, Any]] = {"First plan": {"method": "dispatch"}}
        runs |= {f"{limit:g} s": {"time_limit": limit} for limit in arguments.limits}
        cases = [(title, coming, run) for title, run in runs.items()]
        cases += [(f"{title}, drifted", others, run) for title, run in list(runs.items())[:2]]
        for title, books, run in cases:
            table.append([plant.name, title, *changes(books, files, run)])
            print(*table[-1], flush=True)
    print(markdown(table))


if __name__ == "__main__":
    main()
