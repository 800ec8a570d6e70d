"""The arguments of `train.py`, before and while Lightning parses them."""

import json
import re
from collections.abc import Iterator
from typing import Any, NoReturn

from lightning.pytorch.cli import LightningArgumentParser

from mistar.io.shipped import find_config
from mistar.models.weight_files import load_weights, network_in
from mistar.problem.errors import InputError, located
from mistar.training.checkpoints import module_config

_USUAL_DATA = {"kinds": ["sd2_10x5"]}


class OneLineParser(LightningArgumentParser):
    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        cause: BaseException | None = ex
        while cause is not None and not isinstance(cause, InputError):
            cause = cause.__cause__
        if cause is not None:
            raise cause
        keys = dict.fromkeys(re.findall(r'Parser key "([^"]+)"', message))
        message = re.sub(
            r"Parser key \"[^\"]+\":|Problem with given class_path '[^']+':", "", message
        )
        message = re.sub(r"<class '(?:\w+\.)*(\w+)'>", r"\1", " ".join(message.split()))
        raise InputError(f"{'.'.join(keys)}: {message}" if keys else message)


def _values(arguments: list[str], *flags: str) -> Iterator[tuple[int, str, str]]:
    """Where each value of these flags stands, what precedes it there, and the value."""
    for index, argument in enumerate(arguments):
        flag, equals, value = argument.partition("=")
        if flag in flags and equals:
            yield index, f"{flag}=", value
        elif flag in flags and index + 1 < len(arguments):
            yield index + 1, "", arguments[index + 1]


def completed(arguments: list[str]) -> list[str]:
    """Find configs by name. Without any, take the module and its data from --ckpt_path."""
    arguments, configs = list(arguments), list(_values(arguments, "--config", "-c"))
    for index, flag, value in configs:
        if not re.search(r"[{\n]|: |://", value):  # YAML in place, or an address
            arguments[index] = f"{flag}{find_config(value)}"
    asks = any(re.match(r"-h$|--(\w+\.)*help|--model(=|$)", each) for each in arguments)
    if configs or asks or not arguments or arguments[0].startswith("-"):
        return arguments
    sources = [value for *_, value in _values(arguments, "--ckpt_path")]
    if arguments[0] == "fit":
        example = "the config.yaml of the checkpoint's run" if sources else "such as sd2_10x5"
        raise InputError(f"fit needs a --config, {example}")
    if not sources and arguments[0] in ("validate", "test", "predict"):
        raise InputError(
            f"{arguments[0]} needs --ckpt_path: a checkpoint, weights or a shipped name"
        )
    return [arguments[0], *map(_as_flag, _stored_config(sources).items()), *arguments[1:]]


def _stored_config(sources: list[str]) -> dict[str, Any]:
    if not sources:
        return {}
    weights = load_weights(sources[-1], network_in(sources[-1]) or "")
    data = weights.provenance.get("settings", {}).get("data") or _USUAL_DATA
    with located(sources[-1]):
        return {"model": module_config(weights, {}), "data": data}


def _as_flag(item: tuple[str, Any]) -> str:
    return f"--{item[0]}={json.dumps(item[1])}"
