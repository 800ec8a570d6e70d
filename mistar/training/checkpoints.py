"""Training checkpoints: written whole or not at all, and checked when they are read."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins import TorchCheckpointIO
from torch import Tensor

from mistar.io.atomic import make_folder, write_bytes
from mistar.io.versions import require_known_version
from mistar.models.plugins import require_trusted
from mistar.models.weight_files import CHECKPOINT_KEY, Weights
from mistar.problem.errors import InputError, located

Checkpoint = dict[str, Any]
_MODULES = {
    "policy": "improvement.ImprovementModule",
    "daniel": "construction.ConstructionModule",
    "hgnn": "construction.ConstructionModule",
    "search_rule": "search_rule.SearchRuleModule",
    "dispatch": "dispatch.DispatchModule",
    "guide": "guide.GuideModule",
}


class CheckpointFiles(TorchCheckpointIO):
    """Lightning writes into $TMPDIR and moves the file, which between file systems is a copy."""

    def save_checkpoint(
        self, checkpoint: Checkpoint, path: Any, storage_options: Any = None
    ) -> None:
        if "://" in str(path):  # object stores replace a file whole
            super().save_checkpoint(checkpoint, path, storage_options)
            return
        torch.save(checkpoint, content := io.BytesIO())
        make_folder(Path(path).parent)
        write_bytes(Path(path), content.getvalue())

    def load_checkpoint(
        self,
        path: Any,
        map_location: Callable | None = lambda storage, _: storage,
        weights_only: bool | None = None,
    ) -> Checkpoint:
        """`path` may be an open file."""
        safely = weights_only is not False
        with located(path):
            if str(path).endswith(".safetensors"):
                raise InputError("holds weights alone; begin from them with model.warm_start")
            try:
                if hasattr(path, "read"):
                    checkpoint = torch.load(path, map_location, weights_only=safely)
                else:
                    checkpoint = super().load_checkpoint(path, map_location, safely)
            except FileNotFoundError:
                raise InputError("no such checkpoint") from None
            except Exception:  # unpickling a damaged file can raise nearly anything
                raise InputError("is damaged, or is not a mistar training checkpoint") from None
            require_sound(checkpoint)
        return checkpoint


def require_sound(checkpoint: Any) -> None:
    try:
        require_known_version("weights", checkpoint[CHECKPOINT_KEY]["metadata"]["format_version"])
        description_in(checkpoint)
        moments = [
            each
            for optimizer in checkpoint.get("optimizer_states", [])
            for state in optimizer["state"].values()
            for each in state.values()
        ]
        values = [*checkpoint["state_dict"].values(), *moments]
    except (KeyError, TypeError, IndexError, AttributeError, json.JSONDecodeError):
        raise InputError("is not a mistar training checkpoint") from None
    if not all(each.isfinite().all() for each in values if isinstance(each, Tensor)):
        raise InputError("holds values that are not finite, so its training diverged")


def description_in(checkpoint: Checkpoint) -> Weights:
    """Without the arrays."""
    metadata = checkpoint[CHECKPOINT_KEY]["metadata"]
    settings, provenance = (json.loads(metadata[key]) for key in ("settings", "provenance"))
    return Weights(metadata["network"], settings, {}, provenance)


def module_config(
    weights: Weights, hyperparameters: Mapping[str, Any], trust: Sequence[str]
) -> dict[str, Any]:
    """The module that made these weights. It is one of ours, and imports only what is trusted."""
    if weights.network not in _MODULES:
        raise InputError(f"no training module has a {weights.network} network")
    arguments = {**weights.provenance.get("settings", {}).get("model", {}).get("init_args", {})}
    arguments |= {key: value for key, value in hyperparameters.items() if key[0] != "_"}
    arguments.pop("warm_start", None)  # those files may be gone, and the weights replace them
    if weights.network == "policy":
        arguments["policy"] = weights.settings
    elif weights.network in ("daniel", "hgnn"):
        arguments["network"] = weights.network
    require_trusted(weights.settings, trust)
    require_trusted(arguments, trust)
    return {"class_path": f"mistar.training.{_MODULES[weights.network]}", "init_args": arguments}


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their names on the command line."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, prefix if key == "init_args" else f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    old, new = flattened(stored), flattened(given)
    # Settings that one side lacks are newer than it, or a plugin that only the other has.
    for key in old.keys() ^ new.keys():
        if key.endswith(".class_path") and key != "model.class_path":
            old.setdefault(key, None), new.setdefault(key, None)
    return ", ".join(
        f"{key} {old[key]}, not {new[key]}" for key in old if key in new and old[key] != new[key]
    )


def plain_names(state: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """`torch.compile` puts a wrapper's name into the keys."""
    return {name.replace("_orig_mod.", ""): each for name, each in state.items()}
