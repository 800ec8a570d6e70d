"""Sweeps that offer each operation two moves as they time it, forwards and backwards in turn.

At the front of a sweep, the paths from behind have just been timed, and those ahead are unchanged
since the sweep before. So a move there is priced exactly, in constant time, and nothing needs to be
timed again. An operation may change machine, and may overtake the one before it.
"""

import math
from typing import NamedTuple

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.engine.shop import MAKESPAN
from mistar.kernels.perceptron import Singles
from mistar.kernels.randomness import below, uniform
from mistar.kernels.shop import Floats, Indices
from mistar.kernels.sweep.guidance import (
    COST_WARMTH,
    LOG_WEIGHT,
    THRIFT,
    TRANSFER_WARMTH,
    URGENCY,
    WARMTH,
    SweepSettings,
)
from mistar.kernels.sweep.network import BACKWARD, FORWARD, Network
from mistar.kernels.sweep.paths import (
    NO_PATH,
    Sweep,
    by_job,
    setup_between,
    soft_max,
    turn_round,
    weigh_ends,
)


class Layout(NamedTuple):
    """The schedule that all threads share. Each changes its own stretch of the order."""

    order: Indices
    machine: Indices
    duration: Floats
    advice: Singles  # (operations, NUM_ADVICES)


@inner
def _allows(
    network: Network,
    layout: Layout,
    settings: SweepSettings,
    first: int,
    second: int,
    change: float,
    paths: float,
    luck: float,
) -> bool:
    """`change` is in mean durations. e^`paths` is the weight of the jobs that it would delay."""
    advice = layout.advice
    if 2 * change >= settings.temperature * luck * (advice[first, WARMTH] + advice[second, WARMTH]):
        return False
    if change <= 0 or network.objective == MAKESPAN:
        return True
    warmth = advice[first, COST_WARMTH] + advice[second, COST_WARMTH]
    return 2 * change * math.exp(paths) < settings.cost_temperature * luck * warmth


@inner
def _offer_transfer(
    network: Network,
    layout: Layout,
    sweep: Sweep,
    settings: SweepSettings,
    way: int,
    operation: int,
    luck: float,
) -> None:
    first = network.option_offsets[operation]
    count = signed(network.option_offsets[operation + unsigned(1)]) - signed(first)
    if count == 1:
        return
    option = unsigned(first + int(uniform(sweep.stream) ** 2 * count))  # shorter ones are likelier
    home, other, rate = (
        layout.machine[operation],
        network.option_machine[option],
        1 / settings.softness,
    )
    if other == home:
        return
    here, ahead = sweep.length[way], sweep.length[1 - way]
    head, tail, paths, work = sweep.job_head[operation], sweep.job_tail[operation], (0.0, 0.0), 0.0
    for machine, duration in (
        (home, layout.duration[operation]),
        (other, network.option_duration[option]),
    ):
        before, after = sweep.last[way, machine], sweep.last[1 - way, machine]
        into = setup_between(network, way, machine, before, operation)
        out_of = setup_between(network, way, machine, operation, after)
        past = setup_between(network, way, machine, before, after)
        through = (
            soft_max(head, here[before] + into * rate)
            + duration * rate
            + soft_max(tail, ahead[after] + out_of * rate)
        )
        without = here[before] + past * rate + ahead[after]
        paths = (
            (through, without)
            if machine == home
            else (soft_max(paths[0], without), soft_max(paths[1], through))
        )
        work = into + duration + out_of - past - work
    change = (paths[1] - paths[0]) * settings.softness
    change += settings.thrift * layout.advice[operation, THRIFT] * work
    luck *= settings.transfer_warmth * layout.advice[operation, TRANSFER_WARMTH]
    if _allows(network, layout, settings, operation, operation, change, paths[0], luck):
        layout.machine[operation], layout.duration[operation] = (
            other,
            network.option_duration[option],
        )


@inner
def _overtakes(
    network: Network,
    layout: Layout,
    sweep: Sweep,
    settings: SweepSettings,
    way: int,
    operation: int,
    luck: float,
) -> bool:
    """Let an operation that has just been timed overtake the one before it, if that is allowed."""
    machine, rate, here = layout.machine[operation], 1 / settings.softness, sweep.length[way]
    other, after = sweep.behind[way, operation], sweep.last[1 - way, machine]
    before, onward = sweep.behind[way, other], sweep.length[1 - way, after]
    tail, other_tail = sweep.job_tail[operation], sweep.job_tail[other]
    ready = here[before] + setup_between(network, way, machine, before, operation) * rate
    first = soft_max(sweep.job_head[operation], ready) + layout.duration[operation] * rate
    ready = first + setup_between(network, way, machine, operation, other) * rate
    second = soft_max(sweep.job_head[other], ready) + layout.duration[other] * rate
    old_rest = soft_max(
        tail, onward + setup_between(network, way, machine, operation, after) * rate
    )
    new_rest = soft_max(
        other_tail, onward + setup_between(network, way, machine, other, after) * rate
    )
    old = soft_max(here[other] + other_tail, here[operation] + old_rest)
    new = soft_max(first + tail, second + new_rest)
    drift = layout.advice[operation, URGENCY] - layout.advice[other, URGENCY]
    change = (new - old) * settings.softness + (drift if way == BACKWARD else -drift)
    if not _allows(network, layout, settings, operation, other, change, old, luck):
        return False
    here[operation], here[other] = first, second
    sweep.behind[way, operation], sweep.behind[way, other] = before, operation
    return True


@inner
def _pass(
    network: Network,
    layout: Layout,
    sweep: Sweep,
    settings: SweepSettings,
    way: int,
    order: Indices,
    moving: bool,
) -> None:
    """One sweep over these operations. It leaves them in order for the other way."""
    rate, here, count = 1 / settings.softness, sweep.length[way], 0
    for machine in range(len(network.machine_ready)):
        sweep.last[way, machine] = sweep.edge[way, machine]
    draw, mask = below(sweep.stream, 1 << 30), len(sweep.noise) - 1
    for operation in order:
        sweep.job_head[operation] = head = by_job(network, sweep, way, operation, rate)
        if moving:
            draw += 2
            sweep.job_tail[operation] = by_job(network, sweep, 1 - way, operation, rate)
            sweep.last[1 - way, layout.machine[operation]] = sweep.behind[1 - way, operation]
            link = network.link_offsets[way, operation]
            while link < network.link_offsets[way, operation + unsigned(1)]:
                sweep.movable[network.link_node[link]], link = False, unsigned(link + 1)
            _offer_transfer(
                network, layout, sweep, settings, way, operation, sweep.noise[unsigned(draw & mask)]
            )
        machine = layout.machine[operation]
        before = sweep.behind[way, operation] = sweep.last[way, machine]
        ready = here[before] + setup_between(network, way, machine, before, operation) * rate
        here[operation] = soft_max(head, ready) + layout.duration[operation] * rate
        sweep.passed[unsigned(count)], sweep.place[operation] = operation, count
        sweep.movable[operation] = moving
        count += 1
        if sweep.movable[before] and _overtakes(
            network,
            layout,
            sweep,
            settings,
            way,
            operation,
            sweep.noise[unsigned((draw + 1) & mask)],
        ):
            sweep.passed[unsigned(count)], sweep.place[before] = before, count
            count += 1
        else:
            sweep.last[way, machine] = operation
    turn_round(sweep, way, order, layout.duration, count, uniform(sweep.stream) * rate)


@kernel
def swing(
    network: Network,
    layout: Layout,
    sweep: Sweep,
    settings: SweepSettings,
    order: Indices,
    count: int,
) -> None:
    """Sweep a stretch of the order there and back `count` times. A count of 0 only times it."""
    first_machine = len(network.family) - len(network.machine_ready)
    for machine in range(len(network.machine_ready)):
        sweep.finish[first_machine + machine] = network.machine_ready[machine]
        sweep.length[FORWARD, first_machine + machine] = (
            network.machine_ready[machine] / settings.softness
        )
        sweep.length[BACKWARD, first_machine + machine] = NO_PATH
    for index in range(2 * max(count, 1)):
        _pass(network, layout, sweep, settings, index & 1, order, count > 0)
        if index & 1 == FORWARD:
            weigh_ends(
                network,
                sweep,
                order[::-1],
                layout.machine,
                layout.duration,
                layout.advice[:, LOG_WEIGHT],
            )
