"""Processes that do the work, so that the server stays quick and survives their end."""

import gc
import multiprocessing
import os
import queue
import signal
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

from mistar.app.errors import Crash, NoRoom
from mistar.problem.errors import InputError, InputNotice, NoScheduleError

Listener = Callable[[dict[str, Any]], None]


class Worker:
    """One call at a time. A process that has ended is started again."""

    def __init__(self, name: str, folder: str, niceness: int = 0) -> None:
        self.name, self._folder, self._niceness = name, folder, niceness
        self.is_compiling = False
        self._calling, self._sending = threading.Lock(), threading.Lock()
        self._process: Any = None
        self._is_closed = False

    @property
    def pid(self) -> int | None:
        return self._process and self._process.pid

    def call(self, task: str, *arguments: Any, on_news: Listener | None = None) -> Any:
        """`task` is like "planning:plan", in `mistar.app.tasks`. Its first news is empty."""
        with self._calling:
            try:
                self._send((task, arguments), may_start=True)
                while (message := self._pipe.recv())[0] == "news":
                    self.is_compiling = message[1].get("is_compiling", False)
                    if on_news:
                        on_news(message[1])
            except (EOFError, OSError):
                raise Crash(self._obituary()) from None
            finally:
                self.is_compiling = False
        kind, value = message
        if kind == "result":
            return value
        raise {"input": InputError, "disk": NoRoom, "fault": Crash}[kind](value)

    def stop(self) -> None:
        """Ask the call that is under way to end early."""
        with suppress(OSError):
            self._send(None)

    def close(self) -> None:
        self._is_closed = True
        self.kill()

    def kill(self) -> None:
        with self._sending:
            if self._process:
                self._process.kill()
                self._process.join()

    def _send(self, message: Any, *, may_start: bool = False) -> None:
        with self._sending:
            if may_start and not self._is_closed and not (self.pid and self._process.is_alive()):
                context = multiprocessing.get_context("spawn")
                self._pipe, theirs = context.Pipe()
                arguments = theirs, self._folder, self._niceness
                process = context.Process(target=_work, args=arguments, daemon=True)
                process.start()
                theirs.close()
                self._process = process
            if self._process is None:
                raise OSError("not started")
            self._pipe.send(message)

    def _obituary(self) -> str:
        if self._is_closed or self._process is None:
            return "The server was shut down before this had ended."
        self._process.join(5)
        return (
            f"The {self.name} ended unexpectedly (status {self._process.exitcode}). All that was "
            "saved is safe. Try again; if it recurs, the computer may be short of memory."
        )


class Line:
    """A task's way to the server."""

    def __init__(self, pipe: Connection, sending: threading.Lock) -> None:
        self._pipe, self._sending, self.stop = pipe, sending, threading.Event()
        self._caught: list[warnings.WarningMessage] = []

    def tell(self, **news: Any) -> None:
        self.send("news", news)

    def send(self, kind: str, value: Any) -> None:
        with self._sending:
            self._pipe.send((kind, value))

    def notices(self) -> list[str]:
        """Those of the call so far."""
        own = (str(each.message) for each in self._caught if each.category is InputNotice)
        return list(dict.fromkeys(own))

    def answer(self, task: str, arguments: tuple) -> None:
        from mistar.app.tasks.exports import without_folders

        self.tell()
        with warnings.catch_warnings(record=True) as self._caught:
            warnings.simplefilter("always", InputNotice)
            try:
                self.send("result", resolve_name(f"mistar.app.tasks.{task}")(self, *arguments))
            except (InputError, NoScheduleError) as error:
                self.send("input", without_folders(str(error)))
            except OSError as error:
                self.send("disk", error.strerror)
            except Exception as error:
                traceback.print_exc()
                self.send("fault", f"This failed through a fault of mistar: {error!r}")


def _work(pipe: Connection, folder: str, niceness: int) -> None:
    gc.set_threshold(100_000)  # Reading and planning make many objects, and almost no garbage.
    tempfile.tempdir = folder  # The server clears it, also of what a killed worker left.
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C is for the server, which then saves the best plan.
        os.nice(niceness)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    calls, sending = queue.SimpleQueue[tuple[Line, str, tuple]](), threading.Lock()

    def listen() -> None:
        line = Line(pipe, sending)
        with suppress(EOFError, OSError):
            while True:
                if (message := pipe.recv()) is None:
                    line.stop.set()
                else:
                    calls.put((line := Line(pipe, sending), message[0], message[1]))
        os._exit(0)  # The server is gone, and no search may outlive it.

    threading.Thread(target=listen, daemon=True).start()
    while True:
        line, task, arguments = calls.get()
        line.answer(task, arguments)
