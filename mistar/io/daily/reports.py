"""From the reports of all tables to one for each step."""

from fractions import Fraction
from functools import partial

from mistar.io.cells.tables import Table
from mistar.io.daily.progress import Report, Reports, has_share
from mistar.io.notices import listing
from mistar.io.shops.jobs import Jobs
from mistar.io.shops.parts import Parts
from mistar.problem.constraints.progress import AS_PLANNED, CANCELLED, DONE, RUNNING, WAITING
from mistar.problem.errors import InputError
from mistar.problem.model import Model
from mistar.problem.statement import Key


def read_progress(found: list[tuple[Table, Reports]], jobs: Jobs, shop: Parts) -> None:
    """A table of progress beats the export's own columns, and a step's report its order's."""
    reports: Reports = {}
    for table, own in sorted(found, key=lambda each: each[0].kind == "progress"):
        for key, report in own.items():
            if report.status != WAITING or key not in reports or table.kind == "progress":
                reports[key] = report
    by_step: dict[Key, Report] = {
        (job, step): report for (job, step), report in reports.items() if step is not None
    }
    is_given = bool(by_step) or any(table.kind == "progress" for table, _ in found)
    orders = {job: report for (job, step), report in reports.items() if step is None}
    vague = _spread_orders(orders, by_step, jobs, shop, is_given=is_given)
    if vague:
        found[0][0].note(
            f"{listing(vague)} have begun, but nothing says at which step; the previous plan "
            "counts for them, and without one all their steps are planned"
        )
    if is_given:
        job, steps = next(iter(jobs.steps.items()))
        by_step.setdefault((job, steps[0].name), Report(WAITING))
    for key, report in by_step.items():
        if report.status == RUNNING and report.left is None and has_share(report.share_left):
            report.left = jobs.time_for(key, report.share_left or Fraction(1), with_setup=False)
        shop.arguments.setdefault("calls", []).append(partial(_set, key=key, report=report))


def _spread_orders(
    orders: dict[str, Report], by_step: dict[Key, Report], jobs: Jobs, shop: Parts, is_given: bool
) -> list[str]:
    """Give the orders' reports to their steps. Returns those that have begun at some step."""
    is_told = is_given or any(each.status in (RUNNING, DONE) for each in orders.values())
    detailed, vague = {job for job, _ in by_step}, []
    has_steps = bool(detailed)
    for job, report in orders.items():
        keys = [(job, step.name) for step in jobs.steps[job]]
        if report.status in (CANCELLED, DONE) or (len(keys) == 1 and report.status == RUNNING):
            for key in keys:
                own = by_step.get(key)
                if not (own and own.status == DONE == report.status):
                    is_timed = key == keys[-1]
                    by_step[key] = report if is_timed else Report(report.status)
        elif job in detailed or not is_told:
            continue
        elif report.status == RUNNING:
            vague.append(job)
            by_step |= dict.fromkeys(keys, Report(AS_PLANNED))
            for key in keys if has_share(report.share_left) else ():
                # The finished pieces have passed every step.
                times = jobs.time_for(key, report.share_left or Fraction(1), with_setup=True)
                shop.arguments["jobs"][job][key[1]] = times
        else:
            is_unsure = not has_steps and (report.status == AS_PLANNED or report.share_left == 1)
            by_step |= dict.fromkeys(keys, Report(AS_PLANNED if is_unsure else WAITING))
    return vague


def _set(model: Model, key: Key, report: Report) -> None:
    try:
        facts = {
            name: getattr(report, name) for name in ("machine", "start", "end", "left", "workers")
        }
        model.set_progress(key, report.status, **facts)
    except InputError as error:
        raise InputError(f"{report.place}: {error}") from None
