"""What reading joined CSV files costs: python -m benchmarks.reading [OTHER_CHECKOUT]"""

import itertools
import random
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.processes import ROOT, measure

_STEPS, _CENTRES = 10, 20


def write_export(folder: Path, num_operations: int) -> None:
    """Dated orders, a routing for every fifth of them, and work centres of three machines."""
    draw, num_orders = random.Random(0), num_operations // _STEPS
    tables = {
        "orders": ["order,product,quantity,due_date"],
        "routings": ["product,step,work_centre,setup_minutes,minutes_per_piece"],
        "machines": ["work_centre,count", *(f"C{centre},3" for centre in range(_CENTRES))],
    }
    for order in range(num_orders):
        due = f"2027-{draw.randint(3, 12):02}-15"
        tables["orders"].append(f"WO{order},P{order // 5},{draw.randint(5, 200)},{due}")
    for product, step in itertools.product(range(num_orders // 5), range(_STEPS)):
        times = f"{draw.randint(0, 60)},{draw.randint(1, 40) / 4}"
        tables["routings"].append(f"P{product},{step},C{draw.randrange(_CENTRES)},{times}")
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))


def write_operations(folder: Path, num_operations: int) -> None:
    """One table, with a row for each operation and machine."""
    draw, lines = random.Random(0), ["job,step,machine,minutes,due"]
    for job, step in itertools.product(range(num_operations // _STEPS), range(_STEPS)):
        for machine in draw.sample(range(_CENTRES), 2):
            lines.append(f"WO{job},{step},M{machine},{draw.randint(1, 99)},{1000 + job}")
    (folder / "operations.csv").write_text("\n".join(lines))


def main() -> None:
    checkouts = [ROOT, *map(Path, sys.argv[1:])]
    cases = [(write_export, size) for size in (100, 10_000, 30_000, 100_000)]
    for write, size in [*cases, (write_operations, 100_000)]:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), size)
            script = f"import mistar; mistar.read({folder!r}, start='2027-03-01')"
            runs = [[measure("-c", script, folder=each) for each in checkouts] for _ in range(3)]
        figures = (
            f"{median(seconds for seconds, _ in own):.2f} s and {own[0][1]:.2f} GB"
            for own in zip(*runs, strict=True)
        )
        print(
            f"{write.__name__}, {size:,} operations, with Python's start:",
            ", against ".join(figures),
        )


if __name__ == "__main__":
    main()
