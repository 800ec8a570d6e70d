"""A schedule in a few lines of words."""

from mistar.io.notices import listing
from mistar.io.schedules.record import Record, orders_of
from mistar.io.schedules.replan import changes_in_words, counted
from mistar.problem.clock import SECONDS
from mistar.problem.instance import Instance
from mistar.problem.loads import tightest
from mistar.problem.objective import FLOW_TIME, LATE_JOBS, MAKESPAN, TARDINESS
from mistar.problem.schedule import Schedule

COST_NAMES = {
    MAKESPAN: "makespan",
    TARDINESS: "weighted tardiness",
    LATE_JOBS: "weight of late jobs",
    FLOW_TIME: "weighted flow time",
}
_MOST_NAMED = 10


def figure(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def length_in_words(instance: Instance, length: float) -> str:
    """With dates, in days, hours and minutes. Else as the number that it is."""
    if instance.clock is None:
        return f"{figure(length)} {instance.unit or ''}".strip()
    left, parts = round(length * SECONDS[instance.clock.unit]), []
    for name, size in (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        parts += [f"{count} {name}"] * (count > 0)
    return " ".join(parts[:2]) or "0 s"


def shop_in_words(instance: Instance) -> str:
    sizes = (
        f"{instance.num_jobs:,} jobs, {instance.num_operations:,} operations, "
        f"{instance.num_machines:,} machines"
    )
    extras = instance.constraints + ["due dates"] * bool(instance.objective.has_due.any())
    return ", ".join([f"{instance.name or 'shop'}: {sizes}", *extras])


def cost_in_words(schedule: Schedule) -> str:
    name, unit = schedule.instance.objective.name, schedule.instance.unit
    return f"{COST_NAMES[name]} {figure(schedule.cost)}" + f" {unit}" * (
        unit is not None and name != LATE_JOBS
    )


def lateness_in_words(schedule: Schedule) -> list[str]:
    """Which orders are late, and by how much."""
    instance, orders = schedule.instance, orders_of(schedule)
    late = [each for each in orders if each.lateness]
    if not late:
        return ["no order is late"] * bool(orders)
    lines = [
        f"  {each.job}: {length_in_words(instance, each.lateness)} late (due "
        f"{instance.when(each.due or 0)}, ends {instance.when(each.end)})"
        for each in late[:_MOST_NAMED]
    ]
    rest = [f"  and {len(late) - _MOST_NAMED:,} more"] * (len(late) > _MOST_NAMED)
    return [
        f"{len(late):,} of {len(orders):,} orders {'is' if len(late) == 1 else 'are'} late:",
        *lines,
        *rest,
    ]


def staff_in_words(schedule: Schedule) -> list[str]:
    workers, tools = schedule.instance.workers, schedule.instance.tools
    sizes = [counted(len(workers.hours), "worker")] if workers and workers.label else []
    sizes += [counted(len(tools.names), "tool")] if tools and tools.label else []
    if not sizes:
        return []
    load = tightest(schedule)
    return [
        f"planned with {' and '.join(sizes)}, none in two places at once",
        f"the tightest resource is the {load.kind} {load.name}, busy {load.share:.0%} of its time",
    ]


def headline(schedule: Schedule) -> list[tuple[str, str]]:
    """What a planner asks first, as titles and values."""
    instance, load, facts = schedule.instance, tightest(schedule), []
    objective = instance.objective
    if objective.has_due.any():
        late = objective.lateness(schedule.job_ends)
        in_all, most = (length_in_words(instance, instance.time(f(late))) for f in (sum, max))
        count = f"{(late > 0).sum():,} of {instance.num_jobs:,}"
        facts += [("Late orders", count if late.any() else "none")]
        facts += [("Late in all", in_all), ("Latest by", most)] * bool(late.any())
    unit = f" {instance.unit}" * (instance.unit is not None and objective.name != LATE_JOBS)
    cost = f"{schedule.cost:,.10g}" if schedule.cost < 1000 else f"{schedule.cost:,.0f}"
    return [
        *facts,
        (COST_NAMES[objective.name].capitalize(), cost + unit),
        ("Tightest resource", f"{load.name}, {load.share:.0%} busy"),
        ("Last order ends", instance.when(schedule.makespan)),
    ]


def summary_of(record: Record) -> str:
    schedule, instance = record.schedule, record.schedule.instance
    verdict = "optimal" if record.status == "optimal" else f"gap {record.gap:.1%}"
    verdict = f"lower bound {figure(record.cost_bound)}, {verdict}"
    if record.cost and not record.cost_bound:
        verdict = "not proven optimal"  # a gap of 100% would only say that the bound is weak
    lines = [shop_in_words(instance), f"{cost_in_words(schedule)}, {verdict}"]
    if record.objective != MAKESPAN:
        lines.append(cost_in_words(schedule.aiming_at(MAKESPAN)))
    if instance.clock:
        lines.append(f"starts {instance.when(0)}, ends {instance.when(record.makespan)}")
    lines += [*staff_in_words(schedule), *lateness_in_words(schedule)]
    lines.append(
        f"{record.method}, {record.seconds:.2f} s, {record.iterations:,} iterations"
        + ", interrupted" * record.interrupted
    )
    return "\n".join([*lines, *replan_in_words(record)])


def replan_in_words(record: Record) -> list[str]:
    if record.now is None:
        return []
    instance, replan = record.schedule.instance, record.replan
    frozen = int(record.schedule.has_begun.sum())
    head = f"replanned at {instance.when(record.now)}: {frozen} operations frozen"
    if replan is None:
        return [head]
    unit = f" {instance.unit}" * (instance.unit is not None and record.objective != LATE_JOBS)
    line, saved = changes_in_words(replan.changes), replan.unchanged_cost - record.cost
    if replan.changes and saved > 0:
        line += (
            f" save{'s' * (len(replan.changes) == 1)} {figure(saved)}{unit} of "
            f"{COST_NAMES[record.objective]}, {saved / replan.unchanged_cost:.1%} of what the "
            "old order would cost"
        )
    elif replan.changes:
        line += ", which could not be avoided"
    if replan.change_cost < 1e15:
        line += f"; a change must save {figure(replan.change_cost)}{unit}"
    lines = [f"{head}, {record.num_moved} moved", line]
    if gone := [job for job in replan.old_ends if job not in instance.job_index]:
        lines.append(f"{counted(len(gone), 'order')} of the old plan gone: {listing(gone)}")
    if replan.frozen_until is not None:
        names = [f"{each.job} {each.operation}" for each in replan.unfrozen]
        outcome = f"had to move {listing(names, _MOST_NAMED)}" if names else "nothing had to move"
        lines.append(f"frozen until {instance.when(replan.frozen_until)}: {outcome}")
    return lines
