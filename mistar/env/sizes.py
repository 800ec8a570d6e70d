"""What the environments cost on a shop, estimated before any of it is spent.

The factors were measured on generated shops of 50 to 100,000 operations. They are good to about a
factor of two, which is enough to tell a run that cannot work from one that can.
"""

from typing import NamedTuple

import numpy as np

from mistar.problem.generators import generate, parse_kind
from mistar.problem.instance import Instance

_SAMPLED_JOBS, _SAMPLED_MACHINES = 8, 100
_OPEN_SHARE = 0.08  # of a queue's places that a critical operation can move to
PRICED_MOVE_BYTES, DESCRIBED_MOVE_BYTES = 250, 750  # without and with the scorer's features


class ShopSize(NamedTuple):
    num_jobs: float
    num_operations: float
    num_machines: float
    num_options: float

    @classmethod
    def of(cls, *instances: Instance) -> "ShopSize":
        """The size that a batch of these is padded to."""
        return cls.largest(
            *(
                cls(
                    each.num_jobs, each.num_operations, each.num_machines, len(each.option_machines)
                )
                for each in instances
            )
        )

    @classmethod
    def largest(cls, *sizes: "ShopSize") -> "ShopSize":
        return cls(*map(max, zip(*sizes, strict=True)))

    @classmethod
    def of_kind(cls, kind: str) -> "ShopSize":
        """From small samples: drawing a huge shop whole would take minutes."""
        distribution, num_jobs, num_machines, extras = parse_kind(kind)
        jobs, machines = min(num_jobs, _SAMPLED_JOBS), min(num_machines, _SAMPLED_MACHINES)
        sample = np.array(cls.of(generate(distribution, jobs, machines, 0, extras)), float)
        if machines < num_machines:
            per_doubling = sample / cls.of(generate(distribution, jobs, machines // 2))
            sample *= per_doubling ** np.log2(num_machines / machines)
        _, num_operations, _, num_options = sample * num_jobs / jobs
        return cls(num_jobs, num_operations, num_machines, num_options)

    @property
    def num_critical(self) -> float:
        return self.num_operations / min(self.num_machines, self.num_jobs)

    @property
    def num_moves(self) -> float:
        places = 3 + _OPEN_SHARE * self.num_operations / self.num_machines
        return self.num_critical * self.num_options / self.num_operations * places

    @property
    def instance_bytes(self) -> float:
        return 5_000 + 200 * self.num_operations + 30 * self.num_options

    @property
    def environment_bytes(self) -> float:
        """For one schedule, before it has moves."""
        return 100_000 + 50 * self.num_operations * self.num_machines

    def step_bytes(self, move_bytes: int) -> float:
        return self.environment_bytes + move_bytes * self.num_moves

    def step_seconds(self, move_bytes: int) -> float:
        """On a processor. Pricing passes over the shop once per critical operation."""
        return 1e-8 * self.num_critical * self.num_operations + 2e-9 * move_bytes * self.num_moves
