"""What reading joined CSV files costs: python -m benchmarks.reading"""

import itertools
import random
import tempfile
from pathlib import Path

from benchmarks.processes import measure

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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for size in (100, 10_000, 30_000, 100_000):
            write_export(Path(folder), size)
            script = (
                f"import mistar; assert mistar.read({folder!r}, "
                f"start='2027-03-01').num_operations == {size}"
            )
            seconds, gigabytes = measure("-c", script)
            print(
                f"{size:,} operations: {seconds:.2f} s and {gigabytes:.2f} GB, with Python's start"
            )


if __name__ == "__main__":
    main()
