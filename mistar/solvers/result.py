"""What `solve` returns."""

from os import PathLike
from pathlib import Path

from mistar.io.atomic import require_writable, write_bytes
from mistar.io.schedules import writing as schedule_writing
from mistar.io.schedules.record import Record
from mistar.problem.errors import InputError

EXTENSIONS = ("json", "csv", "xlsx", "html", "png", "svg", "pdf")


def require_output(path: Path) -> str:
    """Return the format that an output path asks for, or refuse the path."""
    extension = path.suffix.lower().lstrip(".")
    if extension not in EXTENSIONS:
        raise InputError(f"{path}: the extension must be one of {', '.join(EXTENSIONS)}")
    require_writable(path)
    return extension


class Result(Record):
    """A checked schedule, and how it was found. Times are in the input's unit.

    Attributes
    ----------
    makespan, lower_bound, gap
        No schedule ends before the bound. The gap is 1 - lower_bound / makespan.
    status
        "optimal" if the makespan meets the bound, else "feasible".
    schedule
        Its `operations` are rows of job, operation, machine, start and end.
    trace
        The seconds, iterations and makespan of each new best.
    method, seed, seconds, iterations, interrupted
        The run.
    now, num_moved
        After replanning: its moment, and how many operations changed machine or start.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write .json, .csv or .xlsx, a Gantt chart as .png, .svg or .pdf, or an .html report."""
        extension = require_output(Path(path))
        if extension in ("json", "csv", "xlsx"):
            content = getattr(schedule_writing, f"{extension}_bytes")(self)
        elif extension == "html":
            from mistar.plots.report import report_bytes

            content = report_bytes(self)
        else:
            from mistar.plots.gantt import gantt_bytes

            content = gantt_bytes(self, extension)
        write_bytes(Path(path), content)

    def __str__(self) -> str:
        instance = self.schedule.instance
        verdict = "optimal" if self.status == "optimal" else f"gap {self.gap:.1%}"
        lines = [
            f"{instance.name or 'shop'}: {instance.num_jobs:,} jobs, "
            f"{instance.num_operations:,} operations, {instance.num_machines:,} machines"
            + "".join(f", {name}" for name in instance.constraints),
            f"makespan {self.makespan}, lower bound {self.lower_bound}, {verdict}",
            f"{self.method}, {self.seconds:.2f} s, {self.iterations:,} iterations"
            + ", interrupted" * self.interrupted,
        ]
        if self.now is not None:
            frozen = sum(row["frozen"] for row in self.rows())
            lines.append(
                f"replanned at {self.now}: {frozen} operations frozen, {self.num_moved} moved"
            )
        return "\n".join(lines)
