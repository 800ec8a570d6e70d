"""Callbacks that look into a run, or hold it up."""

import atexit
import os
import time
from pathlib import Path

import torch
from lightning import Callback


class Spy(Callback):
    def __init__(self, folder: str):
        self.folder, self.seen = folder, []
        atexit.register(self.note_threads)  # before training's own, so it runs after those

    def note_threads(self):
        names = [each.read_text() for each in Path("/proc/self/task").glob("*/comm")]
        if Path(self.folder).is_dir():
            Path(self.folder, f"threads{os.environ.get('LOCAL_RANK', 0)}").write_text(
                "".join(names)
            )

    def on_train_batch_start(self, trainer, module, batch, index):
        self.seen += [tuple(shop.option_durations.tolist()) for shop in batch]

    def on_train_end(self, trainer, module):
        notes = {
            "seen": self.seen,
            "weights": module.state_dict(),
            "controls": [each.control for each in module._outcomes],
            "logged": float(trainer.callback_metrics["validation/control_makespan"]),
        }
        torch.save(notes, f"{self.folder}/rank{trainer.global_rank}.pt")


class Stall(Callback):
    """The second epoch never ends."""

    def on_train_batch_start(self, trainer, module, batch, index):
        time.sleep(1000 * trainer.current_epoch)
