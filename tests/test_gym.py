"""The Gymnasium environments."""

import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import mistar
from mistar.gym import ID, BatchedImprovement
from mistar.kernels.batch.feature_names import OF_MOVE
from mistar.problem.generators import DISTRIBUTIONS, most_operations
from tests.support import INPUTS, python_examples, tiny_shop


def prices(observation):
    return observation["moves"][observation["action_mask"] == 1, OF_MOVE.price_over_current]


@pytest.mark.parametrize(
    "settings",
    [
        {"kinds": ["sd2_6x4"]},
        {"kinds": ["sd1_5x5", "long_3x2"], "parallel": 3, "max_moves": 8},
        {"instances": [tiny_shop(3), mistar.Instance([[{1: 1}]]), INPUTS / "long.csv"]},
    ],
)
def test_it_passes_gymnasiums_check_without_a_warning(settings):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        check_env(gymnasium.make(ID, **settings).unwrapped)


@pytest.mark.parametrize("seed", range(6))
def test_rewards_add_up_to_the_gain_of_a_checked_schedule(seed):
    shop = tiny_shop(seed, jobs=(4, 6), steps=(2, 4), factor=0.25)
    env = gymnasium.make(ID, instances=[shop], steps=15, init="random", parallel=2)
    _, info = env.reset(seed=seed)
    makespans, total, random = [info["makespan"]], 0, np.random.default_rng(seed)
    for step in range(1, 16):
        action = random.integers(env.unwrapped.action_masks().sum() + 2, size=2)
        _, reward, terminated, truncated, info = env.step(action.clip(max=31))
        assert reward == max(min(makespans) - info["makespan"], 0)
        assert (terminated, truncated) == (False, step == 15)
        makespans.append(info["makespan"])
        total += reward
    best = env.unwrapped.best_schedule()
    assert mistar.check(shop, best) == []
    assert best.makespan == min(makespans) == info["best_makespan"] == makespans[0] - total


def test_the_dearest_moves_are_cut_and_the_best_of_several_is_executed():
    whole, cut, several = (
        gymnasium.make(ID, kinds=["sd2_8x4"], init="random", **each)
        for each in ({"max_moves": 500}, {"max_moves": 5}, {"max_moves": 500, "parallel": 3})
    )
    all_prices, kept, _ = (prices(each.reset(seed=1)[0]) for each in (whole, cut, several))
    assert kept.tolist() == sorted(all_prices)[:5] and len(all_prices) > 9
    assert several.step([9, 499, 2])[-1] == whole.step(2)[-1]


def test_a_masked_action_changes_nothing_in_a_batch_either():
    envs = gymnasium.make_vec(ID, 2, kinds=["tight_6x4"], max_moves=200)
    before, info = envs.reset(seed=0)
    for _ in range(5):
        after, rewards, _, _, later = envs.step(np.array([199, 1]))
        assert data_equivalence(
            *({name: each[0] for name, each in some.items()} for some in (before, after))
        )
        assert (rewards[0], later["makespan"][0]) == (0, info["makespan"][0])
    assert not np.array_equal(before["operations"][1], after["operations"][1])
    moved = after["move_operation"][0, 1], after["move_machine"][0, 1]
    assert envs.step(np.array([1, 1]))[0]["machine"][0, moved[0]] == moved[1]


def test_the_batch_is_native_repeatable_and_resets_on_the_next_step():
    def play():
        envs = gymnasium.make_vec(ID, 3, kinds=["sd1_4x5", "sd2_6x3"], steps=2)
        assert isinstance(envs.unwrapped, BatchedImprovement)
        results = [envs.reset(seed=4), *(envs.step(np.zeros(3, int)) for _ in range(4))]
        assert all(each[0] in envs.observation_space for each in results)
        assert envs.unwrapped.action_masks().tolist() == results[-1][0]["action_mask"].tolist()
        assert [each.makespan for each in envs.unwrapped.best_schedules()] == list(
            results[-1][-1]["best_makespan"]
        )
        return results

    results = play()
    assert data_equivalence(results, play())
    assert [each[3].all() for each in results[1:]] == [False, True, False, False]
    assert not results[3][1].any()


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_no_generated_job_outgrows_the_observation(distribution):
    for machines in (1, 4, 11):
        shop = mistar.generate(distribution, 200, machines)
        assert max(map(len, shop.job_operations())) <= most_operations(distribution, machines)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "kinds"),
        ({"kinds": ["sd2_5x3+setups"]}, "setup"),
        ({"instances": [mistar.generate("sd2", 5, 3, extras=["due"])]}, "due dates"),
        ({"kinds": ["sd2_5x3"], "steps": 0}, "steps"),
        ({"kinds": ["sd2_5x3"], "init": "daniel"}, "greedy"),
        ({"kinds": ["packed_5x3"]}, "no fixed size"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(mistar.InputError, match=words):
        gymnasium.make(ID, **settings)


@pytest.mark.parametrize("action", [-1, 10**6, 0.5, [0, 1]])
def test_an_action_outside_the_space_is_refused(action):
    env = gymnasium.make(ID, kinds=["sd2_5x3"]).unwrapped
    env.reset()
    with pytest.raises(mistar.InputError, match="an action"):
        env.step(action)


def test_a_copy_goes_its_own_equal_way():
    env = gymnasium.make(ID, kinds=["sd2_6x4"])
    env.reset(seed=0)
    other = copy.deepcopy(env)
    assert data_equivalence(*([each.step(1) for _ in range(4)] for each in (env, other)))


def test_the_batch_takes_a_step_limit_and_refuses_transposed_actions():
    envs = gymnasium.make_vec(ID, 2, kinds=["sd2_6x4"], parallel=3, max_episode_steps=1)
    envs.reset(seed=0)
    with pytest.raises(mistar.InputError):
        envs.step(np.zeros((3, 2), int))
    assert envs.step(np.zeros((2, 3), int))[3].all()


def test_the_example_of_the_page_runs():
    exec(python_examples("gymnasium.md")[0], names := {})
    assert names["info"]["best_makespan"] == names["env"].unwrapped.best_schedule().makespan
