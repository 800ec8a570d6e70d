"""How the searches scale with size, shifts and threads: python -m benchmarks.scaling"""

import statistics

import mistar
from mistar.evaluation.tables import paired_interval
from mistar.models.evolved_rules import GUIDE
from mistar.problem.generators import generate_kind
from mistar.solvers.budget import Budget
from mistar.solvers.search.sweeps import Sweeps
from mistar.solvers.watching import pausing_for_compilation

_SECONDS = 8
_TURNS = 5
_SHARES = (0.5, 0.65, 0.8)
_NUM_SHOPS = 16  # Halving the time costs under 1% of makespan, so a few shops show only chance.


def sweep_speed(kind: str) -> float:
    """Moves priced per second, on one thread."""
    start, budget = mistar.solve(generate_kind(kind, 0), "greedy", samples=1).schedule, Budget()
    sweeps = Sweeps(start.instance, budget, 1, 0)
    budget.seconds = budget.elapsed + 3
    with pausing_for_compilation(budget):
        sweeps.improved(start, GUIDE.rule("makespan", GUIDE.load()))
    return budget.iterations / 3


def annealing_cost(kind: str) -> tuple[float, float]:
    """Microseconds per iteration, and the plan's span in weeks of minutes."""
    start = mistar.solve(generate_kind(kind, 0), "greedy", samples=1)
    shop, size = start.schedule.instance, start.schedule.instance.num_operations
    # Fewer iterations than would start the sweeps.
    result = mistar.solve(shop, "tabu", init=start, iterations=min(300 * size, 200_000), threads=1)
    return 1e6 * result.seconds / result.iterations, result.makespan / (7 * 1440)


def excess_of_two_threads(kind: str) -> dict[float, tuple[float, float]]:
    """By share of one thread's time: how far two threads end above it, with a 95% interval."""
    excesses: dict[float, list[float]] = {share: [] for share in _SHARES}
    for seed in range(_NUM_SHOPS):
        shop = generate_kind(kind, seed)
        alone = mistar.solve(shop, time_limit=_SECONDS, threads=1).cost
        for share in _SHARES:
            together = mistar.solve(shop, time_limit=share * _SECONDS, threads=2).cost
            excesses[share].append(together / alone - 1)
    return {share: paired_interval(each) for share, each in excesses.items()}


def main() -> None:
    kinds = {"1,000": "tight_32x32", "10,000": "tight_100x100", "100,000": "tight_316x316"}
    # In turns, so that a spell of load on the machine hits all sizes alike.
    turns = [{size: sweep_speed(kind) for size, kind in kinds.items()} for _ in range(_TURNS)]
    speeds = {size: statistics.median(turn[size] for turn in turns) for size in kinds}
    for size, speed in speeds.items():
        print(
            f"sweeps on {size} operations: {speed / 1e6:.1f} million moves per second, "
            f"{speed / speeds['1,000']:.2f}x"
        )
    for kind in ("plant_40x12+due", "plant_400x24+due", "plant_400x3+due"):
        (plain, _), (dated, weeks) = annealing_cost(kind), annealing_cost(f"{kind}+shifts")
        print(
            f"{kind}: {plain:.1f} µs per iteration, "
            f"{dated / plain:.2f}x with shifts over {weeks:.0f} weeks"
        )
    for kind in ("tight_100x100", "paired_200x30+due"):
        for share, (excess, half) in excess_of_two_threads(kind).items():
            print(
                f"{kind}: two threads in {share:.0%} of one thread's {_SECONDS} s: "
                f"cost {excess:+.2%} ± {half:.2%}"
            )


if __name__ == "__main__":
    main()
