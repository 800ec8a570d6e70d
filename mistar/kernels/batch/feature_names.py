"""The features that the networks read, by name and in the order of their columns.

The numba back end writes `row[OF_MOVE.stays]`, and the torch back end stacks a `MoveFeatures` of
tensors. Weight files depend on this order, so a new feature goes at the end of its list. Times
are in mean shortest durations, unless they are a share of the makespan.
"""

from typing import Any, NamedTuple


class OperationFeatures(NamedTuple):
    shortest_duration: Any
    mean_duration: Any
    duration_range: Any
    eligible_share: Any
    duration: Any
    earliest_start: Any  # as a share of the makespan, like the next one and `job_work`
    latest_start: Any
    position: Any  # in its queue, over the mean length of a queue
    job_work: Any


class MachineFeatures(NamedTuple):
    utilisation: Any
    critical_share: Any  # of the operations that it could run, like the next one
    assigned_share: Any
    mean_duration: Any


class ProgressFeatures(NamedTuple):
    excess: Any  # of the makespan over the best so far
    cheapest_over_best: Any
    idle: Any  # the mean load minus the makespan
    path_length: Any
    stall: Any  # steps since the best
    step: Any
    speed_spread: Any  # how much the shop's machines differ
    flexibility: Any  # how many of them are eligible


class MoveFeatures(NamedTuple):
    """The price is the makespan after the move. "Recently" is 1 for now, and falls with age."""

    price_over_current: Any
    through_over_current: Any  # the longest path through the moved operation
    without_over_current: Any  # the makespan with the operation taken out
    price_over_best: Any
    price_over_cheapest: Any
    job_path_over_current: Any
    head_wait: Any  # how much later its machine is ready than its job
    tail_wait: Any
    duration_change: Any
    old_duration: Any
    duration_over_shortest: Any
    target_load: Any  # minus the makespan, like the next two
    home_load: Any
    job_work: Any
    stays: Any  # on its machine
    new_best: Any
    same_makespan: Any
    adjacent: Any
    old_neighbours_critical: Any
    new_neighbours_critical: Any
    just_moved: Any
    recently_moved: Any
    recently_left_target: Any
    before_recently_moved: Any
    after_recently_moved: Any
    recently_visited: Any  # the resulting schedule
    times_moved: Any
    old_neighbour_recently_moved: Any
    arc_in_recently_broken: Any
    arc_out_recently_broken: Any
    closing_arc_recently_broken: Any  # between its old neighbours
    inside_block: Any
    excess: Any
    idle: Any
    recently_improved: Any
    short_path: Any
    speed_spread: Any
    flexibility: Any


def _columns(features: Any) -> Any:
    return features(*range(len(features._fields)))


OF_OPERATION: OperationFeatures = _columns(OperationFeatures)
OF_MACHINE: MachineFeatures = _columns(MachineFeatures)
OF_PROGRESS: ProgressFeatures = _columns(ProgressFeatures)
OF_MOVE: MoveFeatures = _columns(MoveFeatures)
