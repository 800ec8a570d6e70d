"""A module's settings and weights: how they are checked, stored and restored."""

import copy
import inspect
import os
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any, Self

import torch
from lightning import LightningModule
from lightning.pytorch.core.saving import load_hparams_from_yaml
from torch import Tensor, nn

from mistar.io.notices import listing, notice
from mistar.models.mhgnn import same_layer
from mistar.models.plugins import outside_modules
from mistar.models.weight_files import CHECKPOINT_KEY, Weights, load_weights, network_in
from mistar.problem.errors import InputError, located
from mistar.problem.ranges import checked
from mistar.solvers.room import require_room
from mistar.training.checkpoints import (
    Checkpoint,
    CheckpointFiles,
    description_in,
    differences,
    module_config,
    plain_names,
    require_sound,
)
from mistar.training.figures import Figures

_SHAPELESS = ("sharpening", "memory_size", "memory_nearest", "similarity")  # settings
_BYTES_PER_WEIGHT = 40  # with its gradient, average and moments, and a checkpoint of them


class StoredModule(LightningModule):
    """Holds `network`, and its running `average`, which is what gets validated and exported."""

    def __init__(self) -> None:
        super().__init__()
        self.provenance: dict[str, Any] = {}
        self.best: Figures = {}
        self.num_epochs, self.processor_seconds = 0, 0.0

    def check_settings(self, declaring: type) -> dict[str, Any]:
        """Check the saved hyperparameters against the ranges in a constructor, and return them."""
        if self.hparams["seed"] is None:
            self.hparams["seed"] = int(os.environ.get("PL_GLOBAL_SEED", 0))
        settings = checked(declaring.__init__, self.hparams, "model.")  # type: ignore[misc]
        # Dataclasses and paths would keep a checkpoint from loading with weights_only.
        self.hparams.update({name: plain(value) for name, value in settings.items()})
        return settings

    def build(self, make_network: Callable[[], nn.Module], *, weigh: bool = True) -> None:
        """Create the network from the seed and any warm start, and its running average.

        `weigh` first builds it without memory, to refuse one that would not fit.
        """
        with torch.random.fork_rng(devices=[]):
            if weigh:
                with torch.device("meta"):
                    size = sum(each.numel() for each in make_network().parameters())
                what = f"a network of {size:,} weights"
                require_room(_BYTES_PER_WEIGHT * size, what, "lower its width or its layers")
            torch.manual_seed(self.hparams["seed"])
            self.network: Any = make_network()
        self.average: Any = copy.deepcopy(self.network).requires_grad_(False)
        sources = self.hparams.get("warm_start") or []
        for source in [sources] if isinstance(sources, str) else sources:
            weights = load_weights(source, self.network_description()[0])
            with located(source):
                if unused := self.adopt(weights, partly=True):
                    notice(f"{source}: this network has no place for {listing(unused, 3)}")

    def network_description(self) -> tuple[str, dict[str, Any]]:
        """The network's name and settings, for its weight file."""
        raise NotImplementedError

    def own_modules(self) -> list[str]:
        """Those that its weights need trusted."""
        return outside_modules(self.network_description()[1])

    def settings(self) -> dict[str, Any]:
        """As a config has them."""
        kind = type(self)
        model = {"class_path": f"{kind.__module__}.{kind.__qualname__}"}
        return {
            **self.provenance.get("settings", {}),
            "model": {**model, "init_args": plain(self.hparams)},
        }

    def weights(self) -> Weights:
        """The averaged network, ready to be saved."""
        state = plain_names(self.average.state_dict())
        facts = {
            "settings": self.settings(),
            "seed": self.hparams["seed"],
            "epochs": self.num_epochs,
            "processor_seconds": round(self.processor_seconds),
        }
        arrays = {name: each.cpu().numpy() for name, each in state.items()}
        return Weights(*self.network_description(), arrays, {**self.provenance, **facts})

    def adopt(self, weights: Weights, *, partly: bool = False) -> list[str]:
        """Take these weights for the network and its average. Return the names that are left."""
        own = self.network.state_dict()
        state = {same_layer(name, own): torch.tensor(each) for name, each in weights.arrays.items()}
        settings = self.network_description()[1]
        gains_features = settings.get("features") and not weights.settings.get("features")
        if (
            partly
            and gains_features
            and not _shape_changes(weights.settings, {**settings, "features": None})
        ):
            # They are the last inputs, and begin with no say.
            for name in state.keys() & own.keys():
                if state[name].dim() == 2:
                    state[name] = nn.functional.pad(
                        state[name], (0, own[name].shape[1] - state[name].shape[1])
                    )
        self._require_fitting(weights, state, own, partly=partly)
        for network in (self.network, self.average):
            network.load_state_dict(state, strict=False)
        return [name for name in state if name not in own]

    def _require_fitting(
        self,
        stored: Weights,
        state: Mapping[str, Tensor],
        own_state: Mapping[str, Tensor],
        *,
        partly: bool,
    ) -> None:
        name, settings = self.network_description()
        if stored.network != name:
            raise InputError(f"holds a {stored.network} network, not a {name} one")
        own, changes = plain_names(own_state), _shape_changes(stored.settings, settings)
        shared = own.keys() & state.keys()
        fits = bool(shared) if partly else own.keys() == state.keys()
        if not fits or any(own[key].shape != state[key].shape for key in shared):
            cause = f": it has {changes}" if changes else ""
            raise InputError(f"its layers have other sizes than this {name} network's{cause}")

    def require_resumable(self, checkpoint: Checkpoint) -> None:
        require_sound(checkpoint)
        stored, state = description_in(checkpoint), plain_names(checkpoint["state_dict"])
        self._require_fitting(stored, state, self.state_dict(), partly=not self.strict_loading)

    def note_changes(self, stored: Weights, source: object, *keys: str) -> None:
        """Say so if these weights were trained with other settings, or other values of `keys`."""
        old = {**stored.provenance.get("settings", {}), "network": stored.settings}
        new = {**self.settings(), "network": self.network_description()[1]}
        if changes := differences(
            {key: old[key] for key in keys if key in old},
            {key: new[key] for key in keys if key in old and key in new},
        ):
            notice(f"{source} was trained with {changes}; the given settings apply")

    def on_save_checkpoint(self, checkpoint: Checkpoint) -> None:
        checkpoint["state_dict"] = plain_names(checkpoint["state_dict"])
        checkpoint[CHECKPOINT_KEY] = {
            "metadata": self.weights().metadata(),
            "tensors": plain_names(self.average.state_dict()),
            "seconds": self.processor_seconds,
            "best": self.best,
        }
        require_sound(checkpoint)

    def on_load_checkpoint(self, checkpoint: Checkpoint) -> None:
        with located("the checkpoint"):
            self.require_resumable(checkpoint)
        own = self.state_dict()
        names = dict(zip(plain_names(own), own, strict=True))
        state = checkpoint["state_dict"]
        checkpoint["state_dict"] = {names.get(name, name): each for name, each in state.items()}
        self.processor_seconds = checkpoint[CHECKPOINT_KEY]["seconds"]
        self.best = checkpoint[CHECKPOINT_KEY].get("best", {})
        self.num_epochs = description_in(checkpoint).provenance.get("epochs", 0)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: Any,
        map_location: Any = None,
        hparams_file: Any = None,
        strict: bool | None = None,
        weights_only: bool | None = None,
        trust: Sequence[str] = (),
        **overrides: Any,
    ) -> Self:
        """As in Lightning. A mapping for `policy` or `ppo` changes only the keys that it has.

        `trust` names the modules that the checkpoint may import.
        """
        checkpoint: Checkpoint = {}
        if str(checkpoint_path).endswith(".safetensors"):
            stored = load_weights(checkpoint_path, network_in(checkpoint_path) or "")
        else:
            checkpoint = CheckpointFiles().load_checkpoint(
                checkpoint_path, weights_only=weights_only
            )
            stored = description_in(checkpoint)
        with located(checkpoint_path):
            config = module_config(stored, checkpoint.get("hyper_parameters", {}), trust)
            if cls.network_description is StoredModule.network_description:
                cls = pkgutil.resolve_name(config["class_path"])
            arguments = config["init_args"]
            if hparams_file is not None:
                overrides = {**load_hparams_from_yaml(hparams_file), **overrides}
            for name, value in overrides.items():
                merges = isinstance(value, Mapping) and isinstance(arguments.get(name), Mapping)
                arguments[name] = {**arguments[name], **value} if merges else value
            module = cls(**_accepted(cls, arguments, overrides))
            module.strict_loading = strict is not False
            if checkpoint:
                module.require_resumable(checkpoint)
                module.on_load_checkpoint(checkpoint)
                module.load_state_dict(checkpoint["state_dict"], strict=module.strict_loading)
            else:
                module.adopt(stored, partly=strict is False)
        return module.to(map_location) if isinstance(map_location, str | torch.device) else module


def _shape_changes(stored: Mapping[str, Any], own: Mapping[str, Any]) -> str:
    return differences({key: stored[key] for key in stored if key not in _SHAPELESS}, own)


def _accepted(kind: type, arguments: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A stored setting that the class lacks belongs to another class. A given one is a mistake."""
    parameters = inspect.signature(kind).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return arguments
    return {name: value for name, value in arguments.items() if name in parameters or name in given}


def plain(value: Any) -> Any:
    """What JSON, YAML and a checkpoint can all hold."""
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value if value is None or isinstance(value, int | float | str) else str(value)
