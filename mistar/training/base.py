"""What all training modules share: Lightning's hooks around `train_on` and `validate_on`."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Annotated, Any, ClassVar, TypeVar

import torch
from lightning import Callback, Trainer
from lightning.pytorch.plugins import TorchCheckpointIO
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from mistar.env.modelled import require_modelled
from mistar.env.sizes import ShopSize
from mistar.io.fingerprints import shop_fingerprint
from mistar.models.loading import memory_of
from mistar.models.weight_files import CHECKPOINT_KEY
from mistar.problem.checker import check
from mistar.problem.errors import InputError, NoScheduleError
from mistar.problem.instance import Instance
from mistar.problem.objective import MAKESPAN
from mistar.problem.ranges import Range
from mistar.problem.schedule import Schedule
from mistar.solvers.learned.networks import seeded_generator
from mistar.solvers.room import available_bytes, require_room
from mistar.training.batches import Schedules, own_shops, shops_in
from mistar.training.checkpoints import Checkpoint, CheckpointFiles
from mistar.training.dashboard import Dashboard
from mistar.training.data import ShopData
from mistar.training.decay import LinearDecay, share_done
from mistar.training.figures import Figures, Outcome, beats, figures_of
from mistar.training.flags import require_one_batch_flags, require_usable_trainer
from mistar.training.ranks import from_all_ranks, part_at_exit
from mistar.training.stored import StoredModule

Rate = Annotated[float, Range(0, 10)]
Decay = Annotated[float, Range(0, 1, excludes=1)]
Value = TypeVar("Value")


class SchedulingModule(StoredModule):
    """On each batch of instances, `train_on` takes as many optimiser steps as it likes.

    Subclasses save the hyperparameters `seed`, `learning_rate`, `final_learning_rate` and
    `average_decay`, and implement `train_on`, `validate_on` and `network_description`.
    """

    modelled: ClassVar[frozenset[str]] = frozenset()  # what a shop may have; the rest is refused
    measure: ClassVar[str] = MAKESPAN  # the figure that validation compares by

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.figures: Figures = {}  # of the latest validation or test
        self.example: Schedule | None = None
        self.validated_epochs = 0
        self._batch_idx = 0
        self._notes: dict[str, list[float | Tensor]] = defaultdict(list)
        self._outcomes: list[Outcome] = []
        self._memos: list[dict[tuple, tuple]] = [{}, {}]  # of this validation and the one before
        self._usual_interval: int | None = None
        self._resumed_optimisation: str | None = None

    def train_on(self, instances: Sequence[Instance]) -> int:
        """Train on one batch, and return the number of environment steps."""
        raise NotImplementedError

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        """Solve with the averaged network, or with the unlearned control."""
        raise NotImplementedError

    def bytes_needed(self, size: ShopSize, count: int, *, training: bool) -> float:
        """For a batch of so many shops, beyond the shops themselves."""
        return size.environment_bytes

    @property
    def epoch_seed(self) -> tuple[int, ...]:
        """Checkpoints hold no random state, so all randomness derives from this."""
        later_batch = [self._batch_idx] if self._batch_idx else []
        return self.hparams["seed"], self.current_epoch, self.global_rank, *later_batch

    def epoch_generator(self) -> torch.Generator:
        return seeded_generator(self.device, *self.epoch_seed)

    def section(self, name: str) -> AbstractContextManager:
        """A part of a step, for the trainer's profiler."""
        return self.trainer.profiler.profile(f"[{type(self).__name__}]{name}")  # type: ignore[attr-defined]

    def note(self, **figures: float | Tensor) -> None:
        """Collect figures. Their means are logged at the end of the epoch."""
        for name, value in figures.items():
            self._notes[name].append(value)

    def remembered(self, name: str, shops: Sequence[Instance], make: Callable[[], Value]) -> Value:
        """What stays the same from one validation to the next, if the shops do."""
        key, (now, before) = (name, *map(id, shops)), self._memos
        # The entry holds the shops, so that no others can take over their ids.
        now[key] = now.get(key) or before.get(key) or (make(), shops)
        return now[key][0]

    def require_suitable(self, trainer: Trainer, data: Any, *, training: bool) -> None:
        """Refuse now what would go wrong later."""
        require_usable_trainer(trainer, uses_ppo="ppo" in self.hparams)
        if isinstance(data, ShopData):
            require_one_batch_flags(trainer)
            for shops, size, count, trains in data.demands(trainer.world_size):
                if training or not trains:
                    self._require_takes(trainer, shops, size, count, training=trains)

    def _require_takes(
        self, trainer: Trainer, shops: list[Instance], size: ShopSize, count: int, *, training: bool
    ) -> None:
        require_modelled(shops, type(self).__name__, self.modelled)
        work, key = ("training", "batch_size") if training else ("solving", "validation_size")
        require_room(
            count * size.instance_bytes + self.bytes_needed(size, count, training=training),
            f"{work} on {count:,} shops of {size.num_operations:,.0f} operations at once",
            f"lower data.{key}, or the sizes of the shops or of the model",
            memory_of(trainer.strategy.root_device) or available_bytes() / trainer.num_devices,
        )

    def require_takes(
        self, trainer: Trainer, shops: list[Instance], *, training: bool = False
    ) -> None:
        self._require_takes(trainer, shops, ShopSize.of(*shops), len(shops), training=training)

    def configure_callbacks(self) -> list[Callback]:
        # This hook runs before Lightning's own checks, whose advice does not apply here.
        trainer = self.trainer
        self.require_suitable(trainer, trainer.datamodule, training=trainer.state.fn == "fit")  # type: ignore[attr-defined]
        has_one = any(isinstance(each, Dashboard) for each in trainer.callbacks)  # type: ignore[attr-defined]
        return [] if has_one else [Dashboard()]

    def setup(self, stage: str) -> None:
        self._memos, self._resumed_optimisation = [{}, {}], None
        if self.trainer.world_size > 1:
            part_at_exit()
        if type(self.trainer.strategy.checkpoint_io) is TorchCheckpointIO:
            self.trainer.strategy.checkpoint_io = CheckpointFiles()
        if isinstance(data := self.trainer.datamodule, ShopData) and stage == "fit":  # type: ignore[attr-defined]
            self.provenance.setdefault("settings", {})["data"] = dict(data.hparams)
            if shops := [*data.shops.values(), *data.validation_shops.values()]:
                self.provenance["shops"] = sorted(set(map(shop_fingerprint, shops)))

    def configure_optimizers(self) -> Any:
        rate, final_rate = self.hparams["learning_rate"], self.hparams["final_learning_rate"]
        optimizer = torch.optim.Adam(self.network.parameters(), rate, foreach=True)
        return [optimizer], [
            LinearDecay(optimizer, rate, rate if final_rate is None else final_rate)
        ]

    def _optimisation(self) -> str:
        schedulers = [each.scheduler for each in self.trainer.lr_scheduler_configs]
        return " with ".join(
            type(each).__name__ for each in [*self.trainer.optimizers, *schedulers]
        )

    def on_save_checkpoint(self, checkpoint: Checkpoint) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint[CHECKPOINT_KEY]["optimisation"] = self._optimisation()

    def on_load_checkpoint(self, checkpoint: Checkpoint) -> None:
        super().on_load_checkpoint(checkpoint)
        usual = "Adam with LinearDecay" if "optimizer_states" in checkpoint else "no optimiser"
        stored = checkpoint[CHECKPOINT_KEY].get("optimisation", usual)
        self._resumed_optimisation = stored if "optimizer_states" in checkpoint else usual
        self.validated_epochs = self.num_epochs

    def on_fit_start(self) -> None:
        if self._resumed_optimisation not in (None, self._optimisation()):
            raise InputError(
                f"{self.trainer.ckpt_path}: holds the state of {self._resumed_optimisation}, not "
                f"of {self._optimisation()}; begin from its weights with model.warm_start"
            )

    def spare_weights(self) -> list[Tensor]:
        """Those that may get no gradient."""
        return []

    def descend(self, loss: Tensor, max_gradient_norm: float | None = None) -> None:
        optimizer: Any = self.optimizers()
        optimizer.zero_grad()
        if self.trainer.world_size > 1:
            # DDP waits for a gradient of every weight, and users' layers may leave some unused.
            loss = loss + 0 * sum(each.sum() for each in self.spare_weights())
        self.manual_backward(loss)
        if max_gradient_norm is not None:
            nn.utils.clip_grad_norm_(self.network.parameters(), max_gradient_norm)
        optimizer.step()
        self._step_schedulers("step")

    def require_finite(self) -> None:
        """The ranks share their gradients, so they all stop here together."""
        values = torch.cat([each.detach().flatten() for each in self.network.parameters()])
        if not values.isfinite().all():
            raise InputError(
                f"training diverged in epoch {self.current_epoch + 1}: the weights are not finite, "
                "and were not saved; lower model.learning_rate"
            )

    def _step_schedulers(self, interval: str) -> None:
        """Lightning leaves this to a module that takes its own steps."""
        for config in self.trainer.lr_scheduler_configs:
            scheduler: Any = config.scheduler
            count = self.global_step if interval == "step" else self.num_epochs
            if config.interval != interval or count % config.frequency:
                continue
            if not isinstance(scheduler, ReduceLROnPlateau):
                try:
                    scheduler.step()
                except ValueError as error:
                    raise InputError(f"{type(scheduler).__name__}: {error}") from error
            elif self.figures and self.validated_epochs == self.num_epochs:
                monitor = getattr(scheduler, "monitor", "validation/gap")
                if monitor not in self.trainer.callback_metrics:
                    logged = ", ".join(self.trainer.callback_metrics)
                    raise InputError(f"the scheduler monitors {monitor}; choose from {logged}")
                scheduler.step(self.trainer.callback_metrics[monitor])

    def _decay(self, epochs: float) -> None:
        """Ahead of the next batch, so that monitors read the rate that it will get."""
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(decay := config.scheduler, LinearDecay):
                decay.share = from_all_ranks(share_done(self.trainer, epochs))[0]  # clocks differ
                decay.step()

    def on_train_start(self) -> None:
        self._decay(self.current_epoch)
        if not self.trainer.ckpt_path and not self.current_epoch:
            self.best = {}

    def training_step(self, batch: Any, batch_idx: int = 0) -> None:
        if not (instances := shops_in(batch)):
            raise InputError("a training batch holds no shop")
        self.require_takes(self.trainer, instances, training=True)
        started, processor_started = time.perf_counter(), time.process_time()
        self._batch_idx, rate = batch_idx, self.trainer.optimizers[0].param_groups[0]["lr"]
        with self._seeded():
            num_steps = self.train_on(instances)
        self.require_finite()
        self._update_average()
        self.num_epochs = self.current_epoch + 1
        self.processor_seconds += time.process_time() - processor_started
        speed = num_steps * self.trainer.world_size / (time.perf_counter() - started)
        self.note(learning_rate=rate, steps_per_second=speed)
        means = {f"train/{name}": sum(each) / len(each) for name, each in self._notes.items()}
        self._notes.clear()
        self.log_by_epoch(means)

    @contextmanager
    def _seeded(self) -> Iterator[None]:
        """Dropout draws from torch's own stream, which a resumed run must find as it was."""
        seed, on_gpu = (
            seeded_generator(torch.device("cpu"), *self.epoch_seed, 2).initial_seed(),
            self.device.type == "cuda",
        )
        with torch.random.fork_rng(devices=[self.device] * on_gpu):
            torch.default_generator.manual_seed(seed)
            if on_gpu:
                torch.cuda.manual_seed(seed)
            yield

    def _update_average(self) -> None:
        # Early on the average follows closely, or it would hold on to the random start.
        decay = min(self.hparams["average_decay"], self.current_epoch / (self.current_epoch + 5))
        for mean, weight in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(weight.detach(), 1 - decay)
        for copied, buffer in zip(self.average.buffers(), self.network.buffers(), strict=True):
            copied.copy_(buffer)

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        trainer = self.trainer
        self._decay(self.current_epoch + (batch_idx + 1) / trainer.num_training_batches)
        trainer.should_stop |= 0 <= trainer.max_steps <= trainer.global_step
        is_last = trainer.should_stop or self.num_epochs == trainer.max_epochs
        if is_last and trainer.check_val_every_n_epoch not in (None, 1):
            # The last epoch is validated whatever its number, or its work could never be the best.
            self._usual_interval, trainer.check_val_every_n_epoch = (
                trainer.check_val_every_n_epoch,
                1,
            )

    def _restore_interval(self) -> None:
        if self._usual_interval:
            self.trainer.check_val_every_n_epoch, self._usual_interval = self._usual_interval, None

    def on_train_epoch_end(self) -> None:
        self._restore_interval()
        self._step_schedulers("epoch")
        self._decay(self.current_epoch + 1)

    def log_by_epoch(self, figures: dict[str, Any]) -> None:
        axis = {"step": float(self.current_epoch)} if self.trainer.state.fn == "fit" else {}
        self.log_dict(
            {**figures, **axis},
            on_step=False,
            on_epoch=True,
            batch_size=1,
            sync_dist=True,
            add_dataloader_idx=False,
        )

    def _solved(self, shops: list[Instance], *, control: bool = False) -> list[Schedule]:
        if not shops:
            return []
        self.require_takes(self.trainer, shops)
        with self.section("control" if control else "solve"):
            schedules = self.validate_on(shops, control=control)
        with self.section("check"):
            for shop, schedule in zip(shops, schedules, strict=True):
                if violations := check(shop, schedule):
                    raise NoScheduleError(
                        f"{type(self).__name__} made an infeasible schedule of "
                        f"{shop.name or 'a shop'}: {violations[0]}"
                    )
        return schedules

    def _evaluate(self, batch: Any, loaders: Any, batch_idx: int, dataloader_idx: int) -> None:
        shops = own_shops(batch, loaders, batch_idx, dataloader_idx)
        schedules = self._solved(shops)
        controls = self.remembered(
            "controls", shops, lambda: [each.cost for each in self._solved(shops, control=True)]
        )
        self._outcomes += [
            Outcome(dataloader_idx, schedule.instance.objective.name, schedule.cost, control)
            for schedule, control in zip(schedules, controls, strict=True)
        ]
        self.example = self.example or next(iter(schedules), None)

    def _report(self, stage: str) -> None:
        outcomes = [each for some in from_all_ranks(self._outcomes) for each in some]
        if not outcomes:
            raise InputError(f"the {stage} loaders hold no shop")
        self.figures = figures_of(outcomes, self.measure)
        logged = dict(self.figures)
        if self.trainer.state.fn == "fit" and not self.trainer.sanity_checking:
            self.best = self.figures if beats(self.figures, self.best) else self.best
            self.validated_epochs = self.num_epochs
            logged[f"best_{self.measure}"] = self.best[MAKESPAN]
            logged["best_gap"] = self.best["gap"]
        if len(loaders := sorted({each.dataloader_idx for each in outcomes})) > 1:
            for index in loaders:
                own = [each for each in outcomes if each.dataloader_idx == index]
                for name, value in figures_of(own, self.measure).items():
                    logged[f"{name}/dataloader_idx_{index}"] = value
        self.log_by_epoch({f"{stage}/{name}": value for name, value in logged.items()})

    def on_validation_epoch_start(self) -> None:
        self._restore_interval()  # checkpoint callbacks read it to choose their moment
        self._outcomes, self.example, self._memos = [], None, [{}, self._memos[0]]

    def validation_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> None:
        self._evaluate(batch, self.trainer.val_dataloaders, batch_idx, dataloader_idx)

    def on_validation_epoch_end(self) -> None:
        self._report("validation")

    def on_test_epoch_start(self) -> None:
        self._outcomes, self.example = [], None

    def test_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> None:
        self._evaluate(batch, self.trainer.test_dataloaders, batch_idx, dataloader_idx)

    def on_test_epoch_end(self) -> None:
        self._report("test")

    def predict_step(
        self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0
    ) -> list[Schedule]:
        """One checked schedule per shop, found as in validation."""
        self._memos = [{}, {}]
        return Schedules(self._solved(shops_in(batch)))
