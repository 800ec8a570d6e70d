"""Short runs on plants beside long ones: python -m benchmarks.plants SHOP... [--against FOLDER]"""

import json
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path
from statistics import mean

from benchmarks.processes import ROOT
from mistar.evaluation.tables import markdown


def cost_of(checkout: Path, shop: Path, seconds: float, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder) / "plan.json"
        command = [sys.executable, "-m", "mistar", "solve", str(shop.resolve()), f"--out={plan}"]
        command += ["--threads=2", f"--time-limit={seconds}", *options]
        run = subprocess.run(command, cwd=checkout, check=False, capture_output=True, text=True)
        if run.returncode:  # as when a shop is too large for CP-SAT
            print(run.stderr, end="", file=sys.stderr)
            return float("nan")
        return json.loads(plan.read_text(encoding="utf-8"))["cost"]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("shops", type=Path, nargs="+")
    parser.add_argument("--against", type=Path, help="the checkout of another version")
    parser.add_argument("--long", action="store_true", help="also ten minutes, and the baselines")
    arguments = parser.parse_args()
    runs = []
    for seed, limits in enumerate([(10, 40, 100), (10, 40), (10,)]):
        runs.append(("10 s", ROOT, 10, [f"--seed={seed}"]))
        for limit in limits if arguments.against else ():
            runs.append((f"Other, {limit} s", arguments.against, limit, [f"--seed={seed}"]))
    if arguments.long:
        runs.append(("600 s", ROOT, 600, []))
        runs.append(("Hand rule", ROOT, 10, ["--method=greedy"]))
        runs.append(("cpsat, 60 s", ROOT, 60, ["--method=cpsat", "--init=greedy"]))
    table = [["Shop", *dict.fromkeys(title for title, *_ in runs)]]
    for shop in arguments.shops:
        costs = defaultdict(list)
        for title, checkout, limit, options in runs:
            costs[title].append(cost_of(checkout, shop, limit, *options))
            print(shop.name, title, *options, costs[title][-1], file=sys.stderr)
        table.append([shop.name, *(f"{mean(each):,.0f}" for each in costs.values())])
    print(markdown(table))


if __name__ == "__main__":
    main()
