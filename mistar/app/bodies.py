"""What the routes take and give. No field names a file on the server."""

from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from mistar.advice.edits import Time
from mistar.app.office import Office
from mistar.problem.objective import OBJECTIVES
from mistar.solvers.methods import METHODS


def _office(request: Request) -> Office:
    return request.app.state.office


TheOffice = Annotated[Office, Depends(_office)]
Version = Annotated[
    int | None, Query(description="The plant's, as last seen. If that is outdated: 409.")
]
Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=120)]
Seconds = Annotated[float, Field(ge=0, le=86_400)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Created(Body):
    id: int


class Named(Body):
    name: Title


class PlantEntry(Body):
    id: int
    name: str


class ReadingOptions(Body):
    """As for `mistar.read`. An empty one is taken back."""

    unit: str | None = None
    start: str | None = None
    timezone: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    format: str | None = None
    sheet: str | None = None
    instance: str | None = None


class Words(Body):
    table: str
    column: str
    meanings: dict[str, str]


class Answers(Body):
    column: list[str] = []
    ignore: list[str] = []
    options: ReadingOptions | None = None
    words: Words | None = None
    forget: bool = Field(False, description="Drop all earlier answers.")


class RunOptions(Body):
    """As for `mistar.solve`."""

    time_limit: Seconds | None = None
    iterations: Annotated[int, Field(ge=0, le=2**62)] | None = None
    method: Literal[tuple(METHODS)] | None = None  # type: ignore[valid-type]
    objective: Literal[OBJECTIVES] | None = None  # type: ignore[valid-type]
    seed: Annotated[int, Field(ge=0, lt=2**32)] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    now: Time | None = None
    replan: bool | None = Field(None, description="Stay near the scenario's plan, if it has one.")
    change_cost: Annotated[float, Field(ge=0)] | None = None
    freeze: Time | None = None

    @model_validator(mode="after")
    def _implied(self) -> "RunOptions":
        if self.replan is None and (self.now, self.change_cost, self.freeze) != (None,) * 3:
            self.replan = True
        return self


class RunState(Body):
    id: int
    scenario: int
    state: Literal["queued", "running", "done", "failed"]
    cost: int | float | None = None
    seconds: float | None = None
    time_limit: float | None = None
    detail: str | None = Field(None, description="Why it failed, or what holds it up.")
    charts: int = Field(0, description="Counts the charts of a run that is under way.")
    is_mending: bool = False
    summary: dict[str, Any] | None = None


class LearningOptions(Body):
    time_limit: Seconds = 300
