"""What the default solver costs: python -m benchmarks.search"""

import statistics
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import mistar
from benchmarks.processes import ROOT, measure
from mistar.problem.generators import generate_kind
from mistar.solvers.options import RULES

_COMMANDS = ("sd2_1000x10", "sd2_500x20+due", "plant_400x30+due+shifts+waits")
_SEARCHES = {"tabu search": "15000", "annealing": "150000 due shifts waits"}
# Runs in the folder of either version, and answers each line with the speed of a fresh search.
_TIMER = """
import sys, mistar
iterations, extras = int(sys.argv[1]), sys.argv[2:]
shops = [mistar.generate(kind, 20, 10, 1, extras) for kind in ("sd2", "sd1", "paired")]
for seed, _ in enumerate(sys.stdin):
    options = {"iterations": iterations, "threads": 1, "samples": 1, "seed": seed}
    runs = [mistar.solve(shop, "tabu", **options) for shop in shops]
    print(sum(run.iterations for run in runs) / sum(run.seconds for run in runs), flush=True)
"""


def iteration_cost(shop: mistar.Instance, iterations: int, rule: str = "hand") -> float:
    """Microseconds per iteration on one thread, without the cost of setting up."""
    start = mistar.solve(shop, "greedy", samples=1)
    _, short, long = (
        mistar.solve(shop, "tabu", init=start, rule=rule, iterations=count, threads=1)
        for count in (1, 1, iterations)
    )
    return 1e6 * (long.seconds - short.seconds) / long.iterations


def speed_ratio(commit: str, search: str, rounds: int = 25) -> float:
    """Iterations per second of this tree over those of a commit: the median of alternating runs."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        timers = [
            subprocess.Popen(
                [sys.executable, "-c", _TIMER, *_SEARCHES[search].split()],
                cwd=place,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            for place in (ROOT, folder)
        ]

        def speed(timer: subprocess.Popen) -> float:
            assert timer.stdout is not None
            print(file=timer.stdin, flush=True)
            return float(timer.stdout.readline())

        ratios = [speed(timers[0]) / speed(timers[1]) for _ in range(rounds + 1)]
        for timer in timers:
            timer.communicate()
    return statistics.median(ratios[1:])


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--shop", type=Path, help="also time the whole command on this file")
    parser.add_argument("--against", help="also compare iterations per second with this commit")
    arguments = parser.parse_args()
    medium = mistar.generate("sd2", 20, 10)
    for rule in RULES:
        print(
            f"200 operations, {rule} rule: "
            f"{iteration_cost(medium, 100_000, rule):.1f} µs per iteration"
        )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{kind}.json" for kind in _COMMANDS]
        for path in paths:
            mistar.write(shop := generate_kind(path.stem, 0), path)
            mistar.solve(shop, time_limit=2)  # compiles what it needs
        for path in filter(None, [*paths, arguments.shop]):
            seconds, gigabytes = measure(
                "-m",
                "mistar",
                "solve",
                path.resolve(),
                "--time-limit=3",
                f"--out={folder}/plan.json",
            )
            print(
                f"{path.name}: the whole command takes {seconds - 3:.2f} s more than its limit, "
                f"and {gigabytes:.2f} GB"
            )
    for search in _SEARCHES if arguments.against else ():
        print(
            f"{search}: iterations per second, over those of {arguments.against}: "
            f"{speed_ratio(arguments.against, search):.3f}"
        )


if __name__ == "__main__":
    main()
