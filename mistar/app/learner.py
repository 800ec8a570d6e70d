"""Learning in the background, one plant at a time."""

import threading
import time
from contextlib import suppress

from mistar.app.errors import Conflict, NoRoom, Refusal
from mistar.app.history import History
from mistar.app.sources import Export
from mistar.app.workers import Worker
from mistar.problem.errors import InputError

_CUT_OFF = "The server ended while it was learning. What had been learned before is kept."


class Learner:
    def __init__(self, history: History, folder: str) -> None:
        self._history, self._store, self._folder = history, history.store, folder
        self._worker: Worker | None = None
        self._lock, self._is_stopped = threading.Lock(), False
        self.plant: int | None = None  # that is being learned
        self.began, self.time_limit = 0.0, 0.0
        with suppress(NoRoom):
            for each in self._store.query("SELECT id FROM learnings WHERE state = 'running'"):
                self._store.set("learnings", each["id"], state="failed", words=_CUT_OFF)

    def start(self, plant: int, time_limit: float, version: int | None) -> int:
        with self._lock:
            if self._worker:
                raise Conflict("A plant is being learned already. Wait for it, or stop it.")
            with self._history.changing(plant, version):
                # Of equal files, the last has the best answers.
                uploads = {
                    str(each["files"]): each for each in self._store.of_plant("uploads", plant)
                }
                exports = [
                    self._history.export(f"the export of {each['created']}", each)
                    for each in uploads.values()
                ]
                id = self._store.add("learnings", plant=plant)
            self._worker, self._is_stopped = Worker("learner", self._folder, niceness=15), False
            self.plant, self.began, self.time_limit = plant, time.monotonic(), time_limit
            threading.Thread(
                target=self._learn, args=(self._worker, id, exports), daemon=True
            ).start()
        return id

    def _learn(self, worker: Worker, id: int, exports: list[Export]) -> None:
        def on_news(_: object) -> None:
            if self._is_stopped:
                worker.stop()

        try:
            words, weights = worker.call(
                "learning:learn", exports, self.time_limit, on_news=on_news
            )
            state = "done"
        except (InputError, Refusal) as error:
            state, words, weights = "failed", str(error), None
        worker.close()  # It holds torch, and so much memory.
        while self._worker:
            try:
                with self._store.writing():
                    key = weights and self._store.keep(weights)
                    self._store.set("learnings", id, state=state, words=words, weights=key)
                    self._worker = self.plant = None
            except NoRoom:
                self._worker = worker
                time.sleep(1)

    def stop(self) -> None:
        self._is_stopped = True
        if worker := self._worker:
            worker.stop()

    def close(self) -> None:
        if worker := self._worker:
            worker.close()
