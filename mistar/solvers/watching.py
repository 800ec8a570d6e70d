"""What surrounds a run: Ctrl-C, compilation, and the progress line."""

import os
import signal
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from mistar.problem.instance import Instance
from mistar.solvers.budget import Budget

if TYPE_CHECKING:
    from rich.console import Console

_COMPILING = (
    "compiling the search for this kind of shop, outside the time limit; it is kept for later "
    "runs, and `mistar prepare` compiles it for all other kinds"
)


@contextmanager
def stopping_on_interrupt(budget: Budget, display: bool = False) -> Iterator[None]:
    """Let Ctrl-C end the search instead of the program. Compiling cannot be cut short so."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return

    is_warned = False

    def interrupt(*_: object) -> None:
        nonlocal is_warned
        budget.interrupted = True
        if display and budget.is_paused:
            if is_warned:
                raise KeyboardInterrupt
            is_warned = True
            os.write(2, b"stopping once the solver is loaded; Ctrl-C again quits without a plan\n")

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def pausing_for_compilation(budget: Budget, console: "Console | None" = None) -> Iterator[None]:
    """Stop the budget's clock while numba compiles or loads code. Say so if it compiles."""
    from numba.core import event

    class Pausing(event.Listener):
        """Numba takes its lock for both. Any thread may, and may have before this listens."""

        def __init__(self) -> None:
            self.pauses: dict[int, list[ExitStack]] = defaultdict(list)

        def on_start(self, _: Any) -> None:
            self.pauses[threading.get_ident()].append(pause := ExitStack())
            pause.enter_context(budget.paused())

        def on_end(self, _: Any) -> None:
            if pauses := self.pauses[threading.get_ident()]:
                pauses.pop().close()

    def announce() -> None:
        if console:
            console.print(_COMPILING, soft_wrap=True)

    with event.install_listener("numba:compiler_lock", Pausing()), on_first_compilation(announce):
        yield


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    from numba.core import event

    class Announcing(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                announce()

        def on_end(self, _: Any) -> None:
            """Once is enough."""

    with event.install_listener("numba:compile", Announcing()):
        yield


@contextmanager
def helping_to_compile(shop: Instance | None) -> Iterator[None]:
    """If anything must be compiled, let a second process begin with what is needed later."""
    with ExitStack() as stack:

        def launch() -> None:
            from mistar.kernels.caching import cache_folder
            from mistar.solvers.preparing import helper_for

            if shop is not None and cache_folder():
                with suppress(OSError):
                    stack.callback(stack.enter_context(helper_for(shop)).kill)

        with on_first_compilation(launch):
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
        objective = instance.objective
        best = "…" if budget.best is None else objective.value(budget.best.cost)
        return (
            f"{budget.elapsed:5.1f} s  {objective.name} {best}  "
            f"lower bound {objective.value(budget.bound.cost)}"
            "  (Ctrl-C stops and keeps the best)"
        )

    with Live(console=console, get_renderable=line, refresh_per_second=5, transient=True):
        yield console
