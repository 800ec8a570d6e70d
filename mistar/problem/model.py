"""Building a shop call by call, or changing one."""

import warnings
from collections.abc import Hashable
from itertools import pairwise
from typing import Any, NamedTuple

from mistar.problem.building import Name, Operation
from mistar.problem.errors import InputError, InputNotice
from mistar.problem.flow_calls import FlowCalls
from mistar.problem.instance import Instance, require_instance
from mistar.problem.statement import BY_JOB, BY_STEP, Key
from mistar.problem.times import Exact


class JobFacts(NamedTuple):
    release: Exact
    due: Exact | None
    weight: Exact
    family: str | None


class Model(FlowCalls):
    """A shop under construction. A mistake raises `InputError` at the call that made it.

    Parameters
    ----------
    name
        A title for charts and tables.
    unit, origin
        "seconds", "minutes", "hours" or "days", and the date of time 0. With both, plans are
        dated, and releases, due dates and downtime may be datetimes.
    timezone
        Such as "Europe/Berlin". Dates then follow summer time. Numbers, also those of calendars,
        count the time that really passes.
    """

    @classmethod
    def from_instance(cls, instance: Instance) -> "Model":
        """To change a shop, such as one that was read. The instance stays as it is."""
        require_instance(instance, "from_instance")
        model = cls()
        model.stated = instance.statement()
        model._num_operations = instance.num_operations
        model._num_options = len(instance.option_machines)
        return model

    @property
    def machines(self) -> list[Name]:
        return list(map(Name, self.stated.machines))

    @property
    def jobs(self) -> list[Name]:
        return list(map(Name, self.stated.jobs))

    @property
    def operations(self) -> list[Operation]:
        return [Operation(job, name) for job, names in self.stated.jobs.items() for name in names]

    def job(self, job: Hashable) -> JobFacts:
        """What was said of a job. Times are numbers."""
        stated, job = self.stated, self._job(job)
        release, weight = stated.releases.get(job, 0), stated.weights.get(job, 1)
        return JobFacts(release, stated.due.get(job), weight, stated.families.get(job))

    def remove_job(self, job: Hashable) -> None:
        """No other job may wait for it."""
        stated, job = self.stated, self._job(job)
        for (other, name), entries in stated.predecessors.items():
            if other != job and any(_job_of(each) == job for each in entries):
                raise InputError(f"job {other!r} operation {name!r} waits for job {job!r}")
        if stated.setup_matrices:
            raise InputError("a job cannot be taken out of the setup matrices")
        operations = stated.jobs.pop(job)
        self._num_operations -= len(operations)
        self._num_options -= sum(map(len, operations.values()))
        tables: list[Any] = [getattr(stated, name) for name in (*BY_JOB, *BY_STEP, "predecessors")]
        tables += stated.step_times.values()
        for table in tables:
            for key in (job, *((job, name) for name in operations)):
                table.pop(key, None)

    def build(self) -> Instance:
        """The shop as it stands. The model can be changed further, and built again."""
        families, setups = set(self.stated.families.values()), self.stated.setups
        if setups and len(families) != 1 and not any(families >= set(key[1:]) for key in setups):
            _, source, target = next(iter(setups))
            message = f"no setup is between families of the shop, such as {source!r} and {target!r}"
            warnings.warn(message, InputNotice, stacklevel=2)
        return Instance.from_statement(self.stated)

    def _predecessors(self, key: Key, after: Any) -> list[str | Key]:
        entries, jobs = super()._predecessors(key, after), self.stated.jobs
        if key[0] in entries:
            raise InputError(f"job {key[0]!r} operation {key[1]!r} cannot wait for its own job")
        # A new operation can only be waited for with its whole job.
        waiting, seen = list(entries), set()
        while waiting:
            if (entry := waiting.pop()) in (key, key[0]):
                raise InputError(
                    f"the precedences form a circle through job {key[0]!r} operation {key[1]!r}"
                )
            if entry not in seen:
                seen.add(entry)
                if isinstance(entry, str):
                    waiting += [(entry, name) for name in jobs[entry]]
                elif entry in self.stated.predecessors:
                    waiting += self.stated.predecessors[entry]
                else:
                    chain = pairwise(jobs[entry[0]])
                    waiting += [(entry[0], before) for before, name in chain if name == entry[1]]
        return entries


def _job_of(entry: str | Key) -> str:
    return entry if isinstance(entry, str) else entry[0]
