"""What surrounds a run: Ctrl-C, compilation, and the progress line."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from mistar.problem.instance import Instance
from mistar.solvers.budget import Budget

if TYPE_CHECKING:
    from rich.console import Console

_COMPILING = (
    "compiling the search for this machine; this happens once and is not part of the time limit"
)


@contextmanager
def stopping_on_interrupt(budget: Budget) -> Iterator[None]:
    """Let Ctrl-C end the search instead of the program."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return

    def interrupt(*_: object) -> None:
        budget.interrupted = True

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def pausing_for_compilation(budget: Budget, console: "Console | None" = None) -> Iterator[None]:
    """Stop the budget's clock while numba compiles, and say so on the console."""
    from numba.core import event

    class Listener(event.Listener):
        def __init__(self) -> None:
            self.depth, self.pause, self.announced = 0, ExitStack(), False

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                self.pause.enter_context(budget.paused())
            if console and not self.announced:
                self.announced = True
                console.print(_COMPILING, soft_wrap=True)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                self.pause.close()

    with event.install_listener("numba:compile", Listener()):
        yield


@contextmanager
def showing_progress(
    budget: Budget, instance: Instance, display: bool
) -> Iterator["Console | None"]:
    """Keep a live line on a terminal's standard error, and yield its console."""
    if not display:
        yield None
        return
    from rich.console import Console

    console = Console(stderr=True, highlight=False)
    if not console.is_terminal:
        yield console
        return
    from rich.live import Live

    def line() -> str:
        best = "…" if budget.best is None else instance.time(budget.best)
        return (
            f"{budget.elapsed:5.1f} s  makespan {best}  "
            f"lower bound {instance.time(budget.lower_bound)}"
            "  (Ctrl-C stops and keeps the best)"
        )

    with Live(console=console, get_renderable=line, refresh_per_second=5, transient=True):
        yield console
