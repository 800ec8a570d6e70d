"""What a user waits for besides the search: python -m benchmarks.startup [OTHER_CHECKOUT]..."""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import median

import mistar
from benchmarks.processes import ROOT
from mistar.evaluation.tables import markdown

LIMITS = 1, 5  # seconds. Loading may take a tenth of the limit, and the rest comes on top.


def waited(checkout: Path, cache: Path, limit: int, *line: object) -> float:
    """The seconds of `mistar solve` beyond its limit."""
    command = [sys.executable, "-m", "mistar", "solve", *map(str, line), "--threads=2"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    started = time.perf_counter()
    command.append(f"--time-limit={limit}")
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started - limit


def main() -> None:
    checkouts = [ROOT, *map(Path, sys.argv[1:])]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        caches = {each: folder / str(index) for index, each in enumerate(checkouts)}
        mistar.write(mistar.generate("paired", 20, 12), folder / "small.fjs")
        mistar.write(mistar.generate("paired", 500, 20, extras=["due"]), folder / "large.json")
        example = [ROOT / "examples" / "plant.xlsx", f"--out={folder / 'plan.json'}"]
        table = [["Seconds beyond the limit", *map(str, checkouts)]]
        cold = (f"{waited(each, caches[each], 1, *example):.1f}" for each in checkouts)
        table.append(["The example, with an empty cache", *cold])
        shops = {"240 operations": folder / "small.fjs", "10,000 operations": folder / "large.json"}
        for (title, shop), limit in product(shops.items(), LIMITS):
            rounds = [
                [waited(each, caches[each], limit, shop) for each in checkouts] for _ in range(4)
            ]
            medians = (f"{median(each):.2f}" for each in zip(*rounds[1:], strict=True))
            table.append([f"{title}, {limit} s", *medians])
    print(markdown(table))


if __name__ == "__main__":
    main()
