"""The exactly priced Nopt2 neighbourhood: reinsert a critical operation on any machine."""

import numpy as np
from numpy.typing import NDArray

from mistar.kernels.compiling import inner, kernel
from mistar.kernels.plan import Draft, attach, detach, insertion_slots, retime
from mistar.problem.instance import Integers

# The columns of a move. BEFORE and AFTER are its new neighbours, as tokens.
OPERATION, MACHINE, POSITION, BEFORE, AFTER = range(5)
MAKESPAN = 5  # after the move
THROUGH = 6  # the longest path through the operation after the move
WITHOUT = 7  # the makespan with the operation taken out
HEAD_WAIT = 8  # how much later its machine is ready than its job
TAIL_WAIT = 9  # how much longer its machine's tail is than its job's
NUM_COLUMNS = 10


@inner
def mark_critical_path(
    draft: Draft, noise: NDArray[np.float64], critical: NDArray[np.bool_]
) -> None:
    """Mark one longest path. `noise`, in [0, 1) by operation, settles every choice."""
    nothing, finish = len(draft.order), draft.finish
    operation = 0
    for other in range(nothing):
        critical[other] = False
        if finish[other] > finish[operation] or (
            finish[other] == finish[operation] and noise[other] > noise[operation]
        ):
            operation = other
    while operation < nothing:
        critical[operation] = True
        by_job, by_machine = draft.job_predecessor[operation], draft.machine_predecessor[operation]
        tie_to_job = finish[by_job] == finish[by_machine] and noise[operation] < 0.5
        operation = by_job if tie_to_job or finish[by_job] > finish[by_machine] else by_machine


@kernel
def list_moves(
    draft: Draft, durations: Integers, critical: NDArray[np.bool_], moves: Integers
) -> int:
    """Write the moves by operation, machine and position, and return how many there are.

    `durations` is (operations, machines), 0 where a machine cannot run the operation. Moves beyond
    the rows of `moves` are counted but not written. The draft is left as it was.
    """
    nothing, first_token = len(draft.order), len(durations)
    finish, remaining = draft.finish, draft.remaining
    saved_finish, saved_remaining = finish.copy(), remaining.copy()
    count = 0
    for operation in range(nothing):
        if not critical[operation]:
            continue
        home, home_slot = draft.machine[operation], draft.slot[operation]
        detach(draft, operation)
        retime(draft, draft.rank[operation], draft.rank[operation])
        head, tail = finish[operation], remaining[operation]
        without = 0
        for other in range(nothing):
            without = max(without, finish[other])
        for machine in range(len(draft.queue_front)):
            duration = durations[operation, machine]
            if duration == 0:
                continue
            first, last = insertion_slots(draft, machine, head, tail)
            for slot in range(first, last + 1):
                if machine == home and slot == home_slot:
                    continue
                if count < len(moves):
                    before, after = draft.queue[slot - 1], draft.queue[slot]
                    through = max(head, finish[before]) + duration + max(tail, remaining[after])
                    moves[count, OPERATION] = operation
                    moves[count, MACHINE] = machine
                    moves[count, POSITION] = slot - draft.queue_front[machine] - 1
                    moves[count, BEFORE] = before if before < nothing else first_token + machine
                    moves[count, AFTER] = after if after < nothing else first_token + machine
                    moves[count, MAKESPAN] = max(without, through)
                    moves[count, THROUGH] = through
                    moves[count, WITHOUT] = without
                    moves[count, HEAD_WAIT] = finish[before] - head
                    moves[count, TAIL_WAIT] = remaining[after] - tail
                count += 1
        attach(draft, operation, home, home_slot, durations[operation, home])
        for other in range(nothing):
            finish[other] = saved_finish[other]
        for other in range(nothing):
            remaining[other] = saved_remaining[other]
    return count
