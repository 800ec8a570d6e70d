"""The checker's view of begun work: it may break any rule, but not what was reported of it."""

from collections.abc import Iterator

from mistar.problem.constraints.downtime import Downtime
from mistar.problem.constraints.open_time import OpenTime
from mistar.problem.constraints.progress import AS_PLANNED, DONE, RUNNING, Reports
from mistar.problem.entries import Entries, Entry
from mistar.problem.instance import Instance
from mistar.problem.rows import Rows
from mistar.problem.times import Exact, plain


def fact_violations(shop: Instance, entries: Entries, rows: Rows) -> Iterator[str]:
    reports, now = shop.parts.get(Reports), rows.now
    if reports is None and now is None:
        return
    hours, keys = shop.calendars.open_times(shop), list(shop.operation_index)
    # A step that is done ends all before it, whatever those report.
    ended = reports.says(DONE) | reports.says(AS_PLANNED) if reports else None
    is_over = [] if ended is None else shop.precedences.with_earlier(ended).tolist()
    for entry in entries.values():
        if not entry.has_begun:
            if now is not None and entry.start < now:
                yield (
                    f"{entry.label} starts at {shop.when(entry.start)}, before the replanning at "
                    f"{shop.when(now)}, but is not reported as begun"
                )
            continue
        report = reports.report(shop, entry.operation) if reports else {}
        if report.get("status") == RUNNING and is_over[entry.operation]:
            report = {key: each for key, each in report.items() if key in ("machine", "start")}
        if entry.machine is None:
            yield f"{entry.label} is on a machine that the shop does not have"
            continue
        yield from _contradictions(shop, entry, report, now)
        if now is not None and entry.end > now and report.get("status") != DONE:
            left = rows.begun.get(keys[entry.operation])
            if reports and "left" in report:
                left = shop.exact_time(reports.left_on(shop, entry.operation, entry.machine))
            yield from _haste(shop, entry, hours.get(entry.machine), now, left)


def _contradictions(shop: Instance, entry: Entry, report: dict, now: Exact | None) -> Iterator[str]:
    assert entry.machine is not None
    machine, status = shop.machine_names[entry.machine], report.get("status")
    if report.get("machine", machine) != machine:
        yield f"{entry.label} is reported on machine {report['machine']!r}, not on {machine!r}"
    if entry.end < entry.start or report.get("start", entry.start) != entry.start:
        began = shop.when(report.get("start", entry.start))
        yield f"{entry.label} began at {began}, but runs {entry.span(shop)}"
    if status == DONE and (
        report.get("end", entry.end) != entry.end or (now is not None and entry.end > now)
    ):
        moment = f" at {shop.when(report['end'])}" if "end" in report else ""
        yield f"{entry.label} is reported as done{moment}, but runs {entry.span(shop)}"
    if status == RUNNING and report.get("left") and now is not None and entry.end <= now:
        yield f"{entry.label} is reported as still running, but ends at {shop.when(entry.end)}"


def _haste(
    shop: Instance, entry: Entry, hours: OpenTime | None, now: Exact, left: Exact | None
) -> Iterator[str]:
    """Running work needs the time that it has left, in which its machine is open and not down."""

    def open_time(start: Exact, end: Exact) -> Exact:
        return 0 if end <= start else hours.between(start, end) if hours else end - start

    since, downtime, options = now, shop.parts[Downtime], shop.options(entry.operation)
    if left is None:
        since, left = entry.start, shop.exact_time(options.get(entry.machine or 0, 0))
    worked = open_time(since, entry.end)
    for opens, closes in downtime.spans[downtime.machines == entry.machine].tolist():
        window = max(shop.exact_time(opens), since), min(shop.exact_time(closes), entry.end)
        worked -= open_time(*window)
    if worked < left:
        yield (
            f"{entry.label} needs {plain(left)} from {shop.when(since)} on, but its machine can "
            f"work only {plain(worked)} until it ends at {shop.when(entry.end)}"
        )
