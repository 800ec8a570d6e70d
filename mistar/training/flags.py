"""Trainer flags that cannot apply here, and the keys that do their job."""

from lightning import Trainer
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy

from mistar.io.notices import notice
from mistar.problem.errors import InputError

_PRECISIONS = ("None", "32", "32-true", "bf16", "bf16-mixed")
_SIZE_KEYS = {
    "limit_train_batches": "data.batch_size",
    "limit_val_batches": "data.validation_size",
    "limit_test_batches": "data.validation_size",
    "limit_predict_batches": "data.validation_size",
}


def require_precision(precision: object) -> None:
    if str(precision) not in _PRECISIONS:
        raise InputError(
            f"trainer.precision {precision} is not supported; use 32-true, or bf16-mixed, which "
            "has the range that masked scores and clipped gradients need"
        )


def require_usable_trainer(trainer: Trainer, *, uses_ppo: bool) -> None:
    require_precision(trainer.precision)
    if trainer.strategy.root_device.type == "mps":
        raise InputError("trainer.accelerator mps lacks float64; use cuda or cpu")
    if not isinstance(trainer.strategy, SingleDeviceStrategy | DDPStrategy):
        raise InputError("trainer.strategy must keep the network whole; use auto or a kind of ddp")
    for flag in ("check_val_every_n_epoch", "log_every_n_steps"):
        least = 1 if flag.startswith("check") or not trainer.barebones else 0
        if (value := getattr(trainer, flag)) is not None and value < least:
            raise InputError(f"trainer.{flag} must be at least 1, not {value}")
    if trainer.gradient_clip_val or trainer.gradient_clip_algorithm:
        flag = "gradient_clip_val" if trainer.gradient_clip_val else "gradient_clip_algorithm"
        key = "model.ppo.max_gradient_norm" if uses_ppo else "model.learning_rate"
        raise InputError(
            f"trainer.{flag} cannot apply, as the module takes its own steps; use {key}"
        )
    if trainer.accumulate_grad_batches != 1:
        keys = "model.ppo.minibatch_size and " * uses_ppo + "data.batch_size"
        raise InputError(
            "trainer.accumulate_grad_batches cannot apply, as the module takes its own steps; "
            f"use {keys}"
        )


def require_one_batch_flags(trainer: Trainer) -> None:
    """For data whose epoch is a single batch."""
    if trainer.fast_dev_run:  # type: ignore[attr-defined]
        return

    def message(flag: str, key: str) -> str:
        return f"trainer.{flag} cannot apply, as an epoch is one batch; use {key}"

    if trainer.overfit_batches:  # type: ignore[attr-defined]
        raise InputError(message("overfit_batches", "a large data.redraw_every"))
    for flag, key in _SIZE_KEYS.items():
        limit = getattr(trainer, flag)
        if 0 < limit < 1 or (limit == 0 and flag == "limit_train_batches"):
            raise InputError(message(flag, key))
        if limit > 1:
            notice(message(flag, key))
    interval = trainer.val_check_interval
    if trainer.check_val_every_n_epoch is not None and isinstance(interval, int | float):
        if interval > 1:
            raise InputError(message("val_check_interval", "trainer.check_val_every_n_epoch"))
        if interval < 1:
            notice(message("val_check_interval", "trainer.check_val_every_n_epoch"))
    if trainer.reload_dataloaders_every_n_epochs:  # type: ignore[attr-defined]
        notice(message("reload_dataloaders_every_n_epochs", "data.redraw_every"))
