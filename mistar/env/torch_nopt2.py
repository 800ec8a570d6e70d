"""The critical path and the priced neighbourhood, as tensor operations.

Arrays by operation get one more column here, for "nothing", which all padding points to.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import job_neighbours, leading_mask
from mistar.env.torch_timing import Queues, Timing, settled_size
from mistar.kernels.batch.arrays import Analysis, Shops, State


def columns_at(columns: list[Tensor], index: Tensor) -> tuple[Tensor, ...]:
    """Look `index` (batch, chosen) up in several arrays (batch, items) with one gather."""
    return torch.stack(columns).gather(2, index.expand(len(columns), -1, -1)).unbind()


def _critical_path(finish: Tensor, by_job: Tensor, by_machine: Tensor, noise: Tensor) -> Tensor:
    """Mark one longest path by pointer doubling. `finish` has the column for "nothing"."""
    nothing = noise.shape[1]
    follows_job = finish.gather(1, by_job) + (noise < 0.5) > finish.gather(1, by_machine)
    jump = pad(torch.where(follows_job, by_job, by_machine), (0, 1), value=nothing)
    ends_last = finish.narrow(1, 0, nothing) == finish.amax(dim=1, keepdim=True)
    last = torch.where(ends_last, noise, -1.0).argmax(dim=1, keepdim=True)
    marked = torch.zeros_like(finish).scatter_(1, last, 1)
    for doubling in range(nothing.bit_length()):
        jump = jump.gather(1, jump) if doubling else jump
        marked = marked.scatter_reduce(1, jump, marked, "amax")
    return marked.narrow(1, 0, nothing).bool()


def _neighbours(queues: Queues, machine: Tensor, positions: Tensor) -> tuple[Tensor, Tensor]:
    """The operations at `positions` (2, batch, items) of a queue: with "nothing", and as tokens."""
    nothing = queues.order.shape[1]
    first, length = columns_at([queues.first, queues.length], machine)
    entry = queues.order.expand(2, -1, -1).gather(2, (first + positions).clamp_(0, nothing - 1))
    outside = (positions < 0) | (positions >= length)
    return entry.masked_fill(outside, nothing), torch.where(outside, machine + nothing, entry)


class Neighbourhood:
    def __init__(self, shops: Shops) -> None:
        self._shops, self._timing = shops, Timing(shops)
        _, nothing, num_machines = shops.durations.shape
        self._real = leading_mask(shops.num_operations, nothing)
        self._job_before, _ = job_neighbours(shops)
        self._machines = torch.arange(num_machines, device=shops.job.device)
        self._sides = torch.arange(-1, 2, 2, device=shops.job.device).view(2, 1, 1)

    def analyse(self, state: State, noise: Tensor) -> Analysis:
        """See `mistar.env.backend.Backend.analyse`."""
        shops, real, nothing = self._shops, self._real, noise.shape[1]
        queues = self._timing.queues(state)
        duration = shops.durations.gather(2, state.machine.unsqueeze(2)).transpose(1, 2)
        entries, tokens = _neighbours(queues, state.machine, state.position + self._sides)
        attempts, num_rows = self._timing.attempts(duration, queues), None
        while num_rows is None:
            heads, tails, changing = next(attempts)
            head, tail = heads.squeeze(1), tails.squeeze(1)
            finish = pad(head + duration.squeeze(1), (0, 1))
            critical = _critical_path(finish, self._job_before, entries.select(0, 0), noise)
            num_rows = settled_size(critical.sum(dim=1), changing)
        before, after = (tokens * real).unbind()
        source_keys, target_keys = shops.arc_keys.unbind()
        arcs = source_keys.take(before) * target_keys.narrow(0, 0, nothing) * real
        on_path, path = (
            each.narrow(1, 0, num_rows)
            for each in critical.sort(dim=1, descending=True, stable=True)
        )
        path = path * on_path
        num_moves, moves = self._list_moves(state, queues, duration, path, on_path)
        return Analysis(
            head=head,
            tail=tail,
            critical=critical,
            path=path,
            before=before,
            after=after,
            makespan=finish.amax(dim=1),
            signature=arcs.sum(dim=1),
            num_moves=num_moves,
            moves=moves,
        )

    def _list_moves(
        self, state: State, queues: Queues, duration: Tensor, path: Tensor, on_path: Tensor
    ) -> tuple[Tensor, Tensor]:
        batch, nothing, num_machines = self._shops.durations.shape
        index = path.unsqueeze(2)  # (batch, critical, 1)

        options = self._shops.durations.gather(1, index.expand(-1, -1, num_machines))
        home, own_place = (
            each.unsqueeze(2) for each in columns_at([state.machine, state.position], path)
        )
        # Places from here on count the operation itself.
        own_place = torch.where(home == self._machines, own_place, nothing)

        # One variant of the schedule per critical operation, with that operation taken out.
        durations = duration.expand(-1, path.shape[1], -1).scatter(2, index, 0)
        attempts, most = self._timing.attempts(durations, queues), None
        while most is None:
            heads, tails, changing = next(attempts)  # (batch, critical, operations)
            finish, remaining = heads + durations, tails + durations
            head, tail = heads.gather(2, index), tails.gather(2, index)
            sides = torch.stack([finish <= head, remaining > tail]) * durations.sign()
            ends = sides.new_zeros(*sides.shape[:3], num_machines)
            ends.scatter_add_(3, state.machine.unsqueeze(1).expand_as(sides), sides)
            first, last = ends.aminmax(dim=0)  # (batch, critical, machines)
            skipped = own_place.masked_fill(own_place < first, nothing)
            counts = (
                (last - first + (skipped > last)) * options.sign() * on_path.unsqueeze(2)
            ).flatten(1)
            totals = counts.cumsum(dim=1)
            num_moves = totals.select(1, -1)
            most = settled_size(num_moves, changing)

        # Number the moves, and find each number's (critical operation, machine) pair by bisection.
        numbers = torch.arange(max(most, 1), device=path.device).repeat(batch, 1)
        pair = torch.searchsorted(totals, numbers, right=True).clamp_(max=counts.shape[1] - 1)
        row, machine = pair // num_machines, pair % num_machines  # (batch, moves)
        by_pair = [first.flatten(1) - totals + counts, skipped, own_place, options]
        offset, skipped, own_place, new = columns_at([each.flatten(1) for each in by_pair], pair)
        by_row = [path, head.squeeze(2), tail.squeeze(2), finish.amax(dim=2)]
        operation, job_head, job_tail, without = columns_at(by_row, row)

        position = offset + numbers
        position = position + (position >= skipped)
        around = torch.stack([position - 1, position])
        entries, tokens = _neighbours(queues, machine, around + (around >= own_place))
        times = pad(torch.stack([finish, remaining]), (0, 1)).flatten(2)
        waits = times.gather(2, entries.add(row, alpha=nothing + 1)) - torch.stack(
            [job_head, job_tail]
        )
        through = job_head + new + job_tail + waits.clamp(min=0).sum(dim=0)
        columns = [operation, machine, position, *tokens.unbind()]
        columns += [torch.maximum(without, through), through, without, *waits.unbind()]
        offered = numbers < num_moves.unsqueeze(1)
        return num_moves, torch.stack(columns, dim=2) * offered.unsqueeze(2)
