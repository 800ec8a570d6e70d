"""A schedule in a few lines of words."""

from mistar.io.schedules.record import Record, orders_of
from mistar.problem.clock import SECONDS
from mistar.problem.instance import Instance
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
    lines += lateness_in_words(schedule)
    lines.append(
        f"{record.method}, {record.seconds:.2f} s, {record.iterations:,} iterations"
        + ", interrupted" * record.interrupted
    )
    if record.now is not None:
        frozen = sum(row["frozen"] for row in record.rows())
        lines.append(
            f"replanned at {instance.when(record.now)}: {frozen} operations frozen, "
            f"{record.num_moved} moved"
        )
    return "\n".join(lines)
