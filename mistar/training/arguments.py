"""The arguments of `train.py`, before and while Lightning parses them."""

import json
import pkgutil
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import yaml
from lightning.pytorch.cli import LightningArgumentParser

from mistar.io.shipped import find_config
from mistar.models.plugins import as_plugin, require_trusted
from mistar.models.weight_files import load_weights, network_in
from mistar.problem.errors import InputError, located
from mistar.problem.ranges import checked
from mistar.training.checkpoints import module_config
from mistar.training.data import ShopData
from mistar.training.stored import plain

_USUAL_DATA = {"kinds": ["sd2_10x5"]}
_PLUGIN_FLAG = re.compile(
    r"--model(?:\.init_args)?\.policy\.(encoder|features)(?:\.([\w.]+))?(?:=(.*))?", re.DOTALL
)
_OF_A_MACHINE = ("compile", "environment_device")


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
        # What may also be None gets a list of both failures, and a dump of the whole value.
        message = re.sub(
            r"Does not validate against.*?Errors: - | - Expected a NoneType.*", "", message
        )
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
    for key in ("minibatch_size", "max_gradient_norm"):
        for index, flag, value in list(_values(arguments, f"--model.ppo.{key}")):
            if value == "null":  # which the parser turns into text at this depth
                whole = _as_flag(("model.ppo", {key: None}))
                arguments[index - (not flag) : index + 1] = [whole] * (1 + (not flag))
    for index, flag, value in _values(arguments, "--data"):
        if arguments[0] == "test" and Path(value).is_dir():  # meant as in test.py
            arguments[index - (not flag)] = "--sets_folder" + f"={value}" * bool(flag)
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
    if not sources:
        return arguments
    trust = [value for *_, value in _values(arguments, "--trust")]
    own_shops = arguments[0] == "test" or any(_values(arguments, "--shops"))
    config = _stored_config(sources[-1], trust, with_data=not own_shops)
    return [arguments[0], *map(_as_flag, config.items()), *arguments[1:]]


def with_whole_plugins(arguments: list[str], parse: Callable[[list[str]], Any]) -> list[str]:
    """Give an encoder or features the flags that Lightning's users know for a `class_path`.

    The parser must not build them, so to it they are plain mappings, which it can only set whole.
    """
    done: list[str] = []
    rest = iter(arguments)
    for argument in rest:
        if not (found := _PLUGIN_FLAG.fullmatch(argument)):
            done.append(argument)
            continue
        name, key, text = found.groups()
        try:
            value = _loaded(next(rest, "") if text is None else text)
        except yaml.YAMLError as error:
            raise InputError(f"model.policy.{name}: {' '.join(str(error).split())}") from None
        if key == "class_path" or (not key and value is not None):
            value = as_plugin(value, f"model.policy.{name}")
        elif key:
            earlier = parse(done).get(f"{done[0]}.model.init_args.policy.{name}")
            value, change = as_plugin(earlier, f"model.policy.{name}"), value
            key = key.removeprefix("init_args.")
            value["init_args"] |= (
                change if key == "init_args" and isinstance(change, dict) else {key: change}
            )
        done += [_as_flag(("model.policy", {name: each})) for each in (None, value)]
    return done


def _stored_config(source: str, trust: list[str], *, with_data: bool) -> dict[str, Any]:
    """Only known keys with checked values get to the parser, which would import what they name."""
    weights = load_weights(source, network_in(source) or "")
    data = with_data and weights.provenance.get("settings", {}).get("data")
    with located(source):
        model = module_config(weights, {}, trust)
        stored = {key: each for key, each in model["init_args"].items() if key not in _OF_A_MACHINE}
        data = checked(ShopData.__init__, data or _USUAL_DATA)
        require_trusted(data, trust)
        settings = checked(pkgutil.resolve_name(model["class_path"]).__init__, stored)
    return {"model": {**model, "init_args": plain(settings)}, "data": data}


def _loaded(text: str) -> Any:
    """YAML would take 1e-3 for text."""
    try:
        return json.loads(text)
    except ValueError:
        return yaml.safe_load(text)


def _as_flag(item: tuple[str, Any]) -> str:
    return f"--{item[0]}={json.dumps(item[1])}"
