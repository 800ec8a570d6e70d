"""Plants, their exports and answers, and learning."""

import gzip
from datetime import date
from pathlib import PurePosixPath
from typing import Annotated, Any

from fastapi import APIRouter, Form, Response, UploadFile
from pydantic import Json

from mistar.advice.edits import Now, Report, from_plain
from mistar.app import bodies, views
from mistar.app.bodies import Created, ReadingOptions, TheOffice, Version
from mistar.app.errors import Unknown
from mistar.app.office import Office
from mistar.app.routes.files import attachment, received
from mistar.app.sources import Export
from mistar.app.store import packed
from mistar.app.tasks.ledgers import catalogue
from mistar.io.shops.template import EXAMPLES, example_bytes
from mistar.io.shops.works import WORKS_NOW
from mistar.problem.errors import InputError

router = APIRouter()
Options = Annotated[Json[ReadingOptions] | None, Form(description="Reading options, in JSON.")]


@router.get("/status")
def status(office: TheOffice) -> dict[str, Any]:
    """What the server is doing, and the roles and kinds of table that it knows."""
    is_preparing = office.compiler.is_compiling
    busy = {"is_compiling": views.is_compiling(office), "is_preparing": is_preparing}
    return {**busy, "examples": EXAMPLES, **catalogue()}


@router.get("/plants")
def plants(office: TheOffice) -> list[bodies.PlantEntry]:
    rows = office.store.query("SELECT id, name FROM plants ORDER BY id")
    return [bodies.PlantEntry(**each) for each in rows]


def _export(files: list[UploadFile], options: ReadingOptions | None, kept: dict) -> Export:
    """A mapping among the files takes the place of the kept answers."""
    contents = list(map(received, files))
    mappings = [each for each in contents if each[0].lower().endswith(".toml")]
    if len(mappings) > 1 or len(mappings) == len(contents):
        raise InputError("upload a shop's files, with at most one mapping")
    if mappings:
        kept = {"mapping": gzip.decompress(mappings[0][1]).decode("utf-8-sig", "replace")}
    if given := options and options.model_dump(exclude_none=True):
        kept = kept | {"options": kept.get("options", {}) | {k: v for k, v in given.items() if v}}
    contents = [each for each in contents if each not in mappings]
    name = PurePosixPath(contents[0][0]).stem[:100] or "plant"
    return Export(name if len(contents) == 1 else f"Plant of {date.today()}", contents, kept)


def _keep(office: Office, plant: int, export: Export, reading: dict[str, Any]) -> int:
    store = office.store
    files = [[name, store.keep(content)] for name, content in export.files]
    id = store.add("uploads", plant=plant, files=files, answers=export.answers, reading=reading)
    store.set("plants", plant, upload=id)
    return id


def _new_plant(office: Office, export: Export) -> Created:
    reading = office.desk.call("ledgers:ledger_of", export)
    with office.store.writing():
        plant = office.store.add("plants", name=export.name)
        _keep(office, plant, export, reading)
        office.history.add_scenario(plant, "The plan")
    return Created(id=plant)


@router.post("/plants")
def add_plant(office: TheOffice, files: list[UploadFile], options: Options = None) -> Created:
    """A workbook, several tables, or any other shop. Its questions may still be open."""
    return _new_plant(office, _export(files, options, {}))


@router.post("/examples/{name}")
def add_example(office: TheOffice, name: str) -> Created:
    if name not in EXAMPLES:
        raise Unknown(f"There is no such example; choose from {', '.join(EXAMPLES)}.")
    files = [(f"{name}.xlsx", packed(example_bytes(name)))]
    plant = _new_plant(office, Export(EXAMPLES[name], files, {}))
    if name == "works":  # It reports progress.
        now = Now(time=WORKS_NOW.isoformat())
        office.history.step(office.history.main(plant.id), str(now), [now], None)
    return plant


@router.get("/plants/{id}")
def plant(office: TheOffice, id: int) -> dict[str, Any]:
    """All that the page shows of it, but the charts."""
    return views.plant_state(office, id)


@router.patch("/plants/{id}")
def rename(office: TheOffice, id: int, body: bodies.Named, version: Version = None) -> None:
    with office.history.changing(id, version):
        office.store.set("plants", id, name=body.name)


@router.delete("/plants/{id}")
def remove(office: TheOffice, id: int, version: Version = None) -> None:
    """With its exports and all its plans, for good."""
    with office.history.changing(id, version):
        office.store.remove("plants", id)
    office.runner.stop_plant(id)
    if office.learner.plant == id:
        office.learner.stop()


@router.post("/plants/{id}/uploads")
def add_upload(
    office: TheOffice,
    id: int,
    files: list[UploadFile],
    options: Options = None,
    version: Version = None,
) -> Created:
    """The next export. It keeps the answers. Its progress replaces what was reported by hand."""
    history = office.history
    version = history.require_version(id, version)["version"]
    kept = office.desk.call("ledgers:answers_to_keep", history.current_export(id))
    export = _export(files, options, kept)
    reading = office.desk.call("ledgers:ledger_of", export)
    with history.changing(id, version):
        upload = _keep(office, id, export, reading)
        for scenario in office.store.of_plant("scenarios", id) if reading["has_progress"] else ():
            head = history.head(scenario["id"])
            edits = [each for each in from_plain(head["edits"]) if not isinstance(each, Report)]
            if len(edits) < len(head["edits"]):
                label = "The export's progress replaced the reports"
                history.step(scenario["id"], label, edits, head["run"])
    office.runner.stop_plant(id)
    return Created(id=upload)


@router.post("/uploads/{id}/use")
def use_upload(office: TheOffice, id: int, version: Version = None) -> None:
    """Go back to an earlier export."""
    plant = office.store.get("uploads", id)["plant"]
    with office.history.changing(plant, version):
        office.store.set("plants", plant, upload=id)


@router.get("/uploads/{id}/files/{number}")
def uploaded_file(office: TheOffice, id: int, number: int) -> Response:
    """As it came. They count from 0."""
    if not 0 <= number < len(files := office.store.get("uploads", id)["files"]):
        raise Unknown(f"The upload has no file {number}.")
    return attachment(gzip.decompress(office.store.content(files[number][1])), files[number][0])


@router.post("/plants/{id}/answers")
def answer(office: TheOffice, id: int, body: bodies.Answers, version: Version = None) -> None:
    """Say what a column or a table is, as `--column` and `--ignore` do."""
    plant, given = office.history.require_version(id, version), body.model_dump(exclude_none=True)
    answers, reading = office.desk.call(
        "ledgers:answered", office.history.current_export(id), given
    )
    with office.history.changing(id, plant["version"]):
        office.store.set("uploads", plant["upload"], answers=answers, reading=reading)
    office.runner.stop_plant(id)


@router.get("/plants/{id}/mistar.toml")
def mapping(office: TheOffice, id: int) -> Response:
    """The answers, for the command's `--mapping`."""
    text = office.desk.call("ledgers:mapping_of", office.history.current_export(id))
    return attachment(text.encode(errors="replace"), "mistar.toml")


@router.post("/plants/{id}/learning")
def learn(
    office: TheOffice, id: int, body: bodies.LearningOptions, version: Version = None
) -> Created:
    """From all its exports, in the background. Later runs use what gained."""
    return Created(id=office.learner.start(id, body.time_limit, version))


@router.post("/plants/{id}/learning/stop")
def stop_learning(office: TheOffice, id: int) -> None:
    if office.learner.plant == office.store.get("plants", id)["id"]:
        office.learner.stop()
