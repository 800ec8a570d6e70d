import pytest
import torch

import mistar
from mistar.env.improvement import ImprovementEnv
from mistar.kernels.batch.nopt2 import MACHINE, MAKESPAN, OPERATION, POSITION
from tests.support import moved, random_start, recompute, tiny_shop


def queues_of(env, item):
    instance = env.packed[item].instance
    machines, positions = env.state.machine[item].tolist(), env.state.position[item].tolist()
    ordered = sorted(range(instance.num_operations), key=positions.__getitem__)
    return [
        [each for each in ordered if machines[each] == machine]
        for machine in range(instance.num_machines)
    ]


@pytest.mark.parametrize("backend", ["numba", "torch"])
@pytest.mark.parametrize("zeros", [False, True])
def test_moves_are_feasible_exactly_priced_and_hold_the_best_insertion(backend, zeros):
    shops = [tiny_shop(seed, zeros=zeros) for seed in range(40)]
    env = ImprovementEnv(
        list(map(random_start, shops)), torch.Generator().manual_seed(0), backend=backend
    )
    num_checked = 0
    for _ in range(5):
        for item, (shop, packed) in enumerate(zip(shops, env.packed, strict=True)):
            queues, current = queues_of(env, item), packed.ticks(env.analysis.makespan[item])
            assert current == recompute(shop, queues)
            offered = {}
            for move in env.analysis.moves[item, : env.analysis.num_moves[item]].tolist():
                after = moved(queues, move[OPERATION], move[MACHINE], move[POSITION])
                assert after != queues
                assert packed.ticks(move[MAKESPAN]) == recompute(shop, after)
                offered.setdefault((move[OPERATION], move[MACHINE]), []).append(
                    recompute(shop, after)
                )
                num_checked += 1
            path = env.analysis.critical[item].nonzero().flatten().tolist()
            assert (
                sum(shop.options(each)[int(env.state.machine[item, each])] for each in path)
                == current
            )
            for operation in path:
                for machine in shop.options(operation):
                    places = range(len(queues[machine]) + 1)
                    makespans = {
                        recompute(shop, moved(queues, operation, machine, each)) for each in places
                    }
                    staying = [current] * (operation in queues[machine])
                    assert min(offered.get((operation, machine), []) + staying) == min(
                        makespans - {None}
                    )
        env.step((env.random(len(shops)) * env.analysis.num_moves).long())
    assert num_checked > 1000
    for shop, schedule, best in zip(shops, env.best_schedules(), env.best_makespans(), strict=True):
        assert mistar.check(shop, schedule) == []
        assert schedule.makespan == best


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_an_empty_neighbourhood_stays_where_it_is(backend):
    env = ImprovementEnv(
        [random_start(mistar.Instance([[{"a": 2}, {"b": 3}]]))], None, backend=backend
    )
    assert not env.observe().move_mask.any()
    gain, _ = env.step(torch.zeros(1, dtype=torch.long))
    assert (gain.item(), queues_of(env, 0), env.best_makespans()) == (0, [[0], [1]], [5])
