"""Callbacks that keep a run's work: the best weights, and the last checkpoint."""

from pathlib import Path
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint

from mistar.io.atomic import make_folder
from mistar.io.notices import notice
from mistar.models.weight_files import load_weights, save_weights
from mistar.training.figures import Figures, beats


class _Signpost(ModelCheckpoint):
    """Saves nothing."""

    def state_dict(self) -> dict[str, Any]:
        return {}


class BestWeights(Callback):
    """Write best.safetensors whenever validation reaches a new best, and best.ckpt beside it.

    A resumed run must beat the file in its own folder, so a score never outlives its file.

    Parameters
    ----------
    dirpath
        The folder. Default: `checkpoints` in the run's folder.
    """

    def __init__(self, dirpath: str | Path | None = None) -> None:
        self.dirpath, self._usual = dirpath, Path("checkpoints")
        self.figures: Figures = {}

    @property
    def path(self) -> Path:
        return Path(self.dirpath or self._usual) / "best.safetensors"

    def setup(self, trainer: Trainer, pl_module: Any, stage: str) -> None:
        if stage == "fit":
            self._usual = Path(trainer.log_dir or trainer.default_root_dir) / "checkpoints"

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        self.figures = {}
        continues = trainer.ckpt_path or trainer.current_epoch
        if continues and trainer.is_global_zero and self.path.is_file():
            stored = load_weights(self.path, pl_module.network_description()[0])
            self.figures = stored.provenance.get("validation", {})
        self.figures = trainer.strategy.broadcast(self.figures)

    def on_validation_end(self, trainer: Trainer, pl_module: Any) -> None:
        counts = trainer.state.fn == "fit" and not trainer.sanity_checking
        if counts and beats(pl_module.figures, self.figures):
            self.figures = {name: round(value, 4) for name, value in pl_module.figures.items()}
            self._export(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: Any) -> None:
        if not self.figures or not trainer.enable_validation:
            self.figures = {}
            self._export(trainer, pl_module)  # with nothing to compare by, the last are the best
        elif trainer.is_global_zero and pl_module.validated_epochs < pl_module.num_epochs:
            notice(
                f"training stopped before the epochs after {pl_module.validated_epochs} were "
                "validated, so only the last checkpoint has them"
            )

    def on_fit_end(self, trainer: Trainer, pl_module: Any) -> None:
        """`ckpt_path="best"` asks the first checkpoint callback, and one that monitors nothing
        answers with its last file."""
        first, best = trainer.checkpoint_callback, trainer.strategy.broadcast(self.path)
        if first and not getattr(first, "monitor", None) and not trainer.fast_dev_run:  # type: ignore[attr-defined]
            if not isinstance(first, _Signpost):
                trainer.callbacks.insert(0, first := _Signpost(best.parent, save_top_k=0))  # type: ignore[attr-defined]
            first.best_model_path = str(best.with_suffix(".ckpt"))

    def _export(self, trainer: Trainer, module: Any) -> None:
        if trainer.fast_dev_run:  # type: ignore[attr-defined]
            return
        # The weights come last: their score is what a resumed run goes by.
        if trainer.checkpoint_callbacks:
            trainer.save_checkpoint(self.path.with_suffix(".ckpt"), weights_only=False)
        if trainer.is_global_zero:
            weights = module.weights()
            weights.provenance["validation"] = self.figures
            make_folder(self.path.parent)
            save_weights(weights, self.path)


class LastCheckpoint(ModelCheckpoint):
    """Write last.ckpt after every epoch.

    Parameters
    ----------
    dirpath
        The folder. Default: `checkpoints` in the run's folder.
    """

    def __init__(self, dirpath: str | Path | None = None) -> None:
        super().__init__(
            dirpath, filename="last", save_on_train_epoch_end=True, enable_version_counter=False
        )

    def state_dict(self) -> dict[str, Any]:
        """None: a run that was copied must not delete the file that the original wrote."""
        return {}
