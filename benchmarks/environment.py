"""What a policy step costs, on one thread and on any GPU: python -m benchmarks.environment"""

import tempfile
import time
import timeit
from collections.abc import Callable
from graphlib import TopologicalSorter
from itertools import islice, pairwise
from pathlib import Path

import torch

import mistar
from benchmarks.counting import count_step
from benchmarks.processes import measure
from mistar.env.allocator import keep_freed_memory
from mistar.env.improvement import ImprovementEnv
from mistar.kernels.batch.nopt2 import MACHINE, MAKESPAN, OPERATION, POSITION
from mistar.models.loading import load_network
from mistar.models.policy import Policy
from mistar.solvers.learned.networks import seeded_generator
from mistar.solvers.learned.policy_search import environment_for, walk

BATCH = 20
NETWORKS = ("paper", "graph", "scorer", "default")


def environment_share(
    starts: list[mistar.Schedule], policy: Policy, device: str, home: str
) -> tuple[float, float]:
    """The seconds of a rollout step, and the share spent observing and stepping on `home`."""
    env = environment_for(policy, starts, seeded_generator(torch.device(home), 0))
    spent = []

    def timed(function: Callable) -> Callable:
        def wrapper(*arguments: object) -> object:
            started = time.perf_counter()
            result = function(*arguments)
            if home == "cuda":
                torch.cuda.synchronize()
            spent.append(time.perf_counter() - started)
            return result

        return wrapper

    steps = walk(env, policy.to(device), 50, torch.device(device))
    next(steps)
    for name in ("observe", "step"):
        setattr(env, name, timed(getattr(env, name)))
    total = timeit.timeit(lambda: all(islice(steps, 100)), number=1)
    return total / 100, sum(spent) / total


def price_in_python(start: mistar.Schedule, moves: list[list[int]]) -> list[int]:
    """Make each move on a copy of the queues, and time the whole schedule again."""
    instance, makespans = start.instance, []
    options, queues = list(map(instance.options, range(instance.num_operations))), start.queues()
    jobs = instance.job_operations()
    for move in moves:
        changed = [[each for each in queue if each != move[OPERATION]] for queue in queues]
        changed[move[MACHINE]].insert(move[POSITION], move[OPERATION])
        duration = {
            each: options[each][machine] for machine, queue in enumerate(changed) for each in queue
        }
        before: dict[int, list[int]] = {each: [] for each in duration}
        for chain in (*jobs, *changed):
            for first, second in pairwise(chain):
                before[second].append(first)
        ends: dict[int, int] = {}
        for operation in TopologicalSorter(before).static_order():
            ends[operation] = duration[operation] + max(
                (ends[each] for each in before[operation]), default=0
            )
        makespans.append(max(ends.values()))
    return makespans


def compare_pricing(starts: list[mistar.Schedule]) -> str:
    seconds = {}
    for backend in ("numba", "torch"):
        env = ImprovementEnv(starts, torch.Generator().manual_seed(0), backend=backend)
        noise = env.random(*env.state.machine.shape)
        seconds[backend] = (
            timeit.timeit(
                "analyse(state, noise)",
                number=10,
                globals={"analyse": env.backend.analyse, "state": env.state, "noise": noise},
            )
            / 10
        )
    listed = [
        moves[:count].tolist()
        for moves, count in zip(env.analysis.moves, env.analysis.num_moves, strict=True)
    ]
    started = time.perf_counter()
    prices = list(map(price_in_python, starts, listed))
    plain = time.perf_counter() - started
    assert prices == [[move[MAKESPAN] for move in moves] for moves in listed]
    ratios = (
        f"{name} {1000 * each:.2f} ms ({plain / each:.0f}x)" for name, each in seconds.items()
    )
    return f"plain Python {1000 * plain:.0f} ms, " + ", ".join(ratios)


def arrangements() -> list[tuple[str, str]]:
    """The devices of the network and of the environment."""
    return [("cpu", "cpu"), *[("cuda", "cpu"), ("cuda", "cuda")] * torch.cuda.is_available()]


def main() -> None:
    # First, because a child's peak memory counts this process's size at the fork.
    with tempfile.TemporaryDirectory() as folder:
        training = [
            "train.py",
            "fit",
            "--config=configs/sd2_20x10.yaml",
            f"--trainer.default_root_dir={folder}",
        ]
        training += ["--trainer.max_epochs=1", "--trainer.check_val_every_n_epoch=1"]
        print(f"training at 20x10: {measure(*training)[1]:.2f} GB")
        mistar.write(mistar.generate("sd2", 50, 30), shop := Path(folder) / "shop.fjs")
        search = measure("-m", "mistar", "solve", shop, "--method=mistar", "--iterations=200")
        print(f"mistar on 1,500 operations: {search[1]:.2f} GB")
    keep_freed_memory()
    torch.set_num_threads(1)
    for size in ((10, 5), (20, 10)):
        shops = [mistar.generate("sd2", *size, seed) for seed in range(BATCH)]
        starts = [mistar.solve(shop, "greedy").schedule for shop in shops]
        print(f"{shops[0].name}, pricing all moves of {BATCH} schedules: {compare_pricing(starts)}")
        for name in NETWORKS:
            policy = load_network(name, "policy", torch.device("cpu"))
            assert isinstance(policy, Policy)
            operations, reads = count_step(starts, policy)
            print(f"  {name}: {operations:.0f} tensor operations and {reads:.1f} reads per step")
            for device, home in arrangements():
                step, share = environment_share(starts, policy, device, home)
                print(
                    f"    network on {device}, environment on {home}: {1000 * step:.1f} ms per "
                    f"step, {share:.0%} of it in the environment"
                )


if __name__ == "__main__":
    main()
