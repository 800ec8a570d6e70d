"""What calm replanning keeps of a free one's gain: python -m benchmarks.replanning

Without arguments, generated plants meet each kind of trouble, at several multiples of the default
change cost. With `--plants`, those are replanned at `--now`, with and without the `--trouble`.
"""

import math
import warnings
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

import mistar
from mistar.evaluation.tables import markdown

_THREADS, _DAY = 2, 1440
_NOW = 2 * _DAY + 300
Trouble = Callable[[mistar.Model, mistar.Result, Generator], None]


def rush_orders(model: mistar.Model, plan: mistar.Result, random: Generator) -> None:
    for number, source in enumerate(random.choice(model.jobs, 4)):
        job = model.add_job(f"rush {number}", due=_NOW + 3 * _DAY, weight=8)
        for name, durations in model.stated.jobs[str(source)].items():
            model.add_operation(job, name, durations)


def breakdown(model: mistar.Model, plan: mistar.Result, random: Generator) -> None:
    rows = [row for row in plan.schedule.operations if _NOW < float(row.start) < _NOW + 3 * _DAY]
    model.add_downtime(rows[random.integers(len(rows))].machine, _NOW - 600, _NOW + 3 * _DAY)


def overruns(model: mistar.Model, plan: mistar.Result, random: Generator) -> None:
    """Of what was to end last, a part is still running."""
    begun = [row for row in plan.schedule.operations if float(row.start) < _NOW]
    latest = {row.machine: row for row in begun}
    furthest = {row.job: row for row in begun}
    for row in begun:
        if row is latest[row.machine] is furthest[row.job] and random.random() < 0.5:
            left = int(random.integers(60, 600))
            model.set_progress(row[:2], "running", machine=row.machine, start=row.start, left=left)
        else:
            model.set_progress(row[:2], "done", machine=row.machine, end=min(float(row.end), _NOW))


def late_material(model: mistar.Model, plan: mistar.Result, random: Generator) -> None:
    rows = [row for row in plan.schedule.operations if _NOW < float(row.start) < _NOW + 2 * _DAY]
    for place in random.choice(len(rows), 6):
        model.change_operation(rows[place][:2], release=_NOW + int(random.integers(2, 5)) * _DAY)


def bad_morning(model: mistar.Model, plan: mistar.Result, random: Generator) -> None:
    for trouble in (rush_orders, breakdown, breakdown, late_material):
        trouble(model, plan, random)


TROUBLES: list[Trouble] = [rush_orders, breakdown, overruns, late_material, bad_morning]


def shares(result: mistar.Result, free: mistar.Result, fewest: mistar.Result) -> list[float]:
    """Of a free replan's changes, and of what it gains over the fewest changes."""
    gain = (fewest.cost - result.cost) / max(fewest.cost - free.cost, 1)
    return [100 * (result.changes or 0) / max(free.changes or 0, 1), 100 * gain]


def on_generated(count: int, seconds: float, multiples: list[float]) -> list[list[str]]:
    found = []
    for seed in range(count):
        shop, trouble = mistar.generate("orders", 400, 30, seed), TROUBLES[seed % len(TROUBLES)]
        plan, model = (
            mistar.solve(shop, time_limit=seconds, threads=_THREADS),
            mistar.Model.from_instance(shop),
        )
        trouble(model, plan, np.random.default_rng(seed))

        def replan(cost: float | None, limit: float = seconds) -> mistar.Result:
            run: dict[str, Any] = {"previous": plan, "now": _NOW, "threads": _THREADS}  # noqa: B023
            return mistar.solve(model.build(), change_cost=cost, time_limit=limit, **run)  # noqa: B023

        usual = replan(None, 0).facts()["change_cost"]
        free, fewest = replan(0), replan(math.inf, seconds / 5)
        found.append([shares(replan(usual * each), free, fewest) for each in multiples])
        print(trouble.__name__, fewest.cost, free.cost, np.round(found[-1]).tolist(), flush=True)
    means = np.mean(found, axis=0)
    rows = [
        [f"{at:g}", *(f"{each:.0f}%" for each in row)]
        for at, row in zip(multiples, means, strict=True)
    ]
    return [["Times the default", "Of the free changes", "Of the free gain"], *rows]


def on_plants(plants: list[Path], trouble: Path, now: str, seconds: float) -> list[list[str]]:
    table = [
        [
            "Plant",
            "Fewest changes",
            "Default",
            "Free",
            "Of its changes",
            "Of its gain",
            "Nothing new",
        ]
    ]
    for plant in plants:
        calm, hit = mistar.read(plant), mistar.read(plant, table=sorted(trouble.iterdir()))
        plan = mistar.solve(calm, time_limit=seconds, threads=_THREADS)
        run: dict[str, Any] = {
            "previous": plan,
            "now": now,
            "time_limit": seconds,
            "threads": _THREADS,
        }
        fewest, usual, free = (
            mistar.solve(hit, change_cost=each, **run) for each in (math.inf, None, 0)
        )
        quiet = mistar.solve(calm, **run)
        table.append(
            [
                plant.name,
                *(f"{each.cost:,} with {each.changes:,}" for each in (fewest, usual, free)),
                *(f"{each:.0f}%" for each in shares(usual, free, fewest)),
                f"{quiet.changes} changes save {1 - quiet.cost / plan.cost:.1%}",
            ]
        )
    return table


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=Path, nargs="+")
    parser.add_argument("--trouble", type=Path, help="a folder of tables")
    parser.add_argument("--now", default="2027-03-10 05:00")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--count", type=int, default=10, help="of generated plants")
    parser.add_argument("--multiples", type=float, nargs="+", default=[0.25, 0.5, 1, 2, 4])
    given = parser.parse_args()
    warnings.simplefilter("ignore", mistar.InputNotice)
    if given.plants:
        print(markdown(on_plants(given.plants, given.trouble, given.now, given.seconds)))
    else:
        print(markdown(on_generated(given.count, given.seconds, given.multiples)))


if __name__ == "__main__":
    main()
