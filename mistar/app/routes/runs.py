"""Runs, their plans, and the questions about them."""

import gzip
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response, UploadFile

from mistar.advice.edits import Order
from mistar.app import views
from mistar.app.bodies import Created, RunOptions, RunState, TheOffice, Version
from mistar.app.errors import Unknown
from mistar.app.routes.files import attachment, received
from mistar.plots.chart_data import LAYOUT
from mistar.solvers.result import EXTENSIONS

router = APIRouter()


@router.post("/plants/{id}/runs")
def plan(
    office: TheOffice, id: int, options: RunOptions | None = None, version: Version = None
) -> Created:
    return plan_scenario(office, office.history.main(id), options, version)


@router.post("/scenarios/{id}/runs")
def plan_scenario(
    office: TheOffice, id: int, options: RunOptions | None = None, version: Version = None
) -> Created:
    given = options.model_dump(exclude_none=True) if options else {}
    return Created(id=office.runner.submit(id, given, version).id)


@router.get("/runs/{id}")
def state(office: TheOffice, id: int) -> RunState:
    return views.run_state(office, id)


@router.post("/runs/{id}/stop")
def stop(office: TheOffice, id: int) -> RunState:
    """The run ends as done, with its best plan."""
    office.runner.stop(id)
    return views.run_state(office, id)


@router.get("/runs/{id}/chart")
def chart(office: TheOffice, id: int, request: Request) -> Response:
    """What the page draws: the best so far of a run that is under way. Its layout may change."""
    live, row = office.runner.runs.get(id), office.store.get("runs", id)
    if row["chart"] and row["summary"]["layout"] == LAYOUT:
        content = office.store.content(row["chart"])
    else:
        content = (live and live.chart) or office.desk.call(
            "questions:chart", office.history.plan(id)
        )
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(gzip.decompress(content), media_type="application/json")
    return Response(content, media_type="application/json", headers={"Content-Encoding": "gzip"})


@router.get("/runs/{id}/plan.{extension}")
def download(office: TheOffice, id: int, extension: str) -> Response:
    """As json, csv, xlsx, html, png, svg or pdf."""
    if extension not in EXTENSIONS:
        raise Unknown(f"There is no such format; choose from {', '.join(EXTENSIONS)}.")
    plan = office.history.plan(id)
    if extension == "json":
        content = gzip.decompress(plan.plan)
    else:
        content = office.desk.call("questions:content", plan, extension)
    return attachment(content, f"{plan.name} plan {id}.{extension}")


@router.get("/runs/{id}/shop.json")
def shop(office: TheOffice, id: int) -> Response:
    """The shop that it planned, with all edits, for `mistar check`."""
    plan = office.history.plan(id)
    return attachment(gzip.decompress(plan.shop), f"{plan.name} shop {id}.json")


@router.get("/runs/{id}/explanation")
def explanation(office: TheOffice, id: int, order: str) -> dict[str, Any]:
    """As `mistar explain --json`, with its `words`."""
    return office.desk.call("questions:explained", office.history.plan(id), order)


@router.get("/runs/{id}/comparison")
def comparison(office: TheOffice, id: int, old: int) -> dict[str, Any]:
    """With the plan of the run `old`, as `mistar compare --json`."""
    return office.desk.call("questions:compared", *map(office.history.plan, (old, id)))


@router.post("/runs/{id}/promises")
def promise(
    office: TheOffice, id: int, orders: Annotated[list[Order], Body(min_length=1, max_length=50)]
) -> dict[str, Any]:
    """As `mistar promise --json`."""
    return office.desk.call("questions:promised", office.history.draft_of_run(id), orders)


@router.post("/runs/{id}/enquiries")
def promise_for_file(office: TheOffice, id: int, file: UploadFile) -> dict[str, Any]:
    """The same for a table of new orders."""
    return office.desk.call("questions:promised", office.history.draft_of_run(id), received(file))
