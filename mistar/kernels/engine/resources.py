"""Whatever an operation holds: when it is open, and what it has given away."""

from typing import NamedTuple

import numpy as np

from mistar.kernels.compiling import Records, inner, records, unsigned
from mistar.kernels.engine.demands import NEVER, Demands
from mistar.kernels.shop import Indices
from mistar.problem import limits

_BUCKETS_PER_SPAN = 16
_RESOURCE = records(
    wide="first_bucket last_bucket bucket_bits repeats_from closed_from longest_recurring",
    narrow="first_reservation end_reservation",
)
_SPAN = records(wide="start end closed_before")


class Resources(NamedTuple):
    each: Records
    bucket_span: Indices  # the first span that ends after a bucket of time begins
    # Each calendar ends with a span that lasts for ever, and is so late that any search avoids it.
    spans: Records
    reservations: Records  # spans, ascending within a resource
    shortest_pause: int


def resources_of(demands: Demands) -> Resources:
    """Write the spans out, with a table that finds a moment's span in constant time."""
    kinds = {id(each): each for each in demands.calendars}
    rows, horizon = np.zeros(len(kinds), _RESOURCE), demands.horizon
    buckets, spans, pauses, num_buckets, num_spans = [], [], [NEVER], 0, 0
    most = limits.MAX_SHIFTS // max(sum(each is not None for each in kinds.values()), 1)
    for row, calendar in zip(rows, kinds.values(), strict=True):
        if calendar is None:
            edges, moments = np.array([[0, NEVER]]), np.zeros(1, dtype=np.int64)
        else:
            own = calendar.until(horizon, most)
            end = int(own[-1, 1])
            bits = (end // (_BUCKETS_PER_SPAN * len(own))).bit_length()
            moments = np.arange((end >> bits) + 1) << bits
            edges = np.concatenate([own, [[max(end, horizon) + horizon + 1, NEVER]]])
            row["bucket_bits"], row["longest_recurring"] = bits, calendar.longest_recurring
            row["repeats_from"], row["closed_from"] = calendar.spans[-1, 1], end
        row["first_bucket"], row["last_bucket"] = num_buckets, len(moments) - 1
        buckets.append(num_spans + edges[:, 1].searchsorted(moments, side="right"))
        spans.append(_spans(edges))
        pauses.append((edges[1:, 0] - edges[:-1, 1]).min(initial=NEVER))
        num_buckets, num_spans = num_buckets + len(moments), num_spans + len(edges)
    row_of = {key: index for index, key in enumerate(kinds)}
    each = rows[[row_of[id(calendar)] for calendar in demands.calendars]]
    reserved = demands.reservations[np.lexsort(demands.reservations.T[::-1])]
    offsets = reserved[:, 0].searchsorted(np.arange(len(each) + 1))
    each["first_reservation"], each["end_reservation"] = offsets[:-1], offsets[1:]
    return Resources(
        each=each,
        bucket_span=np.concatenate(buckets).astype(np.uint32),
        spans=np.concatenate(spans, dtype=_SPAN),
        reservations=_spans(reserved[:, 1:]),
        shortest_pause=int(min(pauses)),
    )


def _spans(edges: np.ndarray) -> Records:
    spans = np.zeros(len(edges), _SPAN)
    spans["start"], spans["end"] = edges.T
    spans["closed_before"] = edges[:, 1] - np.cumsum(edges[:, 1] - edges[:, 0])
    return spans


@inner
def span_after(resources: Resources, resource: int, time: int) -> Records:
    """Its first open span that ends after `time`."""
    own = resources.each[resource]
    bucket = own.first_bucket + min(time >> own.bucket_bits, own.last_bucket)
    span = resources.bucket_span[unsigned(bucket)]
    while resources.spans[span].end <= time:
        span = unsigned(span + 1)
    return resources.spans[span]


@inner
def open_between(resources: Resources, resource: int, start: int, end: int) -> int:
    """For estimates: a stretch that is shorter than any pause counts as open."""
    if abs(end - start) < resources.shortest_pause:
        return end - start
    first, last = span_after(resources, resource, start), span_after(resources, resource, end)
    closed = last.closed_before - first.closed_before
    return max(end, last.start) - max(start, first.start) - closed


@inner
def reserved_until(resources: Resources, resource: int, start: int, end: int) -> int:
    """The end of its first reservation that work from `start` to `end` would meet, or 0."""
    own = resources.each[resource]
    low, high = own.first_reservation, own.end_reservation
    while low < high:
        middle = unsigned((low + high) >> 1)
        if resources.reservations[middle].end > start:
            high = middle
        else:
            low = unsigned(middle + 1)
    if low < own.end_reservation and resources.reservations[low].start < end:
        return resources.reservations[low].end
    return 0
