"""Compiling ahead of need, in other processes."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import numpy as np

from mistar.problem.errors import InputError
from mistar.problem.generators import generate
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.cores import available_cores
from mistar.solvers.methods import METHODS, needs_engine
from mistar.solvers.options import Options

# The textbook kernels have a second form for setups and downtime, and the engine one for staff.
_WITH_DELAYS, _WITH_STAFF = ", with setups or downtime", ", with workers or tools"
_WITH_FLOW = ", with transport, overlap, longest waits or ovens"


def _start(shop: Instance) -> Schedule:
    from mistar.solvers.rules import shuffled_solution
    from mistar.solvers.starts import earliest

    return earliest(shop, shuffled_solution(shop, np.random.default_rng(0)))


def _running(*methods: str, **settings: object) -> Callable[[Instance], None]:
    def run(shop: Instance) -> None:
        for name in methods:
            if METHODS[name].honours_constraints or not shop.constraints:
                options = Options(**{"init": "greedy", "samples": 2, "threads": 1, **settings})  # type: ignore[arg-type]
                METHODS[name].load()(shop, options, Budget(max_iterations=50), name)

    return run


def _with_elite(walks: Any, start: Schedule) -> None:
    from mistar.kernels.shop import solution_of
    from mistar.solvers.search.elite import Elite, Member

    Elite(start.instance.num_machines).add(Member((), solution_of(start), None), 1, 0)
    walks.compile()


def _annealing(shop: Instance) -> None:
    """The walk first: the process that asked is busy with the dispatcher meanwhile."""
    from mistar.kernels.randomness import new_stream
    from mistar.kernels.shop import solution_of
    from mistar.solvers.dispatcher import named_rule
    from mistar.solvers.search.annealing_settings import AnnealingSettings
    from mistar.solvers.search.annealing_walks import AnnealingWalks
    from mistar.solvers.search.elite import Task

    shop = shop.aiming_at("flow-time")
    start, rule = _start(shop), named_rule(shop, "greedy", None)
    walks = AnnealingWalks(start, Budget(), rule, 1)
    walks.walk(Task(solution_of(start), AnnealingSettings(1.0, 1.0), None, new_stream(0), 0), bool)
    _with_elite(walks, start)


def _replanning(shop: Instance) -> None:
    from mistar.solvers.api import solve

    rows = _start(shop).operations
    solve(shop, "tabu", previous=rows[:-1], now=0, iterations=2000, threads=1, change_cost=10**6)


def _relaxations(shop: Instance) -> None:
    from mistar.solvers.search.auction import auctioned
    from mistar.solvers.search.sequences import resequenced
    from mistar.solvers.search.tight_routes import fitted

    (resequenced if shop.has_flow else fitted)(_start(shop), Budget(max_iterations=100), 1, 0)
    auctioned(_start(shop.aiming_at("flow-time")), Budget(max_iterations=100), 1, 0)


def _sweeps(shop: Instance) -> None:
    from mistar.models.evolved_rules import GUIDE
    from mistar.solvers.search.sweeps import Sweeps

    shop = shop.aiming_at("flow-time")
    sweeps = Sweeps(shop, Budget(max_iterations=10_000), 1, 0)
    sweeps.improved(_start(shop), GUIDE.rule(shop.objective.name))


def _tabu(shop: Instance) -> None:
    from mistar.solvers.search.tabu_walks import TabuWalks

    _with_elite(TabuWalks(start := _start(shop), Budget(), "hand", None), start)


def _environments(shop: Instance) -> None:
    from mistar.env.fixed_shapes import FixedSearches, Shapes

    _running("mistar")(shop)
    FixedSearches([_start(shop)], Shapes(shop.num_operations, shop.num_machines, 4), 0)


_WORK: dict[str, Callable[[Instance], None]] = {
    "annealing": _annealing,
    "replanning": _replanning,
    "the dispatcher": _running("dispatch", "rebuild", parallel=2),
    "tabu search": _tabu,
    "sweeps": _sweeps,
    "starts for large shops": _relaxations,
    "rules and baselines": _running("greedy", "spt", "gd", "2sga"),
    "the learned policy": _environments,
}
_FOR_STAFF = "annealing", "replanning", "the dispatcher", "starts for large shops"
TASKS = [*_WORK, *(work + _WITH_DELAYS for work in ("tabu search", "rules and baselines"))]
_FORMS = _WITH_STAFF, _WITH_FLOW, _WITH_STAFF + _WITH_FLOW
TASKS += [work + form for form in _FORMS for work in _FOR_STAFF]
FOR_RESEARCH = [each for each in TASKS if each.startswith(("rules and", "the learned policy"))]


def _launch(tasks: list[str]) -> subprocess.Popen:
    # The path is passed on, because a checkout need not be installed.
    program = "import sys; sys.path.insert(0, sys.argv[1]); "
    program += f"from {__name__} import run; run(sys.argv[2:])"
    line = [sys.executable, "-c", program, str(Path(__file__).parents[2]), *tasks]
    return subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def run(tasks: list[str]) -> None:
    for task in tasks:
        forms = {_WITH_DELAYS: "setups", _WITH_STAFF: "crews", _WITH_FLOW: "longest_waits"}
        extras = [extra for form, extra in forms.items() if form in task]
        _WORK[task.partition(",")[0]](generate("sd2", 6, 4, 0, extras))


def prepare() -> Iterator[str]:
    """Compile all kernels, with one process per core. Yield each task as it is done."""
    from mistar.kernels.caching import cache_folder

    if cache_folder() is None:
        raise InputError("no cache folder can be written; name one with NUMBA_CACHE_DIR")

    def finished(task: str) -> str:
        with _launch([task]) as process:
            _, errors = process.communicate()
        if process.returncode:
            raise InputError(f"{task}: compiling failed: {errors.strip().rpartition(chr(10))[2]}")
        return task

    # The other tasks of a form need its annealing, and beside that would only wait for it.
    tasks = sorted(TASKS, key=lambda task: not task.startswith("annealing"))
    pool = ThreadPoolExecutor(available_cores())
    try:
        for each in as_completed([pool.submit(finished, task) for task in tasks]):
            yield each.result()
    finally:
        pool.shutdown(cancel_futures=True)


def helper_for(shop: Instance) -> subprocess.Popen:
    """A process that compiles the search of `auto` and `tabu`, while this one builds the start."""
    if needs_engine(shop):
        return _launch(["annealing" + _WITH_STAFF * shop.is_staffed + _WITH_FLOW * shop.has_flow])
    return _launch(["tabu search" + _WITH_DELAYS * bool(shop.setups or len(shop.downtime))])
