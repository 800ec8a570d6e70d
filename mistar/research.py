"""Looking inside a search: its steps in names, its graph, and a drawing of that graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import torch
from matplotlib.figure import Figure

from mistar.env.graph_inputs import Inputs
from mistar.env.improvement import ImprovementEnv
from mistar.models.loading import load_network
from mistar.models.policy import uniform_policy
from mistar.plots.graph import graph_figure
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.budget import Budget
from mistar.solvers.learned.networks import seeded_generator
from mistar.solvers.learned.policy_search import Transition, environment_for, walk
from mistar.solvers.methods import CONSTRUCTORS, METHODS, require_suitable
from mistar.solvers.options import Options
from mistar.solvers.starts import initial_schedules

if TYPE_CHECKING:
    from torch_geometric.data import HeteroData

__all__ = ["Move", "Step", "Vote", "draw_graph", "search_steps", "to_graph"]

Name = tuple[str, str]  # of a job, and of one of its operations
_CPU = torch.device("cpu")


def _in_words(operation: Name, machine: str, before: Name | None) -> str:
    place = f"before job {before[0]} operation {before[1]}" if before else "last"
    return f"job {operation[0]} operation {operation[1]} to machine {machine}, {place}"


class Move(NamedTuple):
    """Put `operation` on `machine`, in front of the operation `before`, or last if that is None."""

    operation: Name
    machine: str
    before: Name | None
    makespan: int | float  # after it
    probability: float  # of one draw
    times_drawn: int
    vote: float  # the share of the memory's nearest schedules in which this operation moved

    def __str__(self) -> str:
        return (
            f"{_in_words(*self[:3])}: makespan {self.makespan}, "
            f"probability {self.probability:.3f}, vote {self.vote:.2f}"
        )


class Vote(NamedTuple):
    """Each part is voted on apart (equations 5 to 7), so together they need not be a move."""

    operation: Name
    machine: str
    before: Name | None

    def __str__(self) -> str:
        return _in_words(*self)


@dataclass(frozen=True, repr=False)
class Step:
    """What the search saw and did at one schedule."""

    number: int  # from 1
    schedule: Schedule  # before the move
    critical_path: list[Name]  # whose operations the moves take
    moves: list[Move]  # the likeliest first
    executed: Move | None  # the best that was drawn. None if there is no move.
    vote: Vote | None  # None while the memory is empty, or if the policy has none
    best: Schedule  # after the move

    def __repr__(self) -> str:
        done = self.executed or "no move"
        return (
            f"step {self.number}, from {self.schedule.makespan} (best {self.best.makespan}): {done}"
        )


def search_steps(
    instance: Instance,
    method: str = "mistar",
    *,
    iterations: int = 100,
    checkpoint: str | Path | None = None,
    parallel: int = 50,
    init: str | Schedule = "greedy",
    samples: int = 100,
    seed: int = 0,
    trust: Sequence[str] = (),
) -> Iterator[Step]:
    """The steps that `mistar.solve` takes with these options, for `mistar` or `uniform`."""
    if not isinstance(instance, Instance):
        raise InputError("search_steps needs an Instance, as mistar.read and Model.build give")
    if method not in ("mistar", "uniform"):
        raise InputError(f"only mistar and uniform can be stepped through, not {method!r}")
    is_own = isinstance(init, Schedule) and init.instance is instance
    if not is_own and init not in CONSTRUCTORS:
        raise InputError(
            f"init must be a schedule of this shop, or one of {', '.join(CONSTRUCTORS)}"
        )
    options = Options(
        iterations=iterations,
        parallel=parallel,
        init=(init,) if isinstance(init, Schedule) else init,
        samples=samples,
        checkpoint=checkpoint,
        seed=seed,
        device="cpu",
        trust=trust,  # type: ignore[arg-type]
    )
    require_suitable(method, options, instance.constraints)
    policy: Any = uniform_policy
    if source := checkpoint or METHODS[method].weights:
        policy = load_network(source, "policy", _CPU, options.trust)
    starts = initial_schedules(instance, options, Budget())
    env = environment_for(policy, starts, seeded_generator(_CPU, seed))
    return islice(_steps(env, walk(env, policy, parallel)), iterations)


def _steps(env: ImprovementEnv, transitions: Iterator[Transition]) -> Iterator[Step]:
    instance = env.packed[0].instance
    names = list(instance.operation_index)
    while True:
        [schedule], shares = env.schedules(), env.vote_shares()[0].tolist()
        transition = next(transitions)
        seen, moves = transition.observation, _moves(env, transition, names, shares)
        sizes = torch.tensor([len(names), len(names), instance.num_machines])
        voted, after, machine = ((seen.voted_move[0] * sizes).round().long() - 1).tolist()
        vote = Vote(names[voted], instance.machine_names[machine], _named(names, after))
        yield Step(
            number=env.num_steps,
            schedule=schedule,
            critical_path=[names[each] for each in schedule.order if seen.critical[0, each]],
            moves=sorted(moves, key=lambda move: (-move.probability, move.makespan)),
            executed=moves[transition.choice] if moves else None,
            vote=vote if voted >= 0 else None,
            best=env.best_schedules()[0],
        )


def _named(names: list[Name], token: int) -> Name | None:
    return names[token] if token < len(names) else None


def _moves(
    env: ImprovementEnv, transition: Transition, names: list[Name], shares: list[float]
) -> list[Move]:
    seen, [packed] = transition.observation, env.packed
    instance, count = packed.instance, int(seen.move_mask.sum())
    columns = (
        *(seen.move_operation, seen.move_machine, seen.move_after, seen.move_makespan),
        transition.log_probabilities.exp(),
        transition.drawn[0].bincount(minlength=count).unsqueeze(0),
    )
    return [
        Move(
            names[operation],
            instance.machine_names[machine],
            _named(names, after),
            instance.time(packed.ticks(makespan)),
            probability,
            times_drawn,
            shares[operation],
        )
        for operation, machine, after, makespan, probability, times_drawn in zip(
            *(each[0, :count].tolist() for each in columns), strict=True
        )
    ]


def to_graph(schedules: Schedule | Sequence[Schedule]) -> "HeteroData":
    """Schedules as the graph that an encoder gets, with the paper's features as `x`."""
    from mistar.models.schedule_graph import graph_of

    listed = [schedules] if isinstance(schedules, Schedule) else list(schedules)
    if not listed or not all(isinstance(each, Schedule) for each in listed):
        raise InputError("to_graph needs a Schedule, such as result.schedule, or a list of them")
    inputs = Inputs(moves=False, plain=True)
    return graph_of(ImprovementEnv(listed, seeded_generator(_CPU, 0), inputs=inputs).observe())


def draw_graph(shown: Schedule | Step, path: str | Path | None = None) -> Figure:
    """The graph with its critical path, and for a step also its move. `path` saves it."""
    if isinstance(shown, Schedule):
        return graph_figure(shown, shown.critical_path(), path=path)
    if not isinstance(shown, Step):
        raise InputError("draw_graph needs a Step or a Schedule, such as result.schedule")
    instance, move = shown.schedule.instance, shown.executed
    index = instance.operation_index
    critical = [index[each] for each in shown.critical_path]
    arrow = move and (
        index[move.operation],
        instance.machine_index[move.machine],
        index[move.before] if move.before else None,
    )
    return graph_figure(shown.schedule, critical, arrow or None, path)
