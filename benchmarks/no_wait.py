"""Lawrence's shops where no step may wait, beside CP-SAT: python -m benchmarks.no_wait"""

from argparse import ArgumentParser
from statistics import mean

import mistar
from mistar.evaluation.sets import load_set


def without_waiting(shop: mistar.Instance) -> mistar.Instance:
    model = mistar.Model.from_instance(shop)
    for operation in model.operations:
        model.change_operation(operation, max_wait=0)
    return model.build()


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take one shop in so many")
    gaps = []
    for entry in load_set("lawrence")[:: parser.parse_args().every]:
        shop = without_waiting(entry.instance)
        ours = mistar.solve(shop, time_limit=5, threads=2)
        theirs = mistar.solve(shop, "cpsat", init="greedy", time_limit=60, threads=2)
        gaps.append(ours.cost / theirs.cost - 1)
        print(f"{entry.name}: auto {ours.cost}, cpsat {theirs.cost} ({theirs.status})", flush=True)
    print(f"mean gap {mean(gaps):+.2%}, from {min(gaps):+.2%} to {max(gaps):+.2%}")


if __name__ == "__main__":
    main()
