"""The queue of runs, which one worker solves in turn."""

import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mistar.advice.edits import Edit, Now, Pin, as_plain, from_plain, with_edit
from mistar.app.errors import NoRoom, Refusal, Unknown
from mistar.app.history import History
from mistar.app.workers import Worker
from mistar.problem.errors import InputError

_RETRY_SECONDS, _CLOSING_SECONDS, _STOPPING_SECONDS = 1, 10, 30
CUT_OFF = "The server ended during this run, so it has no plan. All earlier plans are kept."


@dataclass
class Run:
    """One that has not ended. The store has it as queued until then."""

    id: int
    plant: int
    scenario: int
    options: dict[str, Any]
    is_running: bool = False
    is_stopped: bool = False
    news: dict[str, Any] = field(default_factory=dict)  # cost, seconds, and a word of trouble
    chart: bytes | None = None
    num_charts: int = 0
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def turn(self) -> tuple[bool, bool, int]:
        """Stopped runs take a moment, and an edit builds on their plans."""
        return not self.is_stopped, "pin" not in self.options, self.id


class Runner:
    def __init__(self, history: History, solver: Worker, compiler: Worker) -> None:
        self._history, self._store = history, history.store
        self._solver, self._compiler = solver, compiler
        self.runs: dict[int, Run] = {}
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        with suppress(NoRoom):
            for run in self._store.query("SELECT id FROM runs WHERE state = 'queued'"):
                self._store.set("runs", run["id"], state="failed", error=CUT_OFF)
        self._thread.start()

    def close(self) -> None:
        """The run that is under way keeps its best plan."""
        with self._changed:
            self._closing.set()
            is_busy = any(each.is_running for each in self.runs.values())
            self._changed.notify()
        for run in list(self.runs):
            self.stop(run)
        self._thread.join(_CLOSING_SECONDS * is_busy)
        for each in list(self.runs.values()):
            each.news["trouble"] = CUT_OFF  # for a request that waits for it

    def submit(self, scenario: int, options: dict[str, Any], version: int | None) -> Run:
        plant = self._store.get("scenarios", scenario)["plant"]
        with self._changed:
            with self._history.changing(plant, version):
                id = self._store.add("runs", plant=plant, scenario=scenario, options=options)
                run = Run(id, plant, scenario, options)
            if "pin" in options:
                self.stop_plant(plant)
            self.runs[id] = run
            self._changed.notify()
        return run

    def stop(self, id: int) -> None:
        with self._changed:
            if run := self.runs.get(id):
                was_stopped, run.is_stopped = run.is_stopped, True
                if run.is_running and not was_stopped:
                    self._solver.stop()
                    threading.Thread(target=self._insist, args=(run,), daemon=True).start()

    def _insist(self, run: Run) -> None:
        """A search that does not stop must not block all plants."""
        was_busy = True
        while not run.ended.wait(_STOPPING_SECONDS) and "trouble" not in run.news:
            is_busy = self._solver.is_compiling or self._compiler.is_compiling
            if not (is_busy or was_busy):
                self._solver.kill()
            was_busy = is_busy

    def of_plant(self, plant: int) -> list[Run]:
        with self._changed:
            return [each for each in self.runs.values() if each.plant == plant]

    def stop_plant(self, plant: int) -> None:
        for run in self.of_plant(plant):
            if "pin" not in run.options:
                self.stop(run.id)

    def _work(self) -> None:
        with suppress(Refusal, InputError):  # A run will say what is wrong.
            self._solver.call("planning:warm_up", on_news=self._yield_to_runs)
        threading.Thread(target=self._compile, daemon=True).start()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.runs or self._closing.is_set())
                if self._closing.is_set():
                    return
                run = min(self.runs.values(), key=lambda each: each.turn)
                run.is_running = True
            try:
                self._solve(run)
            except Exception as error:
                if not isinstance(error, InputError | Refusal):
                    traceback.print_exc()
                failure = {"state": "failed", "error": str(error)}
                self._patiently(run, partial(self._store.set, "runs", run.id, **failure))
            with self._changed:
                del self.runs[run.id]
            run.ended.set()

    def _yield_to_runs(self, _: object) -> None:
        if self.runs:
            self._solver.stop()

    def _compile(self) -> None:
        with suppress(Refusal, InputError):
            self._compiler.call("planning:compile_the_rest")
        self._compiler.close()

    def _solve(self, run: Run) -> None:
        """A run takes its scenario as it stands when its turn comes."""
        history, options = self._history, run.options
        with self._store.writing():
            draft, published = history.draft(run.scenario), history.published(run.plant)
            upload = self._store.get("uploads", self._store.get("plants", run.plant)["upload"])
            base = history.plan(published["run"]) if published else None
            learned = [
                each for each in self._store.of_plant("learnings", run.plant) if each["weights"]
            ]
            weights = self._store.content(learned[-1]["weights"]) if learned else None
            draft = draft._replace(edits=self._with_own(run, draft.edits))

        def on_news(news: dict[str, Any]) -> None:
            if run.is_stopped:  # It may have been before the worker had the call.
                self._solver.stop()
            if chart := news.pop("chart", None):
                run.chart, run.num_charts = chart, run.num_charts + 1
            run.news |= news

        found = self._solver.call("planning:plan", draft, options, base, weights, on_news=on_news)
        source = {key: upload[key] for key in ("files", "answers")}
        source["edits"] = as_plain([each for each in draft.edits if each not in found["lapsed"]])
        on_news({"chart": found["chart"], "cost": found["summary"]["cost"]})
        label = "Replanned" if options.get("replan") and draft.plan else "Planned"
        label = str(Pin(**options["pin"])) if "pin" in options else label

        def save() -> None:
            with self._store.writing():
                contents = {key: self._store.keep(found[key]) for key in ("shop", "plan", "chart")}
                facts = {"state": "done", "source": source, "summary": found["summary"]}
                self._store.set("runs", run.id, **facts, **contents)
                edits = self._with_own(run, from_plain(history.head(run.scenario)["edits"]))
                kept = [each for each in edits if each not in found["lapsed"]]
                history.step(run.scenario, label, kept, run.id)

        self._patiently(run, save)

    def _with_own(self, run: Run, edits: list[Edit]) -> list[Edit]:
        """A run's pin or moment joins the scenario only if the run succeeds."""
        planned = self._history.planned_edits(self._history.head(run.scenario))
        if "now" in run.options:
            edits = with_edit(edits, Now(time=run.options["now"]), planned)
        return (
            with_edit(edits, Pin(**run.options["pin"]), planned) if "pin" in run.options else edits
        )

    def _patiently(self, run: Run, save: Any) -> None:
        """On a full disk, a finished plan waits in memory."""
        while True:
            try:
                with suppress(Unknown):  # Its plant was deleted meanwhile.
                    save()
                return
            except NoRoom:
                run.news["trouble"] = (
                    "The run has ended, but the disk is full. Make room, and leave the server "
                    "running: the plan is then saved by itself."
                )
            if self._closing.wait(_RETRY_SECONDS):
                return
