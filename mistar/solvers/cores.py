"""How many threads this process can really run."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_forked_after_torch = False


def available_cores() -> int:
    """The cores that this process may use, within any container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    pairs = control_group_numbers("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    quotas = [math.ceil(pair[0] / pair[1]) for pair in pairs if len(pair) == 2]
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *quotas])


def control_group_numbers(
    controller: str, files: list[str], older_files: list[str]
) -> Iterator[list[int]]:
    """The limits of the process's control groups and of all above them, in versions 2 and 1."""
    groups = {Path("/")}
    with suppress(OSError, IndexError):
        for line in _MEMBERSHIP.read_text().splitlines():
            group = Path(line.split(":", 2)[2])
            groups |= {group, *group.parents}
    for group in groups:
        for root, names in ((_CGROUPS, files), (_CGROUPS / controller, older_files)):
            with suppress(OSError, ValueError):  # no such file, or no limit
                texts = [root.joinpath(*group.parts[1:], name).read_text() for name in names]
                numbers = list(map(int, " ".join(texts).split()))
                if min(numbers) > 0:
                    yield numbers


def forked_after_torch() -> bool:
    """If so, OpenMP would wait for ever for the parent's threads, and torch must keep to one."""
    return _forked_after_torch


def _note_fork() -> None:
    global _forked_after_torch
    _forked_after_torch = "torch" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
