"""The settings that define a policy. They are stored with its weights."""

from dataclasses import dataclass
from typing import Annotated, Literal

from mistar.env.graph_inputs import Inputs
from mistar.problem.errors import InputError
from mistar.problem.ranges import Range, check_fields

_Width = Annotated[int, Range(1, 4096)]
_Depth = Annotated[int, Range(1, 64)]


@dataclass
class PolicySettings:
    """The improvement policy. The defaults are the published network.

    Parameters
    ----------
    graph
        Use the MHGNN's pair score.
    scorer
        Add the move scorer's score.
    gin
        Encode operations with the GIN.
    gat
        Encode operations with the GAT.
    hgat
        Encode machines with the heterogeneous GAT.
    memory
        Keep visited schedules, for the voted move and the similarity penalty.
    width
        The hidden size q.
    num_layers
        Layers of each encoder.
    num_heads
        Attention heads, which are averaged.
    actor_layers
        Layers of the actor.
    critic_layers
        Layers of the critic.
    scorer_width
        The hidden size of the move scorer.
    memory_size
        Schedules in the memory's ring.
    memory_nearest
        How many of the most similar ones count (K).
    sharpening
        Logits are multiplied by 1 + sharpening * ln(P). The best of many draws then stays close
        to what a single draw would be, so a policy that learned with P = 1 also works at P = 50.
    similarity
        How schedules are compared.
    node_votes
        Put the memory's soft vote on the operations and machines that it names, instead of
        giving every node the same voted move.
    vote_age
        With `node_votes`, add a second vote whose weights fall to a quarter at this age, in
        steps. 0 adds none.
    durations
        Give the graph an edge from each operation to each eligible machine, with its duration.
    slacks
        Give the nodes their waits and idle times, in mean durations.
    """

    graph: bool = True
    scorer: bool = False
    gin: bool = True
    gat: bool = True
    hgat: bool = True
    memory: bool = True
    width: _Width = 64
    num_layers: _Depth = 4
    num_heads: Annotated[int, Range(1, 64)] = 1
    actor_layers: _Depth = 4
    critic_layers: _Depth = 3
    scorer_width: _Width = 32
    memory_size: Annotated[int, Range(1, 1_000_000)] = 600
    memory_nearest: Annotated[int, Range(1, 1000)] = 15
    sharpening: Annotated[float, Range(0, 100)] = 0.0
    similarity: Literal["cosine", "arcs", "difference"] = "cosine"
    node_votes: bool = False
    vote_age: Annotated[int, Range(0, 10_000)] = 0
    durations: bool = False
    slacks: bool = False

    def __post_init__(self) -> None:
        check_fields(self, "policy.")
        if not (self.graph or self.scorer):
            raise InputError("a policy needs policy.graph, policy.scorer or both")

    @property
    def inputs(self) -> Inputs:
        voting = self.graph and self.memory and self.node_votes
        return Inputs(
            moves=self.scorer,
            num_votes=voting * (1 + (self.vote_age > 0)),
            durations=self.graph and self.durations,
            slacks=self.graph and self.slacks,
        )
