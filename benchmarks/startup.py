"""What a user waits for besides the search: python -m benchmarks.startup [OTHER_CHECKOUT]..."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import mistar
from benchmarks.processes import ROOT
from mistar.evaluation.tables import markdown

LIMIT = 1  # seconds of search


def waited(checkout: Path, cache: Path, *line: object) -> float:
    """The seconds of `mistar solve` beyond its limit."""
    command = [sys.executable, "-m", "mistar", "solve", *map(str, line), "--threads=2"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    started = time.perf_counter()
    command.append(f"--time-limit={LIMIT}")
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started - LIMIT


def main() -> None:
    checkouts = [ROOT, *map(Path, sys.argv[1:])]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        caches = {each: folder / str(index) for index, each in enumerate(checkouts)}
        mistar.write(mistar.generate("paired", 20, 12), folder / "small.fjs")
        mistar.write(mistar.generate("paired", 500, 20, extras=["due"]), folder / "large.json")
        example = [ROOT / "examples" / "plant.xlsx", f"--out={folder / 'plan.json'}"]
        table = [["Seconds beyond the limit", *map(str, checkouts)]]
        cold = (f"{waited(each, caches[each], *example):.1f}" for each in checkouts)
        table.append(["The example, with an empty cache", *cold])
        for title, shop in (("240 operations", "small.fjs"), ("10,000 operations", "large.json")):
            rounds = [
                [waited(each, caches[each], folder / shop) for each in checkouts] for _ in range(6)
            ]
            table.append(
                [title, *(f"{median(each):.2f}" for each in zip(*rounds[1:], strict=True))]
            )
    print(markdown(table))


if __name__ == "__main__":
    main()
