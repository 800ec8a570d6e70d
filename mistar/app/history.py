"""A plant's scenarios, and the steps that undo and redo walk along."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mistar.advice.edits import Edit, as_plain, from_plain
from mistar.app.errors import Conflict
from mistar.app.sources import Draft, Export, Plan
from mistar.app.store import Row, Store


class History:
    def __init__(self, store: Store) -> None:
        self.store = store

    def require_version(self, plant: int, version: int | None) -> Row:
        row = self.store.get("plants", plant)
        if version is not None and version != row["version"]:
            raise Conflict(
                "This plant was changed in another tab or by someone else, so your change was "
                "not made. Look at it as it stands now, and try again."
            )
        return row

    @contextmanager
    def changing(self, plant: int, version: int | None) -> Iterator[Row]:
        """A user's write."""
        with self.store.writing():
            row = self.require_version(plant, version)
            yield row
            self.store.set("plants", plant, version=row["version"] + 1)

    def add_scenario(self, plant: int, name: str, like: Row | None = None) -> int:
        """It starts as the step `like`, with no history of its own."""
        edits, run = (like["edits"], like["run"]) if like else ([], None)
        label = "Copied" if like else "Uploaded"
        head = self.store.add("steps", plant=plant, label=label, edits=edits, run=run)
        return self.store.add("scenarios", plant=plant, name=name, head=head)

    def main(self, plant: int) -> int:
        self.store.get("plants", plant)
        return self.store.of_plant("scenarios", plant, "id")[0]["id"]

    def head(self, scenario: int) -> Row:
        return self.store.get("steps", self.store.get("scenarios", scenario)["head"])

    def step(self, scenario: int, label: str, edits: Sequence[Edit], run: int | None) -> int:
        with self.store.writing():
            head = self.head(scenario)
            facts = {"plant": head["plant"], "parent": head["id"], "label": label}
            step = self.store.add("steps", **facts, edits=as_plain(edits), run=run)
            self.store.set("scenarios", scenario, head=step, redo=[])
        return step

    def return_to(self, scenario: int, label: str, step: Row) -> None:
        self.step(scenario, label, from_plain(step["edits"]), step["run"])

    def undo(self, scenario: int) -> None:
        row, head = self.store.get("scenarios", scenario), self.head(scenario)
        if head["parent"] is None:
            raise Conflict("There is nothing to undo.")
        self.store.set("scenarios", scenario, head=head["parent"], redo=[*row["redo"], head["id"]])

    def redo(self, scenario: int) -> None:
        if not (redo := self.store.get("scenarios", scenario)["redo"]):
            raise Conflict("There is nothing to redo.")
        self.store.set("scenarios", scenario, head=redo[-1], redo=redo[:-1])

    def planned_edits(self, step: Row) -> list[Edit]:
        run = step["run"] and self.store.get("runs", step["run"])
        return from_plain(run["source"]["edits"]) if run else []

    def export(self, name: str, upload: Row) -> Export:
        files = [(title, self.store.content(key)) for title, key in upload["files"]]
        return Export(name, files, upload["answers"])

    def current_export(self, plant: int) -> Export:
        row = self.store.get("plants", plant)
        return self.export(row["name"], self.store.get("uploads", row["upload"]))

    def plan(self, run: int) -> Plan:
        row = self.store.get("runs", run)
        if row["plan"] is None:
            reason = f"it failed: {row['error']}" if row["error"] else "it has not ended"
            raise Conflict(f"Run {run} has no plan, because {reason}")
        shop, plan = (self.store.content(row[key]) for key in ("shop", "plan"))
        return Plan(self.store.get("plants", row["plant"])["name"], shop, plan, row["summary"])

    def draft(self, scenario: int) -> Draft:
        with self.store.writing():
            head = self.head(scenario)
            plan = self.plan(head["run"]) if head["run"] else None
            return Draft(self.current_export(head["plant"]), from_plain(head["edits"]), plan)

    def draft_of_run(self, run: int) -> Draft:
        """As it was planned."""
        plan, source = self.plan(run), self.store.get("runs", run)["source"]
        return Draft(self.export(plan.name, source), from_plain(source["edits"]), plan)

    def published(self, plant: int) -> Row | None:
        step = self.store.get("plants", plant)["published"]
        return self.store.get("steps", step) if step else None
