"""A callback that writes down what each rank saw."""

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
            "controls": module._controls,
            "logged": float(trainer.callback_metrics["validation/control_makespan"]),
        }
        torch.save(notes, f"{self.folder}/rank{trainer.global_rank}.pt")
