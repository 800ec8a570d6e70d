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
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_quotas()])


def _quotas() -> Iterator[int]:
    """Those of the process's control groups and of all groups above them, in versions 2 and 1."""
    groups = {Path("/")}
    with suppress(OSError, IndexError):
        for line in _MEMBERSHIP.read_text().splitlines():
            group = Path(line.split(":", 2)[2])
            groups |= {group, *group.parents}
    for group in groups:
        for root, names in (
            (_CGROUPS, ["cpu.max"]),
            (_CGROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
        ):
            with suppress(OSError, ValueError):  # no such file, or no limit
                texts = [root.joinpath(*group.parts[1:], name).read_text() for name in names]
                quota, period = map(int, " ".join(texts).split())
                if min(quota, period) > 0:
                    yield math.ceil(quota / period)


def forked_after_torch() -> bool:
    """If so, OpenMP would wait for ever for the parent's threads, and torch must keep to one."""
    return _forked_after_torch


def _note_fork() -> None:
    global _forked_after_torch
    _forked_after_torch = "torch" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
