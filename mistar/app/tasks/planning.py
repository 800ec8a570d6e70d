"""The solver's tasks."""

import gzip
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mistar.advice.edits import Pin
from mistar.app.sources import Draft, Export, Plan
from mistar.app.store import packed
from mistar.app.tasks import plans
from mistar.app.tasks.exports import without_folders
from mistar.app.workers import Line
from mistar.io.schedules.replan import Replan, changes_in_words, differences
from mistar.io.schedules.summary import headline, replan_in_words
from mistar.io.schedules.writing import json_bytes
from mistar.io.shops.template import example_bytes
from mistar.io.shops.writing import clock_facts
from mistar.plots.chart_data import LAYOUT, chart_data
from mistar.problem.constraints.progress import Reports
from mistar.problem.errors import InputError
from mistar.solvers import preparing
from mistar.solvers.adjusting import adjusted
from mistar.solvers.api import solve
from mistar.solvers.progress import Progress
from mistar.solvers.result import Result
from mistar.solvers.watching import on_first_compilation

_LEAST_PAUSE, _PAUSE_PER_CHART = 0.5, 20  # so drawing takes at most 5% of one thread


@contextmanager
def telling_of_compilation(line: Line) -> Iterator[None]:
    with on_first_compilation(lambda: line.tell(is_compiling=True)):
        yield


def plan(
    line: Line, draft: Draft, options: dict[str, Any], published: Plan | None, weights: bytes | None
) -> dict[str, Any]:
    """A first plan, a replan, or the old plan mended around a pin."""
    pin = Pin(**options["pin"]) if "pin" in options else None
    reading, (shop, now, lapsed), old = plans.drafted(draft, pin)
    if now is None and Reports.LABEL in reading.instance.constraints:
        raise InputError("the data reports work that has begun, so say what time it is now")
    is_calm = old is not None and bool(pin or options.get("replan"))
    if now is None and (is_calm or Reports.LABEL in shop.constraints):
        now = (old and old.now) or 0
    settings = {key: own for key, own in options.items() if key not in ("pin", "replan", "now")}
    if old is not None and now is not None:
        settings = {"previous": old, **({} if is_calm else {"change_cost": 0}), **settings}
    with telling_of_compilation(line), TemporaryDirectory() as folder:
        if pin and old is not None and draft.plan:
            shop = shop.aiming_at(draft.plan.summary["objective"])
            result = adjusted(shop, old, now or 0, (pin.job, pin.operation), line.stop)
        else:
            if weights and settings.get("method", "auto") in ("auto", "dispatch"):
                settings["learned"] = Path(folder, "what was learned")
                settings["learned"].write_bytes(gzip.decompress(weights))
            watch = _watcher(line, reading.products)
            result = solve(shop, now=now, on_progress=watch, stop=line.stop, **settings)
    words, rows = [] if pin else replan_in_words(result), result.schedule.rows(exactly=True)
    if result.now is not None and (base := plans.rows_for(published, shop) if published else old):
        found = differences(base, rows)
        replan = result.replan or Replan(*found, 0, result.cost, None)
        replan = replace(replan, changes=found[0], num_moved=found[1], old_ends=found[2])
        result = replace(result, replan=replan)
    notices = list(map(without_folders, line.notices()))
    plans.remembered(document := packed(json_bytes(result)), shop, rows)
    return {
        "summary": _summary(result) | {"words": words, "notices": notices},
        "lapsed": lapsed,
        "shop": plans.packed_shop(shop),
        "plan": document,
        "chart": plans.packed_chart(result, reading.products),
    }


def _summary(result: Result) -> dict[str, Any]:
    return {
        **{key: getattr(result, key) for key in ("cost", "objective", "status", "interrupted")},
        "head": headline(result.schedule),
        "changes": result.replan and changes_in_words(result.replan.changes),
        "clock": clock_facts(result.schedule.instance),
        "layout": LAYOUT,
    }


def _watcher(line: Line, products: dict[str, str]) -> Callable[[Progress], None]:
    next_chart, shown = 0.0, None

    def watch(progress: Progress) -> None:
        nonlocal next_chart, shown
        line.tell(cost=progress.cost, seconds=progress.seconds)
        if progress.cost != shown and (began := time.monotonic()) >= next_chart:
            if not (schedule := progress.schedule).score.is_fit:
                return
            line.tell(chart=plans.packed_json(chart_data(schedule, (), products)))
            pause = max(_PAUSE_PER_CHART * (time.monotonic() - began), _LEAST_PAUSE)
            next_chart, shown = began + pause, progress.cost

    return watch


def warm_up(line: Line) -> None:
    """Load what a plant needs for a plan and a replan."""
    draft = Draft(Export("", [("plant.xlsx", packed(example_bytes("plant")))], {}), [], None)
    with telling_of_compilation(line):
        shop = plans.drafted(draft)[1].shop
        rows = solve(shop, iterations=2000, samples=2, stop=line.stop).schedule.rows(exactly=True)
        if not line.stop.is_set():
            solve(shop, previous=rows[:-1], now=0, iterations=2000, change_cost=10**6)


def compile_the_rest(line: Line) -> None:
    with telling_of_compilation(line):
        preparing.run([each for each in preparing.TASKS if each not in preparing.FOR_RESEARCH])
