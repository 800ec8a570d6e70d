"""Twenty working days of a generated plant, replanned each morning: python -m benchmarks.rolling

Orders become known on their release. The floor follows each machine's queue, with durations that
differ from the plan's and with breakdowns that nobody foresees. The last plan is worked off whole.
"""

import warnings
from argparse import ArgumentParser
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mistar
from mistar.evaluation.tables import markdown, paired_interval
from mistar.problem.working import WorkingTime

_DAY, _MORNING = 1440, 300
_MORNINGS = [day * _DAY + _MORNING for day in range(28) if day % 7 < 5]
_NOISE, _BREAKDOWNS, _REPAIR = 0.25, 10, (240, 2 * _DAY)
POLICIES: dict[str, dict[str, Any]] = {
    "Default": {},
    "--change-cost 0": {"change_cost": 0},
    "Shifted to the right": {"iterations": 0, "time_limit": None, "change_cost": np.inf},
    "Hand rule": {"method": "greedy", "previous": None},
}


class Fact(NamedTuple):
    machine: int
    start: int
    end: int  # which may still lie ahead
    work: int


class Plant:
    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        model = mistar.Model.from_instance(mistar.generate("orders", 700, 24, (9, seed)))
        for job in model.jobs:
            if model.job(job).release >= _MORNINGS[-1]:
                model.remove_job(job)
        self.foreseen, self.breakdowns = model.build(), []
        for machine in random.choice(model.machines, _BREAKDOWNS).tolist():
            start = int(random.integers(_MORNINGS[0], _MORNINGS[-1]))
            self.breakdowns.append((machine, start, start + int(random.integers(*_REPAIR))))
            model.add_downtime(*self.breakdowns[-1])
        self.shop = shop = model.build()
        self.hours = [WorkingTime(shop, each) for each in range(shop.num_machines)]
        self.factors = random.lognormal(-(_NOISE**2) / 2, _NOISE, shop.num_operations)

    def export(self, facts: dict[int, Fact], now: int) -> mistar.Instance:
        """Without the orders that are shipped or yet to come. Time left is judged by the pieces."""
        shop, model = self.shop, mistar.Model.from_instance(self.foreseen)
        for (job, name), operation in shop.operation_index.items():
            if fact := facts.get(operation):
                place: dict[str, Any] = {
                    "machine": shop.machine_names[fact.machine],
                    "start": fact.start,
                }
                left = self.hours[fact.machine].between(now, fact.end) / self.factors[operation]
                rest: dict[str, Any] = (
                    {"end": fact.end} if fact.end <= now else {"left": max(round(left), 1)}
                )
                model.set_progress(
                    (job, name), "done" if "end" in rest else "running", **place, **rest
                )
        for job, steps in zip(shop.job_names, shop.job_operations(), strict=True):
            if model.job(job).release > now or (steps[-1] in facts and facts[steps[-1]].end <= now):
                model.remove_job(job)
        if not model.stated.progress:
            model.set_progress(model.operations[0], "waiting")
        for window in (each for each in self.breakdowns if each[1] <= now):
            model.add_downtime(*window)
        return model.build()

    def work(self, plan: mistar.Result, facts: dict[int, Fact], now: int, until: float) -> None:
        shop, free = self.shop, dict.fromkeys(range(self.shop.num_machines), float(now))
        for fact in facts.values():
            free[fact.machine] = max(free[fact.machine], fact.end)
        for row in plan.schedule.operations:
            operation, machine = shop.operation_index[row[:2]], shop.machine_index[row.machine]
            if operation in facts:
                continue
            earlier = shop.precedences.predecessors[operation]
            ends = (
                facts[each].end + shop.waits[each] if each in facts else np.inf for each in earlier
            )
            ready, hours = max([free[machine], *ends]), self.hours[machine]
            start = hours.finish(int(ready), 1) - 1 if ready < np.inf else np.inf
            if start >= until:
                free[machine] = np.inf
                continue
            work = max(round(shop.options(operation)[machine] * self.factors[operation]), 1)
            facts[operation] = Fact(machine, int(start), hours.finish(int(start), work), work)
            free[machine] = facts[operation].end

    def run(self, policy: dict[str, Any], seconds: float) -> tuple[float, float]:
        """The weighted tardiness that results, and the changes per day."""
        facts: dict[int, Fact] = {}
        plan, changes = None, list[int]()
        for now, until in zip(_MORNINGS, [*_MORNINGS[1:], np.inf], strict=True):
            options: dict[str, Any] = {
                "previous": plan,
                "now": now,
                "time_limit": seconds,
                "threads": 2,
            }
            shop = self.export(facts, now)
            new = mistar.solve(
                shop, **(options | policy if plan or "method" in policy else options)
            )
            changes += [mistar.compare(shop, plan, new).changes] if plan else []
            self.work(plan := new, facts, now, until)
        ends = np.array([facts[steps[-1]].end for steps in self.shop.job_operations()])
        return self.shop.objective.score(ends).cost, fmean(changes)


def plot(changes: np.ndarray, tardiness: np.ndarray, path: Path) -> None:
    """Both are (policies, plants)."""
    axes = (figure := Figure(figsize=(6.4, 3.8), layout="constrained")).subplots()
    for name, own, late, marker in zip(POLICIES, changes, tardiness, "osD^", strict=True):
        [dots] = axes.plot(own, late, marker, alpha=0.3, markersize=4)
        axes.plot(
            own.mean(),
            np.exp(np.log(late).mean()),
            marker,
            color=dots.get_color(),
            markersize=9,
            label=name,
        )
    axes.set(
        xlabel="Changes per day", ylabel="Tardiness that results, against the default", yscale="log"
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=1, help="of each replan")
    parser.add_argument("--plot", type=Path)
    given = parser.parse_args()
    warnings.simplefilter("ignore", mistar.InputNotice)
    plants = [Plant(seed) for seed in range(given.plants)]
    runs = np.array(
        [[each.run(policy, given.seconds) for each in plants] for policy in POLICIES.values()]
    )
    costs, changes = runs[..., 0], runs[..., 1]
    table = [["Each morning", "Weighted tardiness", "Against the default", "Changes per day"]]
    for name, own, count in zip(POLICIES, costs, changes, strict=True):
        mean, half = paired_interval(100 * (own / costs[0] - 1))
        table.append(
            [name, f"{own.mean():,.0f}", f"{mean:+.0f} ± {half:.0f}%", f"{count.mean():.0f}"]
        )
    print(markdown(table))
    if given.plot:
        plot(changes, costs / costs[0], given.plot)


if __name__ == "__main__":
    main()
