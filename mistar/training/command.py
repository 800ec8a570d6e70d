"""The command line of `train.py` and `mistar train`."""

import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from jsonargparse import Namespace
from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from mistar.env.allocator import keep_freed_memory
from mistar.io.atomic import make_folder
from mistar.io.console import reporting_errors
from mistar.io.notices import listing, notice
from mistar.io.shop_sets import read_shops
from mistar.models.plugins import search_working_folder
from mistar.models.weight_files import Weights, load_weights
from mistar.problem.errors import InputError, InputNotice, located
from mistar.solvers.cores import available_cores
from mistar.training.arguments import OneLineParser, completed, with_whole_plugins
from mistar.training.base import SchedulingModule
from mistar.training.data import Batches, ShopData, dealt
from mistar.training.exits import as_input_errors, ending_together, is_launched, without_greetings
from mistar.training.fitting import OPTIMISATION, Run, usual_callbacks
from mistar.training.flags import require_precision
from mistar.training.predictions import ScheduleWriter
from mistar.training.reporting import BenchmarkEvaluation
from mistar.training.runs import config_name, newest_checkpoint, package_commit
from mistar.training.stored import plain

_TRAINER_DEFAULTS = {
    "default_root_dir": "runs",
    "devices": 1,
    "max_epochs": 1000,
    "check_val_every_n_epoch": 5,
    "num_sanity_val_steps": 0,
    "log_every_n_steps": 1,
    "enable_model_summary": False,
    "use_distributed_sampler": False,
}
_FOR_FIT = (Checkpoint, ProgressBar)
_HARMLESS = (
    "does not have many workers|exists and is not empty|LeafSpec|callbacks used to create"
    "|args parameter is intended|will be overridden by|dict contains the key|`srun` command is"
    "|instantiate_classes|infer the batch indices"
)


class TrainingCommand(LightningCLI):
    """Only `fit` writes a run, and all of it into the run's own folder."""

    def __init__(self, arguments: list[str], program: str, ready: Callable[[], None]) -> None:
        """`ready` is called once all input is checked."""
        self._program, self._ready = program, ready
        self._flags = {each.partition("=")[0].replace(".init_args", "") for each in arguments}
        self._subparsers: dict[str | None, LightningArgumentParser] = {}
        self._asked = arguments[0] if arguments else ""
        super().__init__(
            SchedulingModule,
            ShopData,
            subclass_mode_model=True,
            trainer_defaults=_TRAINER_DEFAULTS,
            seed_everything_default=False,
            save_config_callback=None,
            load_from_checkpoint_support=False,  # the modules save their own settings
            parser_class=OneLineParser,
            parser_kwargs={
                "prog": program,
                **{each: {"role": each} for each in self.subcommands()},
            },
            args=completed(arguments),
        )

    def subcommands(self) -> dict[str, set[str]]:  # type: ignore[override]
        """Only the one that is asked for, since each takes a while to set up."""
        every = LightningCLI.subcommands()
        return {self._asked: every[self._asked]} if self._asked in every else every

    def init_parser(self, role: str | None = None, **kwargs: Any) -> LightningArgumentParser:
        parser = self._subparsers[role] = super().init_parser(**kwargs)
        add = parser.add_argument
        if role in ("validate", "test", "predict"):
            add(
                "--trust", action="append", help="A module that the weights may import. Repeatable."
            )
        if role == "test":
            add("--sets", nargs="+", type=str, help="As for test.py. Default: brandimarte.")
            add("--iterations", type=int | None, help="Of each search. Default: 100.")
            add("--sets_folder", type=str | None, help="As --data of test.py.")
            add("--limit", type=int | None, help="Only so many instances of each set.")
        elif role == "predict":
            add("--shops", nargs="+", type=str, help="Files or folders. Default: generated shops.")
            add("--out", type=str | None, help="A folder for the schedules. Default: none.")
        return parser

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        super().parse_arguments(parser, with_whole_plugins(args, parser.parse_args))
        config = self.own = self.config[self.config.subcommand]
        # Kept from Lightning, which would open it unguarded, and let it override the command line.
        self._source, config.ckpt_path = config.ckpt_path, None
        seed = config.seed_everything
        if not isinstance(seed, bool) and not 0 <= seed < 2**32:
            raise InputError(f"seed_everything must be from 0 to {2**32 - 1:,}, not {seed}")

    def before_instantiate_classes(self) -> None:
        config = self.own
        settings = config.model.get("init_args") or Namespace()
        if config.seed_everything is not False and "seed" in settings:
            is_newer = "--seed_everything" in self._flags and "--model.seed" not in self._flags
            if is_newer or settings.seed in (None, 0, config.seed_everything):
                settings.seed = config.seed_everything
            else:
                notice(f"model.seed {settings.seed} is used, and not seed_everything")
        if config.get("optimizer"):
            notice("with an optimizer of its own, the model's learning rates are not used")
        elif config.get("lr_scheduler"):  # alone, Lightning would ignore it
            rate = Namespace(lr=settings.learning_rate)
            config.optimizer = Namespace(class_path="torch.optim.Adam", init_args=rate)
        require_precision(config.trainer.precision)

    def instantiate_classes(self) -> None:
        try:
            super().instantiate_classes()
        except (
            ValueError,
            TypeError,
            RuntimeError,
            ImportError,
            MisconfigurationException,
        ) as error:
            self.parser.error(str(error), error)

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        flags, built = self.own.trainer, self.config_init[self.subcommand].trainer
        self._configs = [Path(str(path)) for path in self.own.get("config") or [] if path]
        name = "+".join(map(config_name, self._configs)) or "run"
        kwargs["default_root_dir"] = Path(flags.default_root_dir or "") / name
        kwargs["accelerator"] = _accelerator(built.accelerator)
        callbacks = kwargs["callbacks"] = _listed(built.callbacks)
        if self.subcommand == "fit":
            callbacks += usual_callbacks(callbacks, flags)
        else:
            kwargs["enable_checkpointing"] = kwargs["enable_progress_bar"] = False
            kwargs["callbacks"] = [each for each in callbacks if not isinstance(each, _FOR_FIT)]
        if flags.logger in (None, True) or self.subcommand != "fit":
            kwargs["logger"] = False
        with located("trainer"):
            return super().instantiate_trainer(**kwargs)

    def after_instantiate_classes(self) -> None:
        data = self.datamodule
        if self.subcommand == "test" or self.own.get("shops"):
            data = None  # other shops are solved
        self.model.require_suitable(self.trainer, data, training=self.subcommand == "fit")
        optimisation = {
            key: plain(self.own[key].as_dict()) for key in OPTIMISATION if self.own.get(key)
        }
        self.model.provenance = {
            "config": [path.name for path in self._configs],
            "settings": {"data": dict(self.datamodule.hparams), **optimisation},
            "commit": package_commit(),
        }
        if self._source in ("last", "best") and not Path(self._source).is_file():
            parent, name = Path(self.trainer.default_root_dir), self._source
            seed = self.model.hparams["seed"]
            self._source = newest_checkpoint(parent, name, seed, self._configs)
            if not self._source and (name, self.subcommand) != ("last", "fit"):
                raise InputError(f"{parent}: holds no run of seed {seed} with a {name}.ckpt")
            notice(f"{name}.ckpt is {self._source or 'not there yet, so a new run begins'}")

    def fit(self, **_: Any) -> None:
        run = Run(self.trainer, self.model, self._source and Path(self._source))
        run.check_checkpoint()
        if not self.own.trainer.fast_dev_run:
            if "seed" in self.own.model.get("init_args", {}):
                self.own.model.init_args.seed = self.model.hparams["seed"]
            config = self._subparsers["fit"].dump(self.own, skip_none=False)
            loggers = self.own.trainer.logger
            logs = loggers in (None, True) and not self.own.trainer.barebones
            run.settle(config, _listed(loggers), logs=logs)
        self._ready()
        run.fit(self.datamodule, self._program)

    def _weights(self) -> Weights:
        return load_weights(self._source, self.model.network_description()[0])

    def _restore(self) -> None:
        if self._source:
            weights = self._weights()
            with located(self._source):
                self.model.adopt(weights)
            self.model.note_changes(weights, self._source, "network")
        elif not self.model.hparams.get("warm_start"):
            notice("without --ckpt_path, the network is untrained")

    def validate(self, verbose: bool = True, **_: Any) -> None:
        self._restore()
        self._ready()
        self.trainer.validate(self.model, datamodule=self.datamodule, verbose=verbose)

    def predict(self, **_: Any) -> None:
        self._restore()
        loader: Batches = self.datamodule.predict_dataloader()
        names = self.datamodule.test_names
        if self.own.shops:
            shops = read_shops(self.own.shops)
            self.model.require_takes(self.trainer, [*shops.values()])
            loader, names = dealt([*shops.values()], len(shops)), list(shops)
        if folder := self.own.out and Path(self.own.out):
            make_folder(folder)
        self.trainer.callbacks.append(ScheduleWriter(folder, names))  # type: ignore[attr-defined]
        self._ready()
        self.trainer.predict(self.model, loader, return_predictions=False)

    def test(self, **_: Any) -> None:
        """Report a checkpoint on benchmark sets. Defaults come from the config's own evaluation."""
        if self._source is None:
            raise InputError("test needs --ckpt_path: a checkpoint, weights or a shipped name")
        weights, callbacks = self._weights(), self.trainer.callbacks  # type: ignore[attr-defined]
        usual = next((each for each in callbacks if isinstance(each, BenchmarkEvaluation)), None)
        chosen = {"sets": ["brandimarte"]} if usual is None else dict(usual.settings)
        names = ("sets", "iterations", "limit")
        chosen |= {name: value for name in names if (value := self.own[name]) is not None}
        chosen |= {"data": self.own.sets_folder} if self.own.sets_folder else {}
        if unused := sorted(
            each for each in self._flags if each.startswith(("--model.", "--seed"))
        ):
            notice(
                f"test uses the weights alone, and not {listing(unused)}; for other draws, starts "
                "or seeds, use `mistar test` or test.py"
            )
        evaluation = BenchmarkEvaluation(**chosen)  # type: ignore[arg-type]
        self._ready()
        trust = [*(self.own.trust or ()), *self.model.own_modules()]
        evaluation.report(weights, str(self.trainer.strategy.root_device), trust)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value] if value else []


def _accelerator(asked: Any) -> Any:
    """Lightning would take Apple's MPS, which lacks the float64 that draws need."""
    if asked == "mps" or (asked in ("gpu", "cuda") and not torch.cuda.is_available()):
        raise InputError(f"the accelerator {asked} is not usable here; use cpu, or a GPU with CUDA")
    if asked == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    return asked


def main(arguments: list[str] | None = None, program: str = "python train.py") -> None:
    keep_freed_memory()
    torch.set_num_threads(min(torch.get_num_threads(), available_cores()))
    search_working_folder()
    with (
        reporting_errors() as show_notices,
        ending_together(),
        as_input_errors(),
        ExitStack() as quiet,
    ):
        warnings.filterwarnings("ignore", f"(?s).*({_HARMLESS}).*")
        if is_launched():
            warnings.simplefilter("ignore", InputNotice)
        quiet.enter_context(without_greetings())

        def ready() -> None:
            quiet.close()
            show_notices()

        TrainingCommand(sys.argv[1:] if arguments is None else arguments, program, ready)
