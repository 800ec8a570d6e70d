"""The search of large shops."""

import math
from itertools import pairwise

import numpy as np
import pytest

import mistar
from mistar.kernels.engine.outlook import mean_duration, prepared
from mistar.kernels.engine.shop import pack
from mistar.kernels.randomness import new_stream
from mistar.kernels.shop import Solution, solution_of
from mistar.kernels.sweep.guidance import LOG_WEIGHT, NUM_ADVICES, URGENCY, SweepSettings
from mistar.kernels.sweep.network import network_of
from mistar.kernels.sweep.paths import new_sweep
from mistar.kernels.sweep.stretches import edges_of, fence
from mistar.kernels.sweep.sweeping import Layout, swing
from mistar.models.evolved_rules import GUIDE
from mistar.models.weight_files import Weights, save_weights
from mistar.problem.generators import generate_kind
from mistar.solvers import thresholds
from mistar.solvers.budget import Budget
from mistar.solvers.search import phases, sweep_crew, sweeps
from mistar.solvers.search.stages import slopes_of
from mistar.solvers.search.walks import walked
from mistar.solvers.starts import earliest
from tests.oracles.exhaustive import mixed_shop

KINDS = ("releases", "setups", "waits", "assemblies")


def swept(start, settings, count, urgency=0):
    settings = SweepSettings(*settings, 0.0, 0.0, 0.0)
    shop, size = start.instance, start.instance.num_operations
    packed = pack(shop)
    network = network_of(shop, packed)
    chosen = packed.option_machine == start.machines[shop.option_operations]
    order, machines = (each.astype(np.uint32) for each in (start.order, start.machines))
    advice = np.ones((size, NUM_ADVICES), dtype=np.float32)
    advice[:, URGENCY], advice[:, LOG_WEIGHT] = urgency, 0
    layout = Layout(order, machines, network.option_duration[chosen], advice)
    sweep = new_sweep(network, new_stream(0), np.random.default_rng(0))
    fence(layout, sweep, edges_of(network, layout, np.array([0, size]))[0], order)
    for each in {0, count}:
        swing(network, layout, sweep, settings, order, each)
    solution = Solution(machines.astype(np.int64), order.astype(np.int64))
    return earliest(shop, solution), sweep.length[:, :size] * settings.softness * mean_duration(
        shop
    )


def test_soft_lengths_add_up_all_paths():
    """Job 1 runs on a and then b, where it also waits for job 2. The mean duration is 2."""
    shop = mistar.Instance([[{"a": 3}, {"b": 1}], [{"b": 2}]])
    _, lengths = swept(mistar.solve(shop, "greedy").schedule, (0.5, 0.0, 0.0, 0.0, 0.0), 0)
    # Each operation can also be reached from its job's and from its machine's source.
    assert lengths[0, 1] == pytest.approx(math.log(2 * math.e**4 + 2 * math.e**3), abs=0.02)


def test_hot_sweeps_keep_schedules_feasible_and_hard_lengths_are_the_times():
    num_changed = 0
    for seed in range(150):
        shop = mistar.Instance(**mixed_shop(seed, KINDS, most=14)[0]).aiming_at("makespan")
        start = mistar.solve(shop, "greedy", samples=1).schedule
        hot, _ = swept(start, (0.3, 3.0, 3.0, 1.0, 0.0), 5)
        assert mistar.check(shop, hot) == []
        _, lengths = swept(hot, (1e-4, 0.0, 0.0, 0.0, 0.0), 0)
        assert lengths[0] == pytest.approx(hot.ends, abs=0.02)
        num_changed += hot.operations != start.operations
    assert num_changed > 100


@pytest.mark.parametrize("kind", ["tight_30x20", "paired_30x15+due+waits+assemblies+setups"])
@pytest.mark.parametrize(("least", "most"), [(100, 10_000), (10_000, 10_000), (100, 100)])
def test_threads_improve_one_schedule_or_their_own_repeatably(kind, least, most, monkeypatch):
    monkeypatch.setattr(thresholds, "SWEPT_STRETCH", least)
    monkeypatch.setattr(thresholds, "CACHED_STRETCH", most)
    start = mistar.solve(generate_kind(kind, 0), "greedy", samples=1).schedule
    guide = GUIDE.rule(start.instance.objective.name, GUIDE.load())
    first, again = (
        sweeps.Sweeps(start.instance, Budget(max_iterations=3 * 10**6), 3, 0).improved(start, guide)
        for _ in "ab"
    )
    assert first.operations == again.operations
    assert mistar.check(start.instance, first) == []
    assert first.cost < 0.95 * start.cost


@pytest.mark.parametrize("kind", ["two_stage_20x10", "paired_20x10+due+waits+assemblies+setups"])
@pytest.mark.parametrize("threads", [1, 2])
def test_numbering_the_operations_by_time_changes_no_result(kind, threads, monkeypatch):
    monkeypatch.setattr(thresholds, "SWEPT_STRETCH", 50)
    monkeypatch.setattr(thresholds, "CACHED_STRETCH", 60)
    shop, plans = generate_kind(kind, 0), []
    start = mistar.solve(shop, "greedy", samples=1).schedule
    guide = GUIDE.rule(shop.objective.name, GUIDE.load())
    for least in (0, math.inf):
        monkeypatch.setattr(thresholds, "RENUMBERED", least)
        search = sweeps.Sweeps(shop, Budget(max_iterations=10**6), threads, 0, slopes_of(shop))
        plans.append(search.improved(start, guide).operations)
    assert plans[0] == plans[1] != start.operations


def test_the_edges_of_a_stretch_are_each_machines_nearest_operations_outside_it():
    shop, random = generate_kind("sd2_6x5", 0), np.random.default_rng(0)
    network, size = network_of(shop, pack(shop)), shop.num_operations
    sources = size + 1 + shop.num_jobs + np.arange(5)
    for count in range(1, 8):
        order, machine = random.permutation(size), random.integers(5, size=size)
        cuts = np.array([0, *np.sort(random.integers(size + 1, size=count - 1)), size])
        unread = np.zeros(size), np.zeros((size, NUM_ADVICES), dtype=np.float32)
        layout = Layout(order.astype(np.uint32), machine.astype(np.uint32), *unread)
        expected = [
            [
                [[sources[each], *side[machine[side] == each]][-1] for each in range(5)]
                for side in (order[:start], order[stop:][::-1])
            ]
            for start, stop in pairwise(cuts)
        ]
        assert edges_of(network, layout, cuts).tolist() == expected


def test_cold_sweeps_of_one_stretch_after_another_do_not_spend_the_same_slack(monkeypatch):
    """With hard lengths and no heat, no move lengthens the longest path that a sweep knows of."""
    monkeypatch.setattr(thresholds, "CACHED_STRETCH", 40)
    settings = SweepSettings(1e-4, 1e-9, 1e-9, 1.0, 0.0, 0.0, 0.0, 0.0)
    for seed in range(10):
        shop = generate_kind("paired_20x15", seed)
        start, (packed, outlook) = mistar.solve(shop, "random", samples=1).schedule, prepared(shop)
        crew = sweep_crew.Crew(
            (packed, outlook, network_of(shop, packed)), solution_of(start), 1, [seed], None
        )
        makespans = []
        for _ in range(10):
            makespans.append(crew.survey(settings)[0].makespan)
            crew.sweep(settings, 3, crew.adviser(GUIDE.rule("makespan").network, settings, 0.0))
        assert makespans == sorted(makespans, reverse=True)
        assert makespans[-1] < makespans[0]


def test_the_last_walks_get_the_swept_schedule_even_if_the_first_walks_did_better(monkeypatch):
    shop, calls = generate_kind("tight_30x20", 0), []

    def spy(starts, *arguments):
        calls.append((starts, walked(starts, *arguments)))
        return calls[-1][1]

    monkeypatch.setattr(phases, "walked", spy)
    monkeypatch.setattr(phases, "_PASS", 0)
    mistar.solve(shop, "tabu", iterations=400 * shop.num_operations, samples=1, threads=1)
    ((start,), by_walks), ((first, by_sweeps), _) = calls
    assert first is by_walks
    assert by_walks.cost < by_sweeps.cost < start.cost


def test_a_large_shop_keeps_its_iteration_budget_through_all_phases():
    shop = generate_kind("tight_40x20+due", 0)
    first, again = (mistar.solve(shop, iterations=400_000, threads=2) for _ in "ab")
    assert (first.schedule.operations, first.iterations) == (again.schedule.operations, 400_000)
    assert first.cost < mistar.solve(shop, "dispatch").cost


@pytest.mark.parametrize("urgency", [[1, 2, 3, 4], [3, 1, 4, 2]])
def test_urgency_orders_operations_whose_order_costs_nothing(urgency):
    start = mistar.solve(mistar.Instance([[{"a": 1}]] * 4), "greedy", samples=1).schedule
    schedule, _ = swept(start, (0.01, 1e-6, 1.0, 1.0, 0.0), 5, urgency)
    assert schedule.ends.tolist() == [5 - each for each in urgency]


def test_the_learned_guide_beats_the_hand_written_one_on_kinds_it_never_saw():
    shops = [
        generate_kind(kind, seed)
        for kind in ("long_30x12+due", "two_stage_40x14+due")
        for seed in range(5)
    ]
    learned, hand = (
        sum(
            math.log(
                mistar.solve(shop, "tabu", rule=rule, iterations=10**6, samples=4, threads=1).cost
            )
            for shop in shops
        )
        for rule in ("learned", "hand")
    )
    assert learned < hand


def test_a_checkpoint_may_hold_the_guide(tmp_path):
    path, shop = tmp_path / "own.safetensors", generate_kind("paired_30x15+due", 0)

    def plan(**options):
        return mistar.solve(
            shop, "tabu", iterations=400_000, threads=1, **options
        ).schedule.operations

    save_weights(Weights("guide", {}, GUIDE.hand_arrays()), path)
    assert plan(rule="learned", checkpoint=path) == plan() != plan(rule="learned")
    save_weights(Weights("guide", {}, {"base": np.zeros(3, dtype=np.float32)}), path)
    with pytest.raises(mistar.InputError, match="do not fit the guide"):
        plan(rule="learned", checkpoint=path)
