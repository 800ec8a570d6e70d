"""Check the stored schedules against the downloaded instances: python -m benchmarks.records

A `.schedule` file has a line per job, and on it `machine@start` for each operation, with `/worker`
where there are workers. It holds no instance data.
"""

import re
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path

import mistar
from mistar.evaluation.sets import Entry, further_sets, load_set
from mistar.io.atomic import write_bytes
from mistar.io.console import reporting_errors

FOLDER = Path(__file__).parent
SETS = ("brandimarte_large", "behnke", "workers")


def open_instances(data: Path | None) -> Iterator[Entry]:
    """Those whose listed best value is not proven optimal."""
    for name in SETS:
        for entry in load_set(name, data):
            if name == "workers":
                yield Entry(f"workers_{entry.name}", entry.instance)
            elif entry.name in further_sets()[name]["open"]:
                yield entry


def stored_rows(shop: mistar.Instance, text: str) -> list[mistar.ScheduledOperation]:
    rows, stated = [], shop.statement()
    for key, cell in zip(shop.operation_index, text.split(), strict=True):
        machine, start, *workers = re.split("[@/]", cell)
        duration = stated.jobs[key[0]][key[1]].get(machine, 0)
        for worker in workers:
            by_worker = stated.staffing[key].get("durations", {}).get(machine, {})
            duration = by_worker.get(worker, duration)
        end = int(start) + duration
        rows.append(mistar.ScheduledOperation(*key, machine, int(start), end, workers))
    return rows


def search(entry: Entry, seconds: float, threads: int | None) -> None:
    """Keep a schedule that beats both the listed value and the stored schedule."""
    shop, path, to_beat = (
        entry.instance,
        FOLDER / f"{entry.name}.schedule",
        entry.references["reference"],
    )
    if path.exists():
        to_beat = max(int(row.end) for row in stored_rows(shop, path.read_text()))
    result = mistar.solve(shop, time_limit=seconds, threads=threads)
    print(f"{entry.name}: {result.makespan}, to beat {to_beat}", flush=True)
    if result.makespan < to_beat:
        cells = {
            row[:2]: "/".join([f"{row.machine}@{row.start}", *row.workers])
            for row in result.schedule.operations
        }
        keys = list(shop.operation_index)
        lines = (" ".join(cells[keys[each]] for each in job) for job in shop.job_operations())
        write_bytes(path, "".join(f"{line}\n" for line in lines).encode())
    if result.interrupted:
        raise KeyboardInterrupt


def verdicts(entries: list[Entry]) -> Iterator[tuple[bool, str]]:
    known = {entry.name: entry for entry in entries}
    for path in sorted(FOLDER.glob("*.schedule")):
        shop, listed = known[path.stem].instance, known[path.stem].references["reference"]
        rows = stored_rows(shop, path.read_text())
        violations, makespan = mistar.check(shop, rows), max(int(row.end) for row in rows)
        found = violations[0] if violations else f"feasible, makespan {makespan}, listed {listed}"
        yield not violations and makespan < listed, f"{path.stem}: {found}"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="as for test.py")
    parser.add_argument("--search", type=float, metavar="SECONDS", help="first look for new ones")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--only", nargs="+", help="the instances to search")
    arguments = parser.parse_args()
    with reporting_errors():
        entries = list(open_instances(arguments.data))
        for entry in entries if arguments.search else ():
            if entry.name in (arguments.only or [entry.name]):
                search(entry, arguments.search, arguments.threads)
    passed, lines = zip(*verdicts(entries), strict=True)
    print(*lines, f"{sum(passed)} of {len(entries)} open instances are beaten", sep="\n")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
