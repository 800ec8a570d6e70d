"""Editing, undoing and publishing. A plant's first scenario is its plan."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Body

from mistar.advice.edits import Edit, Pin, from_plain, with_edit
from mistar.app import bodies
from mistar.app.bodies import Created, TheOffice, Version
from mistar.app.errors import Conflict, Unknown
from mistar.app.office import Office
from mistar.app.store import Row
from mistar.problem.errors import InputError

router = APIRouter(prefix="/scenarios/{id}")


@contextmanager
def _resting(office: Office, id: int, version: int | None) -> Iterator[Row]:
    """A change to the history, which a run that ends would write over. Yields the head."""
    plant = office.store.get("scenarios", id)["plant"]
    office.history.require_version(plant, version)
    if office.runner.of_plant(plant):
        raise Conflict("This plant is being planned. Stop the run, or wait for it.")
    with office.history.changing(plant, version):
        yield office.history.head(id)


@router.post("/edits")
def edit(
    office: TheOffice,
    id: int,
    edit: Annotated[Edit, Body(discriminator="kind")],
    version: Version = None,
) -> None:
    """A pin mends the plan before this answers. All else waits for the next run."""
    history, head = office.history, office.history.head(id)
    if isinstance(edit, Pin) and (head["run"] or office.runner.of_plant(head["plant"])):
        run = office.runner.submit(id, {"pin": vars(edit)}, version)
        while not run.ended.wait(0.2):
            if trouble := run.news.get("trouble"):
                raise Conflict(trouble)
        if error := office.store.get("runs", run.id)["error"]:
            raise InputError(f"The plan stays as it was. With this change, {error}")
        return
    version = history.require_version(head["plant"], version)["version"]
    draft = history.draft(id)
    edits = with_edit(draft.edits, edit, history.planned_edits(head))
    office.desk.call("questions:check_edit", draft._replace(edits=edits), edit)
    with history.changing(head["plant"], version):
        head = history.head(id)  # A run may have ended meanwhile.
        edits = with_edit(from_plain(head["edits"]), edit, history.planned_edits(head))
        history.step(id, str(edit), edits, head["run"])
    office.runner.stop_plant(head["plant"])


@router.delete("/edits/{number}")
def take_back(office: TheOffice, id: int, number: int, version: Version = None) -> None:
    """They count from 0."""
    with office.history.changing(plant := office.history.head(id)["plant"], version):
        head = office.history.head(id)
        if not 0 <= number < len(edits := from_plain(head["edits"])):
            raise Unknown(f"There is no edit {number}.")
        label = f"Taken back: {edits.pop(number)}"
        office.history.step(id, label, edits, head["run"])
    office.runner.stop_plant(plant)


@router.post("/undo")
def undo(office: TheOffice, id: int, version: Version = None) -> None:
    with _resting(office, id, version):
        office.history.undo(id)


@router.post("/redo")
def redo(office: TheOffice, id: int, version: Version = None) -> None:
    with _resting(office, id, version):
        office.history.redo(id)


@router.post("/publish")
def publish(office: TheOffice, id: int, version: Version = None) -> None:
    """This is what the floor has from now on, and what changes are counted from."""
    history = office.history
    with _resting(office, id, version) as head:
        if head["run"] is None:
            raise Conflict("There is no plan to publish yet.")
        if set(from_plain(head["edits"])) != set(history.planned_edits(head)):
            raise Conflict("The plan does not hold the latest edits. Replan first.")
        if (main := history.main(head["plant"])) != id:
            history.return_to(main, f"Adopted {office.store.get('scenarios', id)['name']}", head)
        office.store.set("plants", head["plant"], published=head["id"])


@router.post("/discard")
def discard(office: TheOffice, id: int, version: Version = None) -> None:
    """Go back to the published plan. Undo brings the discarded one back."""
    with _resting(office, id, version) as head:
        if (published := office.history.published(head["plant"])) is None:
            raise Conflict("No plan is published yet, so there is none to go back to.")
        office.history.return_to(id, "Went back to the published plan", published)


@router.post("/copies")
def copy(office: TheOffice, id: int, body: bodies.Named, version: Version = None) -> Created:
    with office.history.changing(plant := office.history.head(id)["plant"], version):
        return Created(id=office.history.add_scenario(plant, body.name, office.history.head(id)))


@router.delete("")
def remove(office: TheOffice, id: int, version: Version = None) -> None:
    """Its plans stay in the store."""
    with _resting(office, id, version) as head:
        if office.history.main(head["plant"]) == id:
            raise Conflict("The plant's own plan cannot be deleted.")
        office.store.remove("scenarios", id)
