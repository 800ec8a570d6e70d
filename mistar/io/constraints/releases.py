"""Releases in JSON. Tables have them among the facts of a job."""

from collections.abc import Iterator

from mistar.io.shops.own_json import Document, OwnJson
from mistar.problem.instance import Instance

JSON_KEYS = {"job": ("release",)}


def read_json(document: OwnJson) -> None:
    jobs = document.jobs.items()
    document.arguments["releases"] = {name: job.get("release", 0) for name, job in jobs}


def write_json(instance: Instance, document: Document) -> None:
    for job, ticks in zip(document["jobs"], instance.releases, strict=True):
        job["release"] = instance.time(ticks)


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    job = instance.operation_jobs[operation]
    if operation == instance.job_offsets[job] and (
        release := instance.operation_releases[operation]
    ):
        yield f"released {instance.when(instance.exact_time(release))}"
