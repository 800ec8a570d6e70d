"""All that one server has: its store, its workers and their queues."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from mistar.app.history import History
from mistar.app.learner import Learner
from mistar.app.runner import Runner
from mistar.app.store import Store
from mistar.app.workers import Worker
from mistar.io.atomic import make_folder
from mistar.problem.errors import InputError


@dataclass(frozen=True)
class Office:
    store: Store
    history: History
    runner: Runner
    learner: Learner
    desk: Worker  # for all that is not a search, so that it need not wait for one
    solver: Worker
    compiler: Worker


@contextmanager
def office_in(folder: Path) -> Iterator[Office]:
    make_folder(folder)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / ".mistar.lock", timeout=0))
        except Timeout:
            raise InputError(f"{folder}: another `mistar serve` is using this folder") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        history = History(store := Store(folder))
        scratch = folder.resolve() / ".mistar-scratch"
        shutil.rmtree(scratch, ignore_errors=True)
        make_folder(scratch)
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        workers = [
            Worker(name, str(scratch), niceness)
            for name, niceness in (("reader", 0), ("solver", 3), ("compiler", 19))
        ]
        runner, learner = Runner(history, *workers[1:]), Learner(history, str(scratch))
        for close in (*(each.close for each in workers), learner.close, runner.close):
            stack.callback(close)
        runner.start()
        yield Office(store, history, runner, learner, *workers)
