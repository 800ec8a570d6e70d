"""Look-up in the memory of visited schedules: the most similar ones, and their vote on a move."""

import math
from typing import NamedTuple

from mistar.kernels.batch.arrays import Array
from mistar.kernels.compiling import inner, kernel

SIMILARITIES = ("cosine", "arcs", "difference")
COSINE, ARCS, DIFFERENCE = range(3)
# Similarities are counted in whole steps, so that ranks and votes do not depend on rounding.
FULL_SIMILARITY = 2**30


class Memory(NamedTuple):
    """A ring of schedules, each with the move that was made from it."""

    machine: Array  # (batch, entries, operations) int32
    place: Array  # (batch, entries, operations) int32: position from 1, or predecessor for ARCS
    norm: Array  # (batch, entries) the sum of squared places
    # The operation, its new successor, its new machine and its old one, all counted from 1.
    action: Array  # (batch, entries, 4)


@inner
def _similarity(memory: Memory, item: int, entry: int, now: int, count: int, measure: int) -> float:
    machine, place = memory.machine[item, now], memory.place[item, now]
    old_machine, old_place = memory.machine[item, entry], memory.place[item, entry]
    total = 0
    if measure == ARCS:
        for index in range(count):
            total += (machine[index] == old_machine[index]) + (place[index] == old_place[index])
        return total / (2 * count)
    for index in range(count):
        total += (machine[index] == old_machine[index]) * place[index] * old_place[index]
    norm, old_norm = float(memory.norm[item, now]), float(memory.norm[item, entry])
    if measure == COSINE:
        return total / math.sqrt(norm * old_norm)
    return 1 / (math.sqrt(norm + old_norm - 2 * total) + 1)


@kernel
def _recall_one(
    item: int,
    memory: Memory,
    now: int,
    num_entries: int,
    count: int,
    measure: int,
    top: Array,
    entries: Array,
    vote: Array,
) -> None:
    size = 0
    for entry in range(num_entries):
        weight = int(_similarity(memory, item, entry, now, count, measure) * FULL_SIMILARITY)
        if entry == now or (size == len(top) and weight <= top[size - 1]):
            continue
        size = min(size + 1, len(top))
        rank = size - 1
        while rank > 0 and top[rank - 1] < weight:
            top[rank], entries[rank] = top[rank - 1], entries[rank - 1]
            rank -= 1
        top[rank], entries[rank] = weight, entry
    for part in range(3):
        most = -1
        for rank in range(size):
            value, support = memory.action[item, entries[rank], part], 0
            for other in range(size):
                support += top[other] * (memory.action[item, entries[other], part] == value)
            if support > most:
                most, vote[part] = support, value


@kernel
def recall(
    first: int,
    stop: int,
    memory: Memory,
    now: int,
    num_entries: int,
    num_operations: Array,
    measure: int,
    top: Array,
    entries: Array,
    vote: Array,
) -> None:
    """Compare entry `now` with the others. Fill zeroed arrays, as `Backend.recall` returns them."""
    for item in range(first, stop):
        count = num_operations[item]
        _recall_one(
            item, memory, now, num_entries, count, measure, top[item], entries[item], vote[item]
        )
