"""The state of one annealing walk."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, inner, records
from mistar.kernels.engine.draft import new_solution
from mistar.kernels.engine.shop import Shop
from mistar.kernels.randomness import Stream
from mistar.kernels.shop import Indices, Solution
from mistar.problem.instance import Integers

MAX_STEPS = 32  # operations that one trial may move
ANOTHER_PLACE, ANOTHER_SEAT = 1, 2  # what a step may ask for its workers and tools
_STATE = records(
    real="temperature loyalty",  # the latter is the price of another worker than the old plan's
    wide="iterations work num_accepted num_critical "
    "first_free end_free keeps_promises "  # the ranks that it may change
    "cost tardiness latest_end latest_job "  # of the current schedule
    "num_steps num_postponed first_rank last_rank extra_work num_unstaffed",  # of the trial
)
_PULL = records(
    real="total own "  # what the energy gains if it ends one tick earlier, and by its own job
    "leeway price dear_from",  # past its leeway, each tick of delay costs this price more
    wide="delay "  # in the trial, in open time
    "promised",  # the latest finish that another walk counts on
    narrow="cause is_listed",  # the node that holds it up, and whether it is in `Walk.critical`
)
_JOB = records(wide="end trial", narrow="last")
_STEP = records(wide="duration not_before old_team label", narrow="operation machine before shuns")


class Energy(NamedTuple):
    """What a walk minimises: the first five times the weighted tardiness, flow time and so on."""

    tardiness: float
    flow_time: float
    late_jobs: float
    makespan: float
    thrift: float  # times the total work
    pins: float  # times the ticks by which they are missed
    scale: float  # the mean shortest duration
    stretch: float  # clock time per open time
    margin: float  # in temperatures: a move is tried if its estimate misses by less
    doubt: float  # of what the pulls foretell in a trial: 0 where they give a true bound


class MoveShares(NamedTuple):
    transfers: float  # of the moves of an operation that has another machine
    job_moves: float  # of the others: they take a job's further steps along
    reach: float  # the chance that a shift passes one more operation
    yielding: float  # of the job moves. Most of the others hasten a job, and a few do both.
    farthest: float  # a job yields by up to about so many mean durations
    staffing: float  # of all moves, in a shop with workers or tools
    loading: float  # of the moves around an oven: they carry, join or split loads


class Walk(NamedTuple):
    state: Records  # (1,)
    best: Solution
    best_score: Integers  # (3,)
    stream: Stream
    # Of the current schedule:
    pulls: Records  # (nodes,)
    jobs: Records
    critical: Indices  # the free operations that have a pull, and some that have lost it
    order: Indices
    # Of the trial:
    planned: Records  # where operations go
    undo: Records  # where they were


def new_walk(shop: Shop, stream: Stream) -> Walk:
    size, state = len(shop.job), np.zeros(1, _STATE)
    state["end_free"] = size
    return Walk(
        state=state,
        best=new_solution(shop),
        best_score=np.full(3, np.iinfo(np.int64).max),
        stream=stream,
        pulls=np.zeros(len(shop.nodes), _PULL),
        jobs=np.zeros(len(shop.last), _JOB),
        critical=np.zeros(size, dtype=np.uint32),
        order=np.zeros(size, dtype=np.uint32),
        planned=np.zeros(MAX_STEPS, _STEP),
        undo=np.zeros(MAX_STEPS, _STEP),
    )


@inner
def write_step(step: Records, operation: int, machine: int, before: int, duration: int) -> None:
    step.operation, step.machine, step.before, step.duration = operation, machine, before, duration
    step.not_before = step.shuns = step.label = 0
