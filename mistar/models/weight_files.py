"""Weight files: safetensors whose metadata holds the network's settings and its provenance.

This module imports torch only to open a Lightning checkpoint.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from mistar.io.atomic import write_bytes
from mistar.io.cells.foreign import foreign_kind
from mistar.io.shipped import shipped
from mistar.io.versions import FORMAT_VERSIONS, require_known_version
from mistar.problem.errors import InputError, located

CHECKPOINT_KEY = "mistar"
METHOD_OF = {"policy": "mistar", "search_rule": "auto", "guide": "auto"}
METHOD_OF |= {name: name for name in ("daniel", "hgnn", "dispatch")}


@dataclass
class Weights:
    network: str
    settings: dict[str, Any]
    arrays: dict[str, NDArray]
    provenance: dict[str, Any] = field(default_factory=dict)

    def metadata(self) -> dict[str, str]:
        return {
            "format_version": str(FORMAT_VERSIONS["weights"]),
            "network": self.network,
            "settings": json.dumps(self.settings),
            "provenance": json.dumps(self.provenance),
        }


def shipped_folder() -> Path:
    return shipped("checkpoints")


def save_weights(weights: Weights, path: Path) -> None:
    write_bytes(path, save(weights.arrays, weights.metadata()))


def find_weights(source: str | Path) -> Path:
    """The file of shipped weights of this name, or else the file at this path."""
    known = {path.stem: path for path in sorted(shipped_folder().glob("*.safetensors"))}
    path = known.get(str(source), Path(source))
    if not path.is_file():
        raise InputError(f"{source}: no such weight file; the shipped ones are {', '.join(known)}")
    return path


def network_in(source: str | Path) -> str | None:
    path = find_weights(source)
    with located(source):
        return _open(path)[0].get("network")


def load_weights(source: str | Path, network: str) -> Weights:
    """Open a weight file, a Lightning checkpoint, or shipped weights by name."""
    path = find_weights(source)
    with located(source):
        metadata, arrays = _open(path)
        try:
            require_known_version("weights", metadata["format_version"])
            if metadata["network"] != network:
                held = metadata["network"]
                user = f"; it serves the method {METHOD_OF[held]}" if held in METHOD_OF else ""
                raise InputError(f"holds a {held} network, not a {network} one{user}")
            settings, provenance = (json.loads(metadata[key]) for key in ("settings", "provenance"))
            if not (isinstance(settings, dict) and isinstance(provenance, dict)):
                raise KeyError
        except (KeyError, json.JSONDecodeError):
            raise InputError("was not written by mistar: its metadata is missing") from None
    return Weights(network, settings, arrays, provenance)


def _open(path: Path) -> tuple[dict[str, str], dict[str, NDArray]]:
    metadata, arrays = (_open_checkpoint if path.suffix == ".ckpt" else _open_safetensors)(path)
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(
                f"{name} holds values that are not finite, so its training diverged, "
                "or the file is damaged"
            )
    return metadata, arrays


def _open_safetensors(path: Path) -> tuple[dict[str, str], dict[str, NDArray]]:
    try:
        with safe_open(path, framework="numpy") as file:
            names = file.keys()
            return file.metadata() or {}, {name: file.get_tensor(name) for name in names}
    except (SafetensorError, OSError, TypeError) as error:
        with suppress(OSError), path.open("rb") as opened:
            if (kind := foreign_kind(opened.read(4000), path.suffix)) and "safetensors" not in kind:
                raise InputError(f"this file is {kind}") from None
        raise InputError(f"is not a readable safetensors file ({error})") from None


def _open_checkpoint(path: Path) -> tuple[dict[str, str], dict[str, NDArray]]:
    import torch

    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)[CHECKPOINT_KEY]
        return stored["metadata"], {name: each.numpy() for name, each in stored["tensors"].items()}
    except Exception:  # unpickling a damaged file can raise nearly anything
        raise InputError("is not a readable mistar training checkpoint") from None
