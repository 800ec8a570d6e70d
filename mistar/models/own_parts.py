"""Building a user's encoder and features. Each is tried once on a sample graph.

That finds mistakes before a run begins, tells their sizes, and settles PyG's lazy layers.
"""

import copy
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from mistar.models.plugins import Plugin, blaming, imported
from mistar.models.schedule_graph import NODE_TYPES, sample_graph
from mistar.problem.errors import InputError

Sizes = dict[str, int]  # of the features, by node type


def build_encoder(plugin: Plugin, inputs: Sizes, width: int) -> tuple[nn.Module, Sizes]:
    return _built(plugin, "policy.encoder", inputs, (dict(inputs), width), NODE_TYPES)


def build_features(plugin: Plugin, inputs: Sizes) -> tuple[nn.Module, Sizes]:
    return _built(plugin, "policy.features", inputs, (), ())


def _built(
    plugin: Plugin, name: str, inputs: Sizes, arguments: tuple, required: tuple[str, ...]
) -> tuple[nn.Module, Sizes]:
    kind = imported(plugin, name)
    with blaming(plugin, name):
        if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
            raise InputError("is not a subclass of torch.nn.Module")
        part = kind(*arguments, **plugin["init_args"])
        with torch.random.fork_rng(devices=[]):  # or its draws would shift those of the weights
            graph = sample_graph(inputs)
        with torch.no_grad():
            outputs = part.eval()(graph)
        for unused, weight in part.named_parameters():
            if nn.parameter.is_lazy(weight):
                raise InputError(f"the lazy weight {unused} is never used, so it has no size")
        counts = {kind: len(graph[kind].batch) for kind in NODE_TYPES}
        return part.train(), _sizes(outputs, counts, required)


def draws_at_random(part: nn.Module, inputs: Sizes) -> bool:
    """Whether its output in training differs from call to call, as with dropout."""
    trial, graph = copy.deepcopy(part).train(), sample_graph(inputs)
    with torch.no_grad():
        first, second = trial(graph.clone()), trial(graph.clone())
    return not all(torch.equal(first[kind], second[kind]) for kind in first)


def _sizes(outputs: Any, counts: Sizes, required: tuple[str, ...]) -> Sizes:
    if not isinstance(outputs, Mapping) or not set(required) <= set(outputs) <= set(NODE_TYPES):
        found = list(outputs) if isinstance(outputs, Mapping) else type(outputs).__name__
        keys = (" and " if required else " or ").join(map(repr, NODE_TYPES))
        raise InputError(f"must return a dict with a tensor for {keys}, not {found}")
    for kind, values in outputs.items():
        if not isinstance(values, Tensor) or values.dim() != 2 or len(values) != counts[kind]:
            shape = tuple(values.shape) if isinstance(values, Tensor) else type(values).__name__
            raise InputError(
                f"must return (nodes, features) for {kind!r}, and gave {shape} for "
                f"{counts[kind]} nodes"
            )
    return {kind: values.shape[1] for kind, values in outputs.items()}
