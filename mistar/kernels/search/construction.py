"""Constructors that append one operation at a time: greedy, random and the dispatching rules."""

import numpy as np

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.delays import setup_time
from mistar.kernels.plan import Draft, append, clear, finish_between, makespan_of, store
from mistar.kernels.randomness import Stream, below, uniform
from mistar.kernels.shop import NEVER, Shop, Solution
from mistar.problem.instance import Integers

RANDOM, FIFO, SPT, MWKR, MOR = range(5)
# With more unfinished jobs than this, a greedy step looks at a random stretch of them.
_JOBS_PER_STEP = 128


@inner
def _last_on(draft: Draft, machine: int) -> int:
    return draft.queue[draft.queue_end[machine] - 1]


@inner
def _earliest_start(draft: Draft, shop: Shop, operation: int, option: int) -> int:
    machine, duration = shop.option_machine[option], shop.option_duration[option]
    job_ready, last = draft.finish[draft.job_predecessor[operation]], _last_on(draft, machine)
    return (
        finish_between(draft, operation, machine, duration, job_ready, last, draft.finish[last])
        - duration
    )


@inner
def _dispatch(draft: Draft, shop: Shop, rank: int, operation: int, option: int) -> None:
    duration = shop.option_duration[option]
    draft.finish[operation] = _earliest_start(draft, shop, operation, option) + duration
    append(draft, rank, operation, shop.option_machine[option], duration)


@inner
def _advance(draft: Draft, candidates: Integers, index: int, num_open: int) -> int:
    """Replace a dispatched candidate by its successor, and return how many jobs stay open."""
    candidates[index] = draft.job_successor[candidates[index]]
    if candidates[index] < len(draft.order):
        return num_open
    candidates[index] = candidates[num_open - 1]
    return num_open - 1


@kernel
def construct_greedy(
    draft: Draft, shop: Shop, thrift: float, urgency: float, stream: Stream, solution: Solution
) -> int:
    """Keep appending the pair with the least start + thrift * extra time - urgency * work left."""
    num_operations = len(draft.order)
    work_left = np.zeros(num_operations + 1)
    noise = 0.0
    for operation in range(num_operations - 1, -1, -1):
        shortest = shop.option_duration[shop.option_offsets[operation]]
        work_left[operation] = shortest + work_left[draft.job_successor[operation]]
        noise += 0.5 * shortest / num_operations
    candidates = shop.job_offsets[:-1].copy()
    num_open = len(candidates)
    clear(draft)
    for rank in range(num_operations):
        best_score, best_index, best_option = np.inf, 0, 0
        index = below(stream, num_open)
        for _ in range(min(num_open, _JOBS_PER_STEP)):
            index = index + 1 if index + 1 < num_open else 0
            operation = candidates[index]
            first = shop.option_offsets[operation]
            ready = draft.finish[draft.job_predecessor[operation]]
            bias = noise * uniform(stream) - urgency * work_left[operation]
            for option in range(first, shop.option_offsets[operation + 1]):
                extra = bias + thrift * (shop.option_duration[option] - shop.option_duration[first])
                if ready + extra >= best_score:
                    break
                machine = shop.option_machine[option]
                extra += thrift * setup_time(
                    draft.delays, machine, _last_on(draft, machine), operation
                )
                score = _earliest_start(draft, shop, operation, option) + extra
                if score < best_score:
                    best_score, best_index, best_option = score, index, option
        _dispatch(draft, shop, rank, candidates[best_index], best_option)
        num_open = _advance(draft, candidates, best_index, num_open)
    store(draft, solution)
    return makespan_of(draft)


@inner
def _choose_option(draft: Draft, shop: Shop, rule: int, operation: int, stream: Stream) -> int:
    """The machine that is free first. MWKR and MOR count all those free for the job as equal."""
    first, stop = shop.option_offsets[operation], shop.option_offsets[operation + 1]
    floor = 0 if rule == FIFO else draft.finish[draft.job_predecessor[operation]]
    best, chosen = (NEVER, 0.0), 0
    for option in range(first, stop):
        ready = max(floor, draft.finish[_last_on(draft, shop.option_machine[option])])
        key = (0 if rule == RANDOM else ready, uniform(stream))
        if key < best:
            best, chosen = key, option
    return chosen


@kernel
def construct_by_rule(
    draft: Draft, shop: Shop, rule: int, stream: Stream, solution: Solution
) -> int:
    """Dispatch by one of the rules, with ties broken at random."""
    num_operations = len(draft.order)
    work_left = np.zeros(num_operations + 1)
    for operation in range(num_operations - 1, -1, -1):
        first, stop = shop.option_offsets[operation], shop.option_offsets[operation + 1]
        work = 1.0 if rule == MOR else shop.option_duration[first:stop].mean()
        work_left[operation] = work + work_left[draft.job_successor[operation]]
    candidates = shop.job_offsets[:-1].copy()
    num_open = len(candidates)
    clear(draft)
    for rank in range(num_operations):
        chosen, option = below(stream, num_open), 0
        if rule != RANDOM:
            # The shortest pair among those that can start first gives the clock, and SPT's choice.
            earliest = (NEVER, NEVER, 0.0)
            for index in range(num_open):
                operation = candidates[index]
                for pair in range(
                    shop.option_offsets[operation], shop.option_offsets[operation + 1]
                ):
                    start = _earliest_start(draft, shop, operation, pair)
                    if start <= earliest[0]:
                        key = (start, shop.option_duration[pair], uniform(stream))
                        if key < earliest:
                            earliest, chosen, option = key, index, pair
            best = (np.inf, 0.0)
            for index in range(num_open if rule != SPT else 0):
                ready = draft.finish[draft.job_predecessor[candidates[index]]]
                if ready <= earliest[0]:
                    priority = float(ready) if rule == FIFO else -work_left[candidates[index]]
                    drawn = (priority, uniform(stream))
                    if drawn < best:
                        best, chosen = drawn, index
        if rule != SPT:
            option = _choose_option(draft, shop, rule, candidates[chosen], stream)
        _dispatch(draft, shop, rank, candidates[chosen], option)
        num_open = _advance(draft, candidates, chosen, num_open)
    store(draft, solution)
    return makespan_of(draft)
