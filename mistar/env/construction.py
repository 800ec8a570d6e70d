"""A batch of schedules, built one operation at a time. DANIEL and HGNN share it."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from mistar.env.shops import leading_mask, padded, stack_shops
from mistar.kernels.shop import NEVER, PackedShop, Solution
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule


class ConstructionEnv:
    """Non-delay construction of `copies` schedules per instance, with any mix of sizes.

    A job's candidate is its first unscheduled operation. The clock is the earliest time at which
    a candidate can start. An action is job * machines + machine, for a pair that can start then.
    A finished schedule ignores its action. Times are kernel times.
    """

    def __init__(self, instances: Sequence[Instance], copies: int, device: torch.device) -> None:
        self._packed = [PackedShop(instance) for instance in instances]
        self._copies = copies
        shops = stack_shops(self._packed, device)

        def repeated(tensor: Tensor) -> Tensor:
            return tensor.repeat_interleave(copies, dim=0)

        self.durations = repeated(shops.durations)  # (batch, operations, machines)
        batch, self.num_steps, num_machines = self.durations.shape
        self.job = repeated(shops.job)
        self.job_stops = repeated(shops.job_offsets[:, 1:])  # (batch, jobs)
        self.next_operation = repeated(shops.job_offsets[:, :-1])
        self.operation_mask = repeated(leading_mask(shops.num_operations, self.num_steps))
        self.machine_mask = repeated(leading_mask(shops.num_machines, num_machines))
        self.job_mask = self.next_operation < self.job_stops
        self.unscheduled = self.operation_mask.clone()
        self.machine, self.start, self.end = torch.zeros(
            (3, *self.job.shape), dtype=torch.long, device=device
        )
        self.job_ready = torch.zeros_like(self.job_stops)
        self.machine_ready = self.job.new_zeros(batch, num_machines)
        self.items = torch.arange(batch, device=device)

        # Networks see times as fractions of the instance's longest duration.
        self.unit = self.durations.amax(dim=(1, 2)).unsqueeze(1)  # (batch, 1)
        self.eligible = self.durations > 0
        self.times = self.durations / self.unit.unsqueeze(2)
        self.num_eligible = self.eligible.sum(dim=2)
        self.mean_time = self.times.sum(dim=2) / self.num_eligible.clamp(min=1)
        self.least_time = repeated(shops.shortest) / self.unit
        self.longest_time = self.times.amax(dim=2)
        self.longest_on_machine = self.times.amax(dim=1)  # (batch, machines)
        self.mean_on_machine = self.times.sum(dim=1) / self.eligible.sum(dim=1).clamp(min=1)
        chains = [np.diff(each.operation_jobs, prepend=-1) == 0 for each in instances]
        self.has_predecessor = repeated(padded(chains, device))
        self._look_ahead()

    def _look_ahead(self) -> None:
        self.candidate = torch.minimum(self.next_operation, self.job_stops - 1)  # (batch, jobs)
        unfinished = self.next_operation < self.job_stops
        self.active = unfinished.any(dim=1)
        possible = self.of_candidates(self.eligible) & unfinished.unsqueeze(2)
        starts = torch.maximum(self.job_ready.unsqueeze(2), self.machine_ready.unsqueeze(1))
        clock = starts.masked_fill(~possible, NEVER).amin(dim=(1, 2))
        self.clock = (clock * self.active).unsqueeze(1)  # (batch, 1)
        self.allowed = possible & (starts <= self.clock.unsqueeze(2))  # (batch, jobs, machines)

    def of_candidates(self, values: Tensor) -> Tensor:
        """Pick each job's candidate from (batch, operations, ...)."""
        return values[self.items.unsqueeze(1), self.candidate]

    def of_jobs(self, values: Tensor) -> Tensor:
        """Give each operation its job's entry of (batch, jobs)."""
        return values.gather(1, self.job)

    def job_totals(self, values: Tensor) -> Tensor:
        """Sum (batch, operations) over each job's unscheduled operations."""
        totals = values.new_zeros(self.job_ready.shape)
        return totals.scatter_add(1, self.job, values * self.unscheduled)

    def estimated_ends(self, guesses: Tensor) -> Tensor:
        """True ends where scheduled; elsewhere the predecessor's estimate plus the guess."""
        work = (guesses * self.unscheduled).cumsum(dim=1)
        work_before = self.of_candidates(work - guesses * self.unscheduled)
        estimates = work + self.of_jobs(self.job_ready / self.unit - work_before)
        return torch.where(self.unscheduled, estimates, self.end / self.unit)

    def step(self, action: Tensor) -> None:
        items, num_machines = self.items[self.active], self.machine_ready.shape[1]
        job, machine = action[items] // num_machines, action[items] % num_machines
        operation, start = self.candidate[items, job], self.clock[items, 0]
        end = start + self.durations[items, operation, machine]
        self.machine[items, operation], self.start[items, operation] = machine, start
        self.end[items, operation] = end
        self.job_ready[items, job] = self.machine_ready[items, machine] = end
        self.unscheduled[items, operation] = False
        self.next_operation[items, job] += 1
        self._look_ahead()

    def schedules(self) -> list[list[Schedule]]:
        """The finished schedules of each instance."""
        machines, starts = (
            values.unflatten(0, (-1, self._copies)).cpu().numpy()
            for values in (self.machine, self.start)
        )
        return [
            [
                packed.schedule(
                    Solution(machine[:size].copy(), np.argsort(start[:size])), start[:size]
                )
                for machine, start in zip(machines[index], starts[index], strict=True)
            ]
            for index, packed in enumerate(self._packed)
            for size in [packed.instance.num_operations]
        ]
