"""What `solve` returns."""

from os import PathLike
from pathlib import Path

from mistar.io.atomic import require_writable, write_bytes
from mistar.io.schedules import writing as schedule_writing
from mistar.io.schedules.record import Record
from mistar.io.schedules.summary import summary_of
from mistar.problem.errors import InputError

EXTENSIONS = ("json", "csv", "xlsx", "html", "png", "svg", "pdf")


def require_output(path: Path) -> str:
    """Return the format that an output path asks for, or refuse the path."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in EXTENSIONS:
        raise InputError(f"{path}: the extension must be one of {', '.join(EXTENSIONS)}")
    require_writable(path)
    return extension


def content_of(record: Record, extension: str) -> bytes:
    if extension in ("json", "csv", "xlsx"):
        return getattr(schedule_writing, f"{extension}_bytes")(record)
    if extension == "html":
        from mistar.plots.report import report_bytes

        return report_bytes(record)
    from mistar.plots.gantt import gantt_bytes

    return gantt_bytes(record, extension)


class Result(Record):
    """A checked schedule, and how it was found. Times are in the input's unit.

    Attributes
    ----------
    objective, cost, cost_bound, gap
        No schedule costs less than the bound. The gap is 1 - cost_bound / cost.
    status
        "optimal" if the cost meets its bound, else "feasible".
    makespan, lower_bound
        No schedule ends before this bound.
    schedule
        Its `operations` are rows of job, operation, machine, start and end.
    trace
        The seconds, iterations and makespan of each new best. Each point also has its `cost`.
    method, seed, seconds, iterations, interrupted
        The run.
    now, changes, num_moved
        After replanning: its moment, how many changes it made, and how many operations have
        another machine or start.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write .json, .csv or .xlsx, a Gantt chart as .png, .svg or .pdf, or an .html report."""
        write_bytes(Path(path), content_of(self, require_output(Path(path))))

    def __str__(self) -> str:
        return summary_of(self)
