"""Callbacks that look into a run, or hold it up."""

import time

import torch
from lightning import Callback


class Spy(Callback):
    def __init__(self, folder: str):
        self.folder, self.seen = folder, []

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
