"""The settings that define a policy. They are stored with its weights."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from mistar.env.graph_inputs import Inputs
from mistar.models.plugins import as_plugin
from mistar.problem.errors import InputError
from mistar.problem.ranges import Range, check_fields

_Width = Annotated[int, Range(1, 4096)]
_Depth = Annotated[int, Range(1, 64)]
_PLUGINS = ("encoder", "features")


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
    encoder
        A `class_path` with `init_args`, built as Encoder(inputs, width, **init_args). It replaces
        the dense MHGNN's layers, and with them `gin`, `gat`, `hgat`, `num_layers` and `num_heads`.
    features
        A `class_path` with `init_args`, for a module that adds features to the graph's nodes.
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
    encoder: dict[str, Any] | None = None
    features: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        check_fields(self, "policy.")
        if not (self.graph or self.scorer):
            raise InputError("a policy needs policy.graph, policy.scorer or both")
        for name in _PLUGINS:
            if (value := getattr(self, name)) is not None:
                setattr(self, name, as_plugin(value, f"policy.{name}"))
                if not self.graph:
                    raise InputError(f"policy.{name} needs policy.graph")
        if self.encoder and not (self.gin and self.gat and self.hgat):
            raise InputError("policy.gin, gat and hgat switch parts that policy.encoder replaces")

    def stored(self) -> dict[str, Any]:
        return {name: each for name, each in asdict(self).items() if each is not None}

    @property
    def inputs(self) -> Inputs:
        voting = self.graph and self.memory and self.node_votes
        return Inputs(
            moves=self.scorer,
            num_votes=voting * (1 + (self.vote_age > 0)),
            durations=self.graph and self.durations,
            slacks=self.graph and self.slacks,
            plain=bool(self.encoder or self.features),
        )
