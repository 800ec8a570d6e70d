"""What all training modules share: seeding, optimisation, validation and export."""

import copy
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import torch
from lightning import LightningModule
from lightning.pytorch.callbacks import Timer
from torch import Tensor, nn

from mistar.io.versions import require_known_version
from mistar.models.weight_files import CHECKPOINT_KEY, Weights
from mistar.problem.errors import InputError
from mistar.problem.instance import Instance
from mistar.problem.schedule import Schedule
from mistar.solvers.learned.networks import seeded_generator
from mistar.training.metrics import MakespanMetrics
from mistar.training.ppo import PpoSettings


class SchedulingModule(LightningModule):
    """One epoch is one batch of instances, on which `train_on` takes many optimiser steps.

    Subclasses save the hyperparameters `seed`, `learning_rate`, `final_learning_rate` and
    `average_decay`, and implement `train_on`, `validate_on` and `network_description`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.metrics = MakespanMetrics()
        self.provenance: dict[str, Any] = {}
        self.example: Schedule | None = None
        self._controls: list[float] | None = None
        self._figures: dict[str, list[float | Tensor]] = defaultdict(list)
        self._seconds = 0.0

    def build(self, make_network: Callable[[], nn.Module]) -> None:
        """Create the network from the seed, and its running average."""
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.hparams["seed"])
            self.network: Any = make_network()
        self.average: Any = copy.deepcopy(self.network).requires_grad_(False)

    def train_on(self, instances: Sequence[Instance]) -> int:
        """Train for one epoch, and return the number of environment steps."""
        raise NotImplementedError

    def validate_on(self, instances: Sequence[Instance], *, control: bool) -> list[Schedule]:
        """Solve with the averaged network, or with the unlearned control."""
        raise NotImplementedError

    def network_description(self) -> tuple[str, dict[str, Any]]:
        """The network's name and settings, for its weight file."""
        raise NotImplementedError

    @property
    def epoch_seed(self) -> tuple[int, int, int]:
        """Checkpoints hold no random state, so all randomness derives from this."""
        return self.hparams["seed"], self.current_epoch, self.global_rank

    def epoch_generator(self) -> torch.Generator:
        return seeded_generator(self.device, *self.epoch_seed)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.network.parameters(), self.hparams["learning_rate"])

    def note(self, **figures: float | Tensor) -> None:
        """Collect figures. Their means are logged at the end of the epoch."""
        for name, value in figures.items():
            self._figures[name].append(value)

    def descend(self, loss: Tensor, max_gradient_norm: float | None = None) -> None:
        optimizer: Any = self.optimizers()
        optimizer.zero_grad()
        self.manual_backward(loss)
        if max_gradient_norm is not None:
            nn.utils.clip_grad_norm_(self.network.parameters(), max_gradient_norm)
        optimizer.step()

    def optimise(
        self,
        samples: Sequence[Any],
        loss_of: Callable[..., tuple[Tensor, dict[str, Tensor]]],
        settings: PpoSettings,
        num_minibatches: int,
    ) -> None:
        """Run PPO's rounds over `samples`: tensors, or named tuples of them, with steps first.

        All ranks must pass the same `num_minibatches`, or they would wait for each other for ever.
        """
        for _ in range(settings.rounds):
            for index in range(num_minibatches):
                loss, figures = loss_of(*(_part(each, index, num_minibatches) for each in samples))
                self.descend(loss, settings.max_gradient_norm)
                self.note(**figures)

    def _progress(self) -> float:
        """The share that is used of whichever limit is nearest: epochs, steps or time."""
        trainer = self.trainer
        spans: list[tuple[float, float]] = [
            (self.current_epoch, trainer.max_epochs or 0),
            (trainer.global_step, trainer.max_steps),
        ]
        for timer in trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(timer, Timer) and (left := timer.time_remaining()) is not None:
                spans.append((timer.time_elapsed(), timer.time_elapsed() + left))
        return min(max((used / limit for used, limit in spans if limit > 0), default=0), 1)

    def training_step(self, instances: list[Instance]) -> None:
        started, processor_started = time.perf_counter(), time.process_time()
        rate, final_rate = self.hparams["learning_rate"], self.hparams["final_learning_rate"]
        if final_rate is not None:
            rate += (final_rate - rate) * self._progress()
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = rate
        num_steps = self.train_on(instances)
        # Early on the average follows closely, or it would hold on to the random start.
        decay = min(self.hparams["average_decay"], self.current_epoch / (self.current_epoch + 5))
        for mean, weight in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(weight.detach(), 1 - decay)
        seconds = time.perf_counter() - started
        self._seconds += time.process_time() - processor_started
        self.note(
            learning_rate=rate, steps_per_second=num_steps * self.trainer.world_size / seconds
        )
        means = {f"train/{name}": sum(each) / len(each) for name, each in self._figures.items()}
        self._figures.clear()
        self.log_by_epoch(means)

    def log_by_epoch(self, figures: dict[str, Any]) -> None:
        self.log_dict(
            {**figures, "step": float(self.current_epoch)},
            on_step=False,
            on_epoch=True,
            batch_size=1,
            sync_dist=True,
        )

    def validation_step(self, instances: list[Instance]) -> None:
        schedules = self.validate_on(instances, control=False) if instances else []
        if self._controls is None:
            controls = self.validate_on(instances, control=True) if instances else []
            self._controls = [schedule.cost for schedule in controls]
        self.metrics.update(
            *self.compared([schedule.cost for schedule in schedules], self._controls)
        )
        self.example = next(iter(schedules), None)

    def compared(
        self, costs: list[float], controls: list[float]
    ) -> tuple[list[float], list[float]]:
        """The figures whose means validation reports."""
        return costs, controls

    def on_validation_epoch_end(self) -> None:
        figures = self.metrics.compute()
        self.metrics.reset()
        self.log_by_epoch({f"validation/{name}": each.float() for name, each in figures.items()})

    def weights(self) -> Weights:
        """The averaged network, ready to be saved."""
        arrays = {name: each.cpu().numpy() for name, each in self.average.state_dict().items()}
        facts = {
            "seed": self.hparams["seed"],
            "epochs": self.current_epoch + 1,
            "processor_seconds": round(self._seconds),
        }
        return Weights(*self.network_description(), arrays, {**self.provenance, **facts})

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[CHECKPOINT_KEY] = {
            "metadata": self.weights().metadata(),
            "tensors": dict(self.average.state_dict()),
            "seconds": self._seconds,
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if CHECKPOINT_KEY not in checkpoint:
            raise InputError(f"{self.trainer.ckpt_path}: is not a mistar training checkpoint")
        require_known_version(checkpoint[CHECKPOINT_KEY]["metadata"]["format_version"])
        self._seconds = checkpoint[CHECKPOINT_KEY]["seconds"]


def _part(values: Any, index: int, count: int) -> Any:
    if isinstance(values, Tensor):
        return values.tensor_split(count)[index]
    return type(values)(*(_part(each, index, count) for each in values))
