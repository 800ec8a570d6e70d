"""A dispatcher for any objective and constraint. It appends one operation at a time.

A hand-written price picks the cheapest pair of ready operation and machine. A small network may
then prefer a rival for that machine, or another machine.
"""

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.forward.correction import choose
from mistar.kernels.forward.draft import option_on, score_of
from mistar.kernels.forward.floor import NUM_READY, NUM_RIVALS, PLACED, Constants, Floor
from mistar.kernels.forward.outlook import Outlook
from mistar.kernels.forward.pair_inputs import survey
from mistar.kernels.forward.plant import Plant, Rules
from mistar.kernels.forward.queues import admit, shortlist_cheapest, span_of, withdraw
from mistar.kernels.forward.timing import job_ready
from mistar.kernels.perceptron import Singles
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Solution

# So many jobs compete at a time. The others wait their turn, the most pressing first.
_MAX_READY = 400


@inner
def _num_successors(rules: Rules | None, operation: int) -> int:
    if rules is None:
        return 1
    offsets = rules.more_after.offsets
    return 1 + signed(offsets[operation + 1]) - signed(offsets[operation])


@inner
def _successor(plant: Plant, rules: Rules | None, operation: int, index: int) -> int:
    if rules is not None:  # noqa: SIM102 (numba drops only a bare test for None)
        if index > 0:
            return rules.more_after.members[rules.more_after.offsets[operation] + index - 1]
    return plant.job_after[operation]


@inner
def _place(plant: Plant, outlook: Outlook, floor: Floor, option: int, num_freed: int) -> int:
    """Append an operation to a machine. Its successors that are now ready join `floor.freed`."""
    operation = outlook.owner[option]
    ready = job_ready(plant, plant.rules, floor.finish, operation)[0]
    floor.finish[operation] = span_of(plant, floor, operation, option, ready)[1]
    floor.last_on[plant.option_machine[option]], floor.num_waiting[operation] = operation, PLACED
    for other in range(plant.option_offsets[operation], plant.option_offsets[operation + 1]):
        floor.load[plant.option_machine[unsigned(other)]] -= outlook.expected[unsigned(other)]
    for index in range(_num_successors(plant.rules, operation)):
        following = _successor(plant, plant.rules, operation, index)
        if following < len(plant.job):
            floor.num_waiting[following] -= 1
            if floor.num_waiting[following] == 0:
                floor.freed[unsigned(num_freed)] = following
                num_freed += 1
    return num_freed


@kernel
def dispatch(
    plant: Plant,
    outlook: Outlook,
    floor: Floor,
    constants: Constants,
    network: Singles,
    noise: float,
    stream: Stream,
    solution: Solution,
    num_kept: int,
) -> tuple[int, int, int]:
    """Complete a solution from the first `num_kept` of its order, on a new floor. Return its score.

    An empty network leaves the hand prices alone.
    """
    size, learned, arrivals = len(plant.job), len(network) > 0, outlook.arrivals
    num_arrived = num_freed = machine = 0
    for rank in range(size):
        if rank < num_kept:
            operation = solution.order[rank]
            option = unsigned(option_on(plant, operation, solution.machine[operation]))
        else:
            while num_freed or (
                num_arrived < len(arrivals) and floor.gauges[NUM_READY] < _MAX_READY
            ):
                if num_freed:
                    num_freed -= 1
                    arrival = floor.freed[unsigned(num_freed)]
                else:
                    arrival, num_arrived = unsigned(arrivals[num_arrived]), num_arrived + 1
                if floor.num_waiting[arrival] != PLACED:
                    admit(plant, outlook, floor, constants, arrival, noise * uniform(stream))
            count = NUM_RIVALS if learned else 1
            shortlist_cheapest(plant, outlook, floor, constants, machine, count)
            option = floor.shortlist[0]
            if learned:
                if (rank - num_kept) % len(floor.load) == 0:
                    survey(plant, outlook, floor, constants, rank / size, rank == num_kept)
                option = choose(plant, outlook, floor, constants, network)
            withdraw(plant, outlook, floor, outlook.owner[option])
        num_freed = _place(plant, outlook, floor, option, num_freed)
        machine = signed(plant.option_machine[option])
        solution.order[rank] = outlook.owner[option]
        solution.machine[outlook.owner[option]] = machine
    return score_of(plant, plant.rules, floor.finish)
