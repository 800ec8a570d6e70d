"""Due dates and weights in JSON. Tables have them among the facts of a job."""

from collections.abc import Iterator

from mistar.io.schedules.summary import figure
from mistar.io.shops.own_json import Document, OwnJson
from mistar.problem.instance import Instance

JSON_KEYS = {"job": ("due", "weight")}


def read_json(document: OwnJson) -> None:
    jobs = document.jobs.items()
    document.arguments["due"] = {name: job.get("due") for name, job in jobs}
    document.arguments["weights"] = {name: job.get("weight", 1) for name, job in jobs}


def write_json(instance: Instance, document: Document) -> None:
    objective = instance.objective
    for index, job in enumerate(document["jobs"]):
        if objective.has_due[index]:
            job["due"] = instance.time(objective.due[index])
        if objective.has_due[index] or objective.weight(index) != 1:
            job["weight"] = objective.weight(index)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    job, objective = instance.operation_jobs[operation], instance.objective
    if operation == instance.job_offsets[job] and objective.has_due[job]:
        due = instance.when(instance.exact_time(objective.due[job]))
        yield f"due {due}, weight {figure(objective.weight(job))}"
