"""The improvement environment for Gymnasium. Importing this registers `mistar/Improvement-v0`."""

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Annotated, Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mistar.env.fixed_shapes import Arrays, FixedSearches, Shapes
from mistar.env.modelled import require_modelled
from mistar.env.sizes import DESCRIBED_MOVE_BYTES, ShopSize
from mistar.io.shop_sets import read_shops
from mistar.kernels.plan import timed_schedule
from mistar.kernels.shop import PackedShop
from mistar.problem.errors import InputError
from mistar.problem.generators import PACKED, generate, generate_kind, most_operations, parse_kind
from mistar.problem.instance import Instance
from mistar.problem.ranges import Count, Draws, Range, Samples, checked
from mistar.problem.schedule import Schedule
from mistar.solvers.methods import CONSTRUCTORS, WEIGHTED_CONSTRUCTORS
from mistar.solvers.room import require_room
from mistar.solvers.rules import best_solution

__all__ = ["ID", "BatchedImprovement", "Improvement"]

ID = "mistar/Improvement-v0"
_RULES = [name for name in CONSTRUCTORS if name not in WEIGHTED_CONSTRUCTORS]
_STREAM = 7005  # apart from the shops of validation and of `test.py`
_USUAL_STEPS = 100
_LARGEST = 1e15  # no feature comes near it


class _Episodes:
    """What both environments share.

    Parameters
    ----------
    kinds, instances
        What an episode draws its shop from: kinds like "sd2_10x5", or shops, files and folders.
    steps
        An episode is truncated after so many.
    parallel
        An action is so many moves, of which the best is executed.
    max_moves
        The length of the list of moves. The dearest are cut. Default: by the shops' size.
    init, init_samples
        An episode starts from the best of so many runs of this rule.
    """

    def __init__(
        self,
        batch: Count,
        kinds: Sequence[str] | None = None,
        instances: Iterable[Instance | str | PathLike[str]] | None = None,
        steps: Count = _USUAL_STEPS,
        parallel: Draws = 1,
        max_moves: Annotated[int, Range(1, 10**7)] | None = None,
        init: str = "greedy",
        init_samples: Samples = 1,
        render_mode: None = None,
    ) -> None:
        checked(_Episodes.__init__, locals())
        self.kinds = [kinds] if isinstance(kinds, str) else list(kinds or ())
        self.shops = _shops(instances)
        if bool(self.kinds) == bool(self.shops):
            raise InputError("give either kinds, like ['sd2_10x5'], or instances")
        if init not in _RULES:
            raise InputError(f"init must be one of {', '.join(_RULES)}, not {init!r}")
        if render_mode is not None:
            raise InputError("there is no render mode; draw `best_schedule()` instead")
        self.batch, self.steps, self.parallel = batch, steps, parallel
        self._init, self._samples = init, init_samples
        require_modelled(self.shops, ID)
        size = ShopSize.largest(*map(_size_of_kind, self.kinds), *map(ShopSize.of, self.shops))
        moves = max_moves or 32 * math.ceil(size.num_moves / 32)
        needed = batch * (size.step_bytes(DESCRIBED_MOVE_BYTES) + 400 * moves)
        require_room(needed, f"{batch:,} such environments", "take fewer, or smaller shops")
        self.shapes = Shapes(int(size.num_operations), int(size.num_machines), moves)
        self.num_steps = 0
        self._searches: FixedSearches | None = None

    def spaces(self) -> tuple[spaces.Space, spaces.Space]:
        shapes = self.shapes
        observed: dict[str, spaces.Space] = {"action_mask": spaces.MultiBinary(shapes.num_moves)}
        for name, shape in shapes.features.items():
            observed[name] = spaces.Box(-_LARGEST, _LARGEST, shape, np.float32)
        for name, (length, count) in shapes.indices.items():
            observed[name] = spaces.Box(-1, count - 1, (length,), np.int64)
        if self.parallel == 1:
            return spaces.Dict(observed), spaces.Discrete(shapes.num_moves)
        return spaces.Dict(observed), spaces.MultiDiscrete([shapes.num_moves] * self.parallel)

    @property
    def searches(self) -> FixedSearches:
        if self._searches is None:
            raise ResetNeeded("call reset first")
        return self._searches

    def reset(self, random: np.random.Generator, options: dict[str, Any] | None) -> None:
        if unknown := set(options or ()) - {"instance"}:
            raise InputError(f"reset takes only the option 'instance', not {unknown.pop()!r}")
        count = len(self.kinds or self.shops)
        places, seeds = random.integers([[count], [2**62]], size=(2, self.batch)).tolist()
        if (asked := (options or {}).get("instance")) is not None:
            places = np.resize(asked, self.batch).tolist()
            if not all(isinstance(each, int) and 0 <= each < count for each in places):
                raise InputError(f"'instance' must be an index below {count}, not {asked!r}")
        starts = []
        for place, seed in zip(places, seeds, strict=True):
            shop = (
                generate_kind(self.kinds[place], (_STREAM, seed))
                if self.kinds
                else self.shops[place]
            )
            packed = PackedShop(shop)
            starts.append(
                timed_schedule(packed, best_solution(packed, self._init, self._samples, seed))
            )
        self._searches, self.num_steps = FixedSearches(starts, self.shapes, seeds[0]), 0

    def step(self, actions: Any) -> NDArray:
        searches, array, most = self.searches, np.asarray(actions), self.shapes.num_moves - 1
        sizes = [each for each in (self.batch, self.parallel) if each > 1]
        is_shaped = array.dtype.kind in "iu" and list(array.squeeze().shape) == sizes
        if not is_shaped or array.min() < 0 or array.max() > most:
            raise InputError(
                f"an action is {self.parallel} of the whole numbers from 0 to {most}, "
                f"for each of {self.batch} environments, not {actions!r}"
            )
        self.num_steps += 1
        return searches.step(array.reshape(self.batch, self.parallel))


def _shops(given: Any) -> list[Instance]:
    listed = [given] if isinstance(given, Instance | str | PathLike) else list(given or ())
    groups = (
        [each] if isinstance(each, Instance) else read_shops([each]).values() for each in listed
    )
    return [shop for group in groups for shop in group]


def _size_of_kind(kind: str) -> ShopSize:
    distribution, num_jobs, num_machines, extras = parse_kind(kind)
    if distribution == PACKED:
        raise InputError(
            f"{PACKED} shops have no fixed size; generate some, and give them as shops"
        )
    size = ShopSize.of_kind(kind)
    require_modelled(
        [generate(distribution, min(num_jobs, 30), min(num_machines, 20), 0, extras)], ID
    )
    return size._replace(num_operations=num_jobs * most_operations(distribution, num_machines))


class Improvement(gymnasium.Env):
    """One search. `docs/gymnasium.md` describes its settings, observations and reward."""

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(self, **settings: Any) -> None:
        self._episodes = _Episodes(1, **settings)
        self.observation_space, self.action_space = self._episodes.spaces()

    def _report(self) -> tuple[Arrays, dict[str, float]]:
        searches = self._episodes.searches
        observation = {name: each[0].copy() for name, each in searches.observation.items()}
        return observation, {name: float(each[0]) for name, each in searches.makespans().items()}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, float]]:
        super().reset(seed=seed)
        self._episodes.reset(self.np_random, options)
        return self._report()

    def step(self, action: Any) -> tuple[Arrays, float, bool, bool, dict[str, float]]:
        [reward], episodes = self._episodes.step(action), self._episodes
        observation, info = self._report()
        return observation, float(reward), False, episodes.num_steps >= episodes.steps, info

    def action_masks(self) -> NDArray[np.bool_]:
        """(moves,) which indices are moves."""
        return self._episodes.searches.masks()[0]

    def best_schedule(self) -> Schedule:
        """Of this episode."""
        return self._episodes.searches.env.best_schedules()[0]


class BatchedImprovement(VectorEnv):
    """Many searches in one call of the kernels. They end together, and reset on the next step."""

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(
        self, num_envs: int = 1, max_episode_steps: int | None = None, **settings: Any
    ) -> None:
        if max_episode_steps:  # `make` adds a wrapper for it, and `make_vec` passes it on
            settings["steps"] = min(settings.get("steps", _USUAL_STEPS), max_episode_steps)
        self._episodes, self.num_envs = _Episodes(num_envs, **settings), num_envs
        self.single_observation_space, self.single_action_space = self._episodes.spaces()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def _report(self) -> tuple[Arrays, Arrays]:
        searches = self._episodes.searches
        info = searches.makespans()
        info |= {f"_{name}": np.ones(self.num_envs, bool) for name in info}
        return dict(searches.observation), info

    def reset(
        self, *, seed: int | list[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, Arrays]:
        if isinstance(seed, list):  # the batch has one stream
            seed = int(np.random.SeedSequence(seed).generate_state(1)[0])
        super().reset(seed=seed)
        self._episodes.reset(self.np_random, options)
        return self._report()

    def step(self, actions: Any) -> tuple[Arrays, NDArray, NDArray, NDArray, Arrays]:
        episodes, rewards = self._episodes, np.zeros(self.num_envs)
        if episodes.num_steps >= episodes.steps:
            episodes.reset(self.np_random, None)
        else:
            rewards = episodes.step(actions)
        observation, info = self._report()
        truncated = np.full(self.num_envs, episodes.num_steps >= episodes.steps)
        return observation, rewards, np.zeros(self.num_envs, bool), truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """(environments, moves) which indices are moves."""
        return self._episodes.searches.masks()

    def best_schedule(self, index: int = 0) -> Schedule:
        """Of one environment's episode."""
        return self.best_schedules()[index]

    def best_schedules(self) -> list[Schedule]:
        return self._episodes.searches.env.best_schedules()


gymnasium.register(ID, "mistar.gym:Improvement", vector_entry_point="mistar.gym:BatchedImprovement")
