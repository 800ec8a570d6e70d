"""The dense MHGNN beside encoders in PyTorch Geometric: python -m benchmarks.encoders"""

import timeit
from dataclasses import replace
from functools import partial

import torch

import mistar
from mistar.env.allocator import keep_freed_memory
from mistar.env.improvement import Observation
from mistar.evaluation.tables import markdown
from mistar.models.policy import Policy
from mistar.models.settings import PolicySettings
from mistar.models.weight_files import load_weights
from mistar.solvers.learned.policy_search import environment_for

ENCODERS = {
    "dense MHGNN": None,
    "`PygMhgnn`": {"class_path": "mistar.models.encoders.PygMhgnn"},
    "`Sage`": {"class_path": "mistar.models.encoders.Sage"},
}
# Jobs, machines, batch and whether gradients are taken: a rollout's step, and an update's.
CASES = [(10, 5, 20, False), (10, 5, 125, True), (20, 10, 20, False), (20, 10, 125, True)]


def run(policy: Policy, seen: Observation, trains: bool) -> None:
    with torch.set_grad_enabled(trains):
        log_probabilities, values = policy(seen)
        if trains:
            (log_probabilities[:, 0] + values).sum().backward()


def main() -> None:
    keep_freed_memory()
    torch.set_num_threads(1)
    settings = PolicySettings(**load_weights("graph", "policy").settings)
    policies = [Policy(replace(settings, encoder=each)) for each in ENCODERS.values()]
    table = [["Milliseconds for", *ENCODERS]]
    for jobs, machines, batch, trains in CASES:
        shops = (mistar.generate("sd2", jobs, machines, seed) for seed in range(batch))
        starts = [mistar.solve(each, "greedy", samples=1).schedule for each in shops]
        seen = environment_for(policies[-1], starts, torch.Generator()).observe()
        rounds = [
            [timeit.timeit(partial(run, each, seen, trains), number=2) / 2 for each in policies]
            for _ in range(7)
        ]
        times = list(map(min, zip(*rounds, strict=True)))
        work = "forward and backward" if trains else "forward"
        shown = (f"{1000 * each:.1f} ({each / times[0]:.2f}x)" for each in times)
        table.append([f"{batch} shops of {jobs}x{machines}, {work}", *shown])
    print(markdown(table))


if __name__ == "__main__":
    main()
