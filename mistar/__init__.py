"""Flexible job-shop scheduling: read a shop, solve it, save the result.

The names in `__all__` are the public interface. `docs/reference.md` describes them.
"""

from mistar.advice.comparing import compare
from mistar.advice.explaining import explain
from mistar.advice.promising import promise
from mistar.io.reading import read
from mistar.io.schedules.reading import read_schedule
from mistar.io.shops.writing import write
from mistar.problem.checker import check
from mistar.problem.errors import InputError, InputNotice, NoScheduleError
from mistar.problem.generators import generate
from mistar.problem.instance import Instance
from mistar.problem.model import Model
from mistar.problem.schedule import Schedule, ScheduledOperation
from mistar.solvers.api import solve
from mistar.solvers.progress import Progress
from mistar.solvers.result import Result
from mistar.training.plant.api import learn

__version__ = "1.0.0"
__all__ = [
    "InputError",
    "InputNotice",
    "Instance",
    "Model",
    "NoScheduleError",
    "Progress",
    "Result",
    "Schedule",
    "ScheduledOperation",
    "check",
    "compare",
    "explain",
    "generate",
    "learn",
    "promise",
    "read",
    "read_schedule",
    "solve",
    "write",
]
