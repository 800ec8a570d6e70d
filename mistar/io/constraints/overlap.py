"""Overlap in JSON. `mistar.io.shops.lots` reads its columns."""

from collections.abc import Iterator

from mistar.io.shops.own_json import Document, OwnJson, plain_values, steps_in
from mistar.problem.instance import Instance

JSON_KEYS = {"operation": ("overlap",)}


def read_json(document: OwnJson) -> None:
    document.read_step_times(
        "overlap", lambda model, key, time: model.change_operation(key, overlap=time)
    )


def write_json(instance: Instance, document: Document) -> None:
    if overlap := instance.overlap:
        for operation, step in enumerate(steps_in(document)):
            own = {
                "overlap": overlap.share(operation),
                "setup": overlap.setup_of(instance, operation),
            }
            step |= plain_values(
                {key: each for key, each in own.items() if each and key not in step}
            )


def remarks(instance: Instance, operation: int) -> Iterator[str]:
    if (overlap := instance.overlap) and (share := overlap.share(operation)):
        arcs = instance.precedences.arcs
        after = arcs[arcs[:, 0] == operation, 1]
        is_whole = overlap.is_whole[[operation, *after]].any()
        note = ", but not from or into an oven" * bool(is_whole)
        yield f"sends {100 * float(share):.3g}% ahead{note}"
