"""A dispatcher for any objective and constraint. It appends one operation at a time.

A hand-written price picks the cheapest pair of ready operation and machine. A small network may
then prefer a rival for that machine, or another machine.
"""

from mistar.kernels.compiling import inner, kernel, signed, unsigned
from mistar.kernels.engine.appending import append
from mistar.kernels.engine.correction import choose
from mistar.kernels.engine.draft import links_of, option_on, score_of
from mistar.kernels.engine.floor import NUM_READY, NUM_RIVALS, PLACED, DispatchSettings, Floor
from mistar.kernels.engine.holding import store_staff
from mistar.kernels.engine.loads import store_loads
from mistar.kernels.engine.outlook import Outlook
from mistar.kernels.engine.pair_inputs import survey
from mistar.kernels.engine.queues import admit, shortlist_cheapest, withdraw
from mistar.kernels.engine.shop import OUT_OF, Shop
from mistar.kernels.perceptron import Singles
from mistar.kernels.randomness import Stream, uniform
from mistar.kernels.shop import Solution

# So many jobs compete at a time. The others wait their turn, the most pressing first.
_MAX_READY = 400


@inner
def _release(floor: Floor, following: int, num_freed: int) -> int:
    if following < len(floor.num_waiting):
        floor.num_waiting[following] -= 1
        if floor.num_waiting[following] == 0:
            floor.freed[unsigned(num_freed)] = following
            return num_freed + 1
    return num_freed


@inner
def _commit(shop: Shop, outlook: Outlook, floor: Floor, option: int, num_freed: int) -> int:
    """After an operation is appended, its successors that are now ready join `floor.freed`."""
    operation, draft = outlook.owner[option], floor.draft
    floor.num_waiting[operation] = PLACED
    for other in range(shop.option_offsets[operation], shop.option_offsets[operation + 1]):
        floor.load[shop.option_machine[unsigned(other)]] -= outlook.expected[unsigned(other)]
    num_freed = _release(floor, draft.nodes[operation].job_after, num_freed)
    for index in range(*links_of(shop, OUT_OF, operation)):
        num_freed = _release(floor, draft.links[index].node, num_freed)
    return num_freed


@kernel
def dispatch(
    shop: Shop,
    outlook: Outlook,
    floor: Floor,
    settings: DispatchSettings,
    network: Singles,
    noise: float,
    stream: Stream,
    solution: Solution,
    num_kept: int,
) -> tuple[int, int, int]:
    """Complete a solution from the first `num_kept` of its order, on a new floor. Return its score.

    An empty network leaves the hand prices alone.
    """
    size, learned, arrivals = len(shop.job), len(network) > 0, outlook.arrivals
    num_arrived = num_freed = machine = 0
    for rank in range(size):
        if rank < num_kept:
            operation = solution.order[rank]
            option = unsigned(option_on(shop, operation, solution.machine[operation]))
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
                    admit(shop, outlook, floor, settings, arrival, noise * uniform(stream))
            count = NUM_RIVALS if learned else 1
            shortlist_cheapest(shop, outlook, floor, settings, machine, count)
            option = floor.shortlist[0]
            if learned:
                if (rank - num_kept) % len(floor.load) == 0:
                    survey(shop, outlook, floor, settings, rank / size, rank == num_kept)
                option = choose(shop, outlook, floor, settings, network)
            withdraw(shop, outlook, floor, outlook.owner[option])
        append(shop, floor.draft, rank, outlook.owner[option], option, solution, rank < num_kept)
        num_freed = _commit(shop, outlook, floor, option, num_freed)
        machine = signed(shop.option_machine[option])
        solution.order[rank] = outlook.owner[option]
        solution.machine[outlook.owner[option]] = machine
    store_staff(shop, floor.draft, solution)
    store_loads(shop, floor.draft, solution)
    return score_of(shop, floor.draft)
