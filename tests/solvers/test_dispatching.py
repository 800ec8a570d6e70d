"""The dispatcher, and the large moves that are built on it."""

import math

import numba
import numpy as np
import pytest

import mistar
from mistar.kernels.engine.floor import DispatchSettings
from mistar.kernels.perceptron import NUM_UNITS, activate, new_perceptron, output
from mistar.kernels.randomness import new_stream
from mistar.models.evolved_rules import DISPATCHER, Rule
from mistar.problem.generators import generate_kind
from mistar.solvers.dispatcher import Dispatcher
from mistar.solvers.rebuilding import Rebuilder, lateness_shifts
from tests.oracles.exhaustive import mixed_shop

PRICE, DUE = range(2)
pytestmark = pytest.mark.filterwarnings("ignore::mistar.InputNotice")


@numba.njit
def evaluate(perceptron, weights):
    activate(perceptron, weights)
    return output(perceptron, weights, 0), output(perceptron, weights, 1)


def test_the_compiled_network_is_one_layer_on_squashed_inputs():
    random, perceptron = np.random.default_rng(0), new_perceptron(5)
    weights = random.standard_normal((8, NUM_UNITS)).astype(np.float32)
    perceptron.inputs[:] = inputs = 3 * random.standard_normal(5)
    units = np.maximum(inputs / (1 + abs(inputs)) @ weights[:5] + weights[5], 0)
    assert evaluate(perceptron, weights) == pytest.approx(weights[6:] @ units, abs=1e-4)


@pytest.mark.parametrize("kind", ["sd2_12x5+due", "paired_15x6+loose_due", "centres_20x10+due"])
def test_each_step_takes_the_cheapest_of_all_pairs(kind):
    """The queues price lazily. This prices every pair at every step, from the definition."""
    shop, rule = generate_kind(kind, 0), DISPATCHER.rule("tardiness")
    solution = Dispatcher(shop).build(rule, 0.0, new_stream(0))[1]
    factor, scale = DispatchSettings(*rule.constants), shop.shortest_durations.mean()
    heavy, weights = Dispatcher(shop).outlook.heavy_left, shop.objective.weights
    routes = [list(job) for job in shop.job_operations()]
    horizon = factor.horizon * shop.num_operations / shop.num_jobs
    ready, free = [0] * shop.num_jobs, [0] * shop.num_machines

    def price(job, machine):
        operation, start = routes[job][0], max(ready[job], free[machine]) / scale
        shortest = shop.shortest_durations[operation] / scale
        work = shop.shortest_durations[routes[job]].sum() / scale
        slack = max(shop.objective.due[job] / scale - start - factor.lead * work, 0)
        return (
            start
            + factor.thrift * (shop.options(operation)[machine] / scale - shortest)
            + factor.duration * math.log(shortest + 0.05)
            + factor.work * math.log(work + 0.05)
            - factor.weight * math.log(weights[job] / weights.mean() + 1e-3)
            + factor.slack * slack * horizon / (horizon + slack)
            + factor.heavy * heavy[operation]
        )

    for operation in solution.order:
        job, machine = shop.operation_jobs[operation], solution.machine[operation]
        pairs = [
            (each, on) for each, left in enumerate(routes) if left for on in shop.options(left[0])
        ]
        assert price(job, machine) == pytest.approx(min(price(*pair) for pair in pairs))
        ready[job] = free[machine] = (
            max(ready[job], free[machine]) + shop.options(operation)[machine]
        )
        routes[job].pop(0)


def test_any_network_builds_feasible_schedules_and_keeps_what_a_rebuild_should():
    random = np.random.default_rng(0)
    for seed in range(120):
        arguments, objective = mixed_shop(seed, most=14)
        shop = mistar.Instance(**arguments).aiming_at(objective)
        network = 3 * random.standard_normal(DISPATCHER.networks_shape[1:], dtype=np.float32)
        dispatcher, rule = Dispatcher(shop), Rule(DISPATCHER.rule(objective).constants, network)
        old = dispatcher.build(rule, 1.0, new_stream(seed))[1]
        num_kept = seed % (shop.num_operations + 1)
        score, new = dispatcher.rebuild(rule, dispatcher.outlook, old, num_kept)
        before, after, kept = (
            dispatcher.schedule(old),
            dispatcher.schedule(new),
            old.order[:num_kept],
        )
        assert mistar.check(shop, before) == mistar.check(shop, after) == []
        assert score == after.score
        assert after.ends[kept].tolist() == before.ends[kept].tolist()
        assert after.machines[kept].tolist() == before.machines[kept].tolist()


def test_more_jobs_than_compete_at_once_are_all_rebuilt():
    shop = generate_kind("sd2_900x2+due", 0)
    result = mistar.solve(shop, "rebuild", iterations=8, parallel=2, samples=1)
    assert mistar.check(shop, result.schedule.operations) == []
    assert result.iterations == 8


def two_jobs_in_the_wrong_order():
    """On one machine, job 1 is early by 1.5 jobs' work, and job 2 late by half of one."""
    shop = mistar.Instance([[{"a": 10}], [{"a": 10}]], due={1: 25, 2: 15})
    dispatcher, rule = Dispatcher(shop), DISPATCHER.rule("tardiness")
    favouring_first = dispatcher.outlook._replace(shift=np.array([-9.0, 0.0]))
    start = dispatcher.rebuild(rule, favouring_first, dispatcher.best(rule, 1, 0)[1], 0)[1]
    return Rebuilder(dispatcher, rule, start)


def test_the_hand_written_shifts_let_an_early_job_wait_and_a_late_one_hurry():
    state = two_jobs_in_the_wrong_order()
    assert state.lateness == pytest.approx([-1.5, 0.5])
    early, late = lateness_shifts(state.lateness)
    assert early[DUE] > 0 > late[DUE]


def test_a_step_moves_to_the_best_rebuild_unless_that_is_worse():
    state, changes = two_jobs_in_the_wrong_order(), np.zeros((2, 2, 2))
    changes[0, 0, PRICE] = changes[1, 1, PRICE] = -5
    assert state.score.cost == 5
    for offered in (changes, 3 * changes[:1]):
        state.step(offered)
        assert (state.score.cost, state.shifts.tolist()) == (0, changes[1].tolist())


@pytest.mark.parametrize("method", ["rebuild", "rebuild_random"])
def test_large_moves_improve_their_start_whatever_the_threads(method):
    shop = generate_kind("plant_80x18+due+shifts+waits", 0)
    one, two = (
        mistar.solve(shop, method, iterations=12, parallel=4, samples=1, threads=threads)
        for threads in (1, 2)
    )
    assert one.schedule.operations == two.schedule.operations
    assert one.cost < mistar.solve(shop, "dispatch", samples=1).cost
