"""A signal only sets a flag. The ranks act on it together, between epochs."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from lightning import Callback, Trainer
from lightning.pytorch.plugins.environments import SLURMEnvironment

from mistar.problem.ranges import Range, checked
from mistar.training.ranks import from_all_ranks


class Stopped(SystemExit):
    """All ranks stopped on a signal. The exit status is 128 plus its number, as in a shell."""

    def __init__(self, number: int) -> None:
        super().__init__(128 + number)


class StopOnSignal(Callback):
    """On SIGTERM, SIGUSR1 or Ctrl-C, finish the epoch, let `LastCheckpoint` save it, and exit.

    Under SLURM, the requeue signal also requeues the job. This replaces Lightning's handlers,
    which talk to the other ranks at whatever point they interrupt, and can hang there.

    Parameters
    ----------
    patience
        Seconds to wait for the epoch's end. After them, the run leaves with the checkpoint of the
        epoch before. SLURM kills 30 s after its SIGTERM. Ctrl-C waits until it is pressed again.
    """

    def __init__(self, patience: Annotated[float, Range(0, 10**6)] = 25.0) -> None:
        self.patience = checked(StopOnSignal.__init__, {"patience": patience})["patience"]
        self.received: set[int] = set()
        self._wakeup: tuple[socket.socket, int] | None = None  # and the descriptor it replaced
        self._is_rank = False  # with ddp_spawn, the first process only waits for the ranks

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_wakeup": None}

    @contextmanager
    def listening(self, trainer: Trainer) -> Iterator[None]:
        """Around `fit`, this also covers the time in which the ranks start."""
        usual = {number: signal.getsignal(number) for number in _signals(trainer)}
        self._listen(trainer)
        try:
            yield
        finally:
            self._close()
            for number, handler in usual.items():
                signal.signal(number, handler)

    def _listen(self, trainer: Trainer) -> None:
        numbers = _signals(trainer)
        if numbers and self._wakeup is None:
            # Python runs a handler only when the main thread is free, but writes here at once.
            inbox, outbox = socket.socketpair()
            outbox.setblocking(False)
            self._wakeup = outbox, signal.set_wakeup_fd(outbox.fileno())
            threading.Thread(
                target=self._watch, args=(trainer, inbox, numbers), daemon=True
            ).start()
        for number in numbers:
            signal.signal(number, lambda number, _: self.received.add(number))

    def _close(self) -> None:
        if self._wakeup:
            (outbox, usual), self._wakeup = self._wakeup, None
            signal.set_wakeup_fd(usual)
            outbox.close()

    def _watch(self, trainer: Trainer, inbox: socket.socket, numbers: list[int]) -> None:
        heard: list[int] = []
        with inbox, suppress(TimeoutError):
            while heard.count(signal.SIGINT) < 2:
                if not (message := inbox.recv(1)):
                    return
                if (number := message[0]) not in numbers:
                    continue
                heard.append(number)
                self.received.add(number)
                if number != signal.SIGINT:
                    inbox.settimeout(self.patience + 1e-3)
                    for rank in [] if self._is_rank else multiprocessing.active_children():
                        os.kill(rank.pid or 0, number)
                elif trainer.is_global_zero and len(heard) == 1 and self._is_rank:
                    _say("stopping after this epoch; press Ctrl-C again to give it up")
        number = _foremost(trainer, set(heard))
        _say(f"stopped by {signal.Signals(number).name}; the unfinished epoch is given up")
        _requeue(trainer, number)
        if trainer.strategy.launcher:
            trainer.strategy.launcher.kill(signal.SIGKILL)
        os._exit(128 + number)

    def setup(self, trainer: Trainer, pl_module: Any, stage: str) -> None:
        self._is_rank = True

    def on_sanity_check_start(self, trainer: Trainer, pl_module: Any) -> None:
        self._listen(trainer)

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        self._listen(trainer)

    def on_train_epoch_start(self, trainer: Trainer, pl_module: Any) -> None:
        """By now the epoch before is logged and saved."""
        if received := set().union(*from_all_ranks(set(self.received))):
            self.received.clear()
            number = _foremost(trainer, received)
            for logger in trainer.loggers:
                logger.save()
            if trainer.is_global_zero:
                _say(
                    f"stopped by {signal.Signals(number).name} after epoch {trainer.current_epoch}"
                )
                _requeue(trainer, number)
            trainer.strategy.barrier()  # once a rank has left, its launcher may kill the others
            raise Stopped(number)

    def teardown(self, *_: Any, **__: Any) -> None:
        self._close()

    def on_exception(self, *_: Any) -> None:
        self._close()


def _requeue_signal(trainer: Trainer) -> int | None:
    cluster = getattr(trainer.strategy, "cluster_environment", None)
    if cluster is None and SLURMEnvironment.detect():  # a single device has none
        cluster = SLURMEnvironment()
    return cluster.requeue_signal if getattr(cluster, "auto_requeue", False) else None  # type: ignore[union-attr]


def _signals(trainer: Trainer) -> list[int]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = {signal.SIGTERM, getattr(signal, "SIGUSR1", None), _requeue_signal(trainer)}
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as in a shell's background job
        numbers.add(signal.SIGINT)
    return [int(number) for number in numbers if number]


def _foremost(trainer: Trainer, received: set[int]) -> int:
    requeue = _requeue_signal(trainer)
    return int(requeue) if requeue and requeue in received else max(received)


def _requeue(trainer: Trainer, number: int) -> None:
    if number != _requeue_signal(trainer) or not trainer.is_global_zero:
        return
    job = os.environ["SLURM_JOB_ID"]
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        job = f"{array}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    try:
        subprocess.run(["scontrol", "requeue", job], check=True, timeout=60)
    except (OSError, subprocess.SubprocessError) as error:
        _say(f"job {job} could not be requeued: {error}")
    else:
        _say(f"requeued job {job}")


def _say(message: str) -> None:
    with suppress(OSError):  # Ctrl-C also ends whatever reads a pipe
        print(message, file=sys.stderr, flush=True)
