"""The Gymnasium environment's speed, and whether another library's PPO learns on it.

python -m benchmarks.gym speed
python -m benchmarks.gym learn    # needs: pip install '.[benchmarks]'
"""

import timeit
from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import torch

import mistar
from mistar.env.allocator import keep_freed_memory
from mistar.env.improvement import ImprovementEnv
from mistar.evaluation.tables import paired_interval
from mistar.gym import ID
from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop
from mistar.solvers.rules import best_solution

BATCH, STEPS = 20, 100


def own_episode(shops: list[mistar.Instance], random: np.random.Generator) -> None:
    """Like the other: starts, then random moves, with the same features computed."""
    packed = map(PackedShop, shops)
    starts = [timed_schedule(each, best_solution(each, "greedy", 1, 0)) for each in packed]
    env = ImprovementEnv(starts, torch.Generator().manual_seed(0))
    for _ in range(STEPS):
        counts = env.observe().move_mask.numpy().sum(axis=1)
        env.step(torch.from_numpy(random.integers(np.maximum(counts, 1))))


def batched_episode(envs: Any, random: np.random.Generator) -> None:
    observation, _ = envs.reset(options={"instance": range(BATCH)})
    for _ in range(STEPS):
        counts = observation["action_mask"].sum(axis=1)
        observation, *_ = envs.step(random.integers(np.maximum(counts, 1)))


def speed() -> None:
    random = np.random.default_rng(0)
    for jobs, machines in ((10, 5), (20, 10)):
        shops = [mistar.generate("sd2", jobs, machines, seed) for seed in range(BATCH)]
        envs = gymnasium.make_vec(ID, BATCH, instances=shops)
        names = {"random": random, "shops": shops, "envs": envs, **globals()}
        lines = ("own_episode(shops, random)", "batched_episode(envs, random)")
        rounds = [
            [timeit.timeit(line, number=1, globals=names) for line in lines] for _ in range(8)
        ]
        own, batched = BATCH * STEPS / np.median(rounds[1:], axis=0)
        print(
            f"{jobs}x{machines}: our own {own:,.0f} steps per second, "
            f"Gymnasium's {batched:,.0f} ({batched / own:.0%})"
        )


def best_makespans(env: Any, choose: Callable[[Any, np.ndarray], Any]) -> np.ndarray:
    """On 100 shops and starts that are the same for every policy."""
    bests = []
    for seed in range(100):
        (observation, info), truncated = env.reset(seed=10**6 + seed), False
        while not truncated:
            action = choose(observation, env.unwrapped.action_masks())
            observation, _, _, truncated, info = env.step(action)
        bests.append(info["best_makespan"])
    return np.array(bests)


def learn(num_steps: int) -> None:
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env

    def make() -> Any:
        env: Any = gymnasium.make(ID, kinds=["sd2_10x5"], steps=30, init="random", max_moves=32)
        return gymnasium.wrappers.FilterObservation(env, ["moves", "progress"])

    def scaled() -> Any:
        return gymnasium.wrappers.TransformReward(make(), lambda gain: float(gain) / 100)

    model = MaskablePPO(
        "MultiInputPolicy",
        make_vec_env(scaled, 4, seed=0),
        n_steps=256,
        batch_size=256,
        gamma=0.9,
        seed=0,
    )
    env, random = make(), np.random.default_rng(0)

    def learned(observation: Any, mask: np.ndarray) -> Any:
        return model.predict(observation, action_masks=mask)[0]

    uniform = best_makespans(env, lambda _, mask: random.integers(max(mask.sum(), 1)))
    results = {"always the cheapest move": best_makespans(env, lambda *_: 0)}
    results["untrained"] = best_makespans(env, learned)
    model.learn(num_steps)
    results[f"after {num_steps:,} steps"] = best_makespans(env, learned)
    print(f"uniform: {uniform.mean():.1f}")
    for name, bests in results.items():
        mean, half = paired_interval((bests - uniform).tolist())
        print(f"{name}: {bests.mean():.1f}, {mean:+.1f} ± {half:.1f} against uniform")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "learn"])
    parser.add_argument("--steps", type=int, default=50_000)
    given = parser.parse_args()
    keep_freed_memory()
    torch.set_num_threads(1)
    speed() if given.part == "speed" else learn(given.steps)


if __name__ == "__main__":
    main()
