"""Timing, the critical path and the priced neighbourhood, as tensor operations.

Arrays by operation get one more column here, for "nothing", which all padding points to.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from mistar.env.shops import leading_mask
from mistar.kernels.batch import Analysis, Shops, State


def read_size(size: Tensor) -> int:
    """Fetch one number that sizes a tensor or ends a loop. Nothing else leaves the device."""
    return int(size)


def _grid(row: Tensor, place: Tensor, real: Tensor, num_rows: int) -> Tensor:
    """Lay operations out as (batch, rows, places), each row ending in at least one "nothing"."""
    batch, nothing = row.shape
    width = read_size((place * real).max()) + 2
    operations = torch.arange(nothing, device=row.device).expand(batch, -1)
    cells = torch.where(real, row * width + place, width - 1)
    grid = row.new_full((batch, num_rows * width), nothing)
    return grid.scatter(1, cells, operations.masked_fill(~real, nothing)).view(batch, -1, width)


def job_grid(shops: Shops) -> Tensor:
    """Each job's operations in order, as (batch, jobs, places)."""
    nothing = shops.job.shape[1]
    place = torch.arange(nothing, device=shops.job.device) - shops.job_offsets.gather(1, shops.job)
    real = leading_mask(shops.num_operations, nothing)
    return _grid(shops.job, place, real, shops.job_offsets.shape[1] - 1)


def _scan(heads: Tensor, durations: Tensor, grid: Tensor) -> Tensor:
    """Push heads (batch, variants, operations + 1) along every row of a grid at once."""
    index = grid.flatten(1).unsqueeze(1).expand(-1, heads.shape[1], -1)
    lengths = durations.gather(2, index).unflatten(2, grid.shape[1:])
    work_before = lengths.cumsum(dim=3) - lengths
    pushed = (heads.gather(2, index).view_as(lengths) - work_before).cummax(dim=3).values
    return torch.zeros_like(heads).scatter(2, index, (pushed + work_before).flatten(2))


def _longest_paths(durations: Tensor, jobs: Tensor, queues: Tensor) -> Tensor:
    """Heads, by alternating job and machine scans. Flipped grids give tails.

    An operation with no duration is off its machine: it holds its job together and nothing else.
    """
    queued = durations > 0
    real = torch.arange(durations.shape[2], device=jobs.device) < durations.shape[2] - 1
    heads = torch.zeros_like(durations)
    while True:
        along_jobs = _scan(heads, durations, jobs) * real
        heads = torch.where(queued, _scan(along_jobs * queued, durations, queues), along_jobs)
        if not read_size((heads != along_jobs).any()):
            return heads


def _heads_and_tails(durations: Tensor, jobs: Tensor, queues: Tensor) -> tuple[Tensor, Tensor]:
    heads = _longest_paths(durations, jobs, queues)
    return heads, _longest_paths(durations, jobs.flip(2), queues.flip(2))


def _critical_path(finish: Tensor, by_job: Tensor, by_machine: Tensor, noise: Tensor) -> Tensor:
    """Mark one longest path by pointer doubling. `finish` has the column for "nothing"."""
    nothing = noise.shape[1]
    job_ready, machine_ready = finish.gather(1, by_job), finish.gather(1, by_machine)
    follows_job = (job_ready > machine_ready) | ((job_ready == machine_ready) & (noise < 0.5))
    jump = pad(torch.where(follows_job, by_job, by_machine), (0, 1), value=nothing)
    ends_last = finish == finish.amax(dim=1, keepdim=True)
    last = pad(noise, (0, 1)).masked_fill(~ends_last, -1).argmax(dim=1, keepdim=True)
    marked = torch.zeros_like(finish).scatter(1, last, 1)
    for _ in range(nothing.bit_length()):
        marked = marked.scatter_reduce(1, jump, marked, "amax")
        jump = jump.gather(1, jump)
    return marked.narrow(1, 0, nothing).bool()


def _queue_entry(queues: Tensor, machine: Tensor, position: Tensor, nothing: int) -> Tensor:
    """The operation at a position of a queue, or "nothing" outside it."""
    width = queues.shape[2]
    entry = queues.flatten(1).gather(1, machine * width + position.clamp(0, width - 1))
    return entry.masked_fill(position < 0, nothing)


def _token(entry: Tensor, machine: Tensor, nothing: int) -> Tensor:
    return entry + machine * (entry == nothing)


def analyse(shops: Shops, jobs: Tensor, state: State, noise: Tensor) -> Analysis:
    """See `mistar.env.backend.Backend.analyse`."""
    _, nothing, num_machines = shops.durations.shape
    real = leading_mask(shops.num_operations, nothing)
    operations = torch.arange(nothing, device=noise.device)
    queues = _grid(state.machine, state.position, real, num_machines)
    duration = pad(shops.durations.gather(2, state.machine.unsqueeze(2)).squeeze(2), (0, 1))
    head, tail = (
        times.squeeze(1) for times in _heads_and_tails(duration.unsqueeze(1), jobs, queues)
    )
    before = _queue_entry(queues, state.machine, state.position - 1, nothing)
    after = _queue_entry(queues, state.machine, state.position + 1, nothing)
    opens_job = operations == shops.job_offsets.gather(1, shops.job)
    critical = _critical_path(
        head + duration, torch.where(opens_job, nothing, operations - 1), before, noise
    )
    before, after = (_token(entry, state.machine, nothing) * real for entry in (before, after))
    source_keys, target_keys = shops.arc_keys.unbind()
    arcs = source_keys.take(before) * target_keys.narrow(0, 0, nothing) * real
    num_moves, moves = _list_moves(shops, state, jobs, queues, duration, critical)
    return Analysis(
        head=head.narrow(1, 0, nothing),
        tail=tail.narrow(1, 0, nothing),
        critical=critical,
        before=before,
        after=after,
        makespan=(head + duration).amax(dim=1),
        signature=arcs.sum(dim=1),
        num_moves=num_moves,
        moves=moves,
    )


def _list_moves(
    shops: Shops, state: State, jobs: Tensor, queues: Tensor, duration: Tensor, critical: Tensor
) -> tuple[Tensor, Tensor]:
    batch, nothing, num_machines = shops.durations.shape
    device = duration.device
    num_critical = critical.sum(dim=1)
    num_rows = read_size(num_critical.max())
    taken = critical.long().argsort(dim=1, descending=True, stable=True).narrow(1, 0, num_rows)
    index = taken.unsqueeze(2)  # (batch, critical, 1)

    # One variant of the schedule per critical operation, with that operation taken out.
    durations = duration.unsqueeze(1).repeat(1, num_rows, 1).scatter(2, index, 0)
    heads, tails = _heads_and_tails(durations, jobs, queues)
    finish, remaining = heads + durations, tails + durations  # (batch, critical, operations + 1)
    head, tail = heads.gather(2, index), tails.gather(2, index)

    machines = pad(state.machine, (0, 1)).unsqueeze(1).expand_as(finish)
    zeros = finish.new_zeros(batch, num_rows, num_machines)
    early = zeros.scatter_add(2, machines, ((finish <= head) & (durations > 0)).long())
    urgent = zeros.scatter_add(2, machines, ((remaining > tail) & (durations > 0)).long())
    first, last = torch.minimum(early, urgent), torch.maximum(early, urgent)
    options = shops.durations.gather(1, index.expand_as(zeros))  # (batch, critical, machines)
    at_home = state.machine.gather(1, taken).unsqueeze(2) == torch.arange(
        num_machines, device=device
    )
    own_place = state.position.gather(1, taken).unsqueeze(2).expand_as(zeros)
    skips = at_home & (first <= own_place) & (own_place <= last)
    offered = (options > 0) & leading_mask(num_critical, num_rows).unsqueeze(2)
    counts = ((last - first + 1 - skips.long()) * offered).flatten(1)

    # Number the moves, and find each number's (critical operation, machine) pair by bisection.
    totals, num_moves = counts.cumsum(dim=1), counts.sum(dim=1)
    numbers = torch.arange(max(read_size(num_moves.max()), 1), device=device).repeat(batch, 1)
    pair = torch.searchsorted(totals, numbers, right=True).clamp(max=counts.shape[1] - 1)
    row, machine = pair // num_machines, pair % num_machines  # (batch, moves)

    def of_pair(values: Tensor) -> Tensor:
        return values.flatten(1).gather(1, pair)

    def in_variant(values: Tensor, operation: Tensor) -> Tensor:
        return values.flatten(1).gather(1, row * (nothing + 1) + operation)

    def neighbour(position: Tensor) -> Tensor:
        passed = of_pair(at_home) & (position >= of_pair(own_place))
        return _queue_entry(queues, machine, position + passed, nothing)

    position = of_pair(first) + numbers - of_pair(totals - counts)
    position = position + (of_pair(skips) & (position >= of_pair(own_place)))
    operation, before, after = taken.gather(1, row), neighbour(position - 1), neighbour(position)
    job_head, job_tail = in_variant(heads, operation), in_variant(tails, operation)
    head_wait = in_variant(finish, before) - job_head
    tail_wait = in_variant(remaining, after) - job_tail
    through = (
        job_head + head_wait.clamp(min=0) + of_pair(options) + job_tail + tail_wait.clamp(min=0)
    )
    without = finish.amax(dim=2).gather(1, row)
    columns = [operation, machine, position]
    columns += [_token(before, machine, nothing), _token(after, machine, nothing)]
    columns += [torch.maximum(without, through), through, without, head_wait, tail_wait]
    return num_moves, torch.stack(columns, dim=2) * (numbers < num_moves.unsqueeze(1)).unsqueeze(2)
