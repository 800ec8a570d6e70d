"""The literature's text formats: FJSP, also with workers, job shops, flow shops and arcs."""

import re
from functools import partial
from typing import Any

from mistar.io.shops.graphs import jobs_of_graph
from mistar.io.shops.oven_shops import OBJECTIVES, read_oven_shop
from mistar.problem import limits
from mistar.problem.errors import InputError
from mistar.problem.model import Model
from mistar.problem.times import Exact, exact

Line = tuple[int, list[str]]
Job = list[list[tuple[int, Exact]]]
_COMMENT = re.compile(r"(#|//|%).*")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_PADDING = ("-1", "-1.0")
_FLOW_LABEL = "processing times"


def number_lines(text: str) -> list[Line]:
    """The words of each line, from the first line of numbers on. What stands above is a title."""
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), start=1):
        words = _COMMENT.sub("", line).split()
        if words and (lines or all(map(_NUMBER.fullmatch, words))):
            lines.append((number, words))
    return lines


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def is_label(line: Line) -> bool:
    return _label(line) is not None


class _Words:
    """Reads numbers one by one, and knows the line of the last."""

    def __init__(self, lines: list[Line], line: int) -> None:
        self._words = [word for _, words in lines for word in words]
        self._lines = [number for number, words in lines for _ in words]
        self._next, self.line = 0, line

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    @property
    def at_line_start(self) -> bool:
        return not self.left or self._lines[self._next] != self.line

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def time(self, what: str) -> Exact:
        if not self.left:
            raise self.error(f"the file ends where {what} should be")
        word, self.line = self._words[self._next], self._lines[self._next]
        self._next += 1
        if word.isascii() and word.isdigit() and len(word) < 30:
            return int(word)
        if not _NUMBER.fullmatch(word) or re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
            raise self.error(f"{what} is {word[:30]!r}, which is not a plain number")
        try:
            value = exact(word.replace(",", "."))
        except InputError as error:
            raise self.error(str(error)) from None
        if value < 0:
            raise self.error(f"{what} is negative ({word})")
        return value

    def count(self, what: str, least: int, most: int) -> int:
        value = self.time(what)
        if not isinstance(value, int):
            raise self.error(f"{what} must be a whole number, not {float(value)}")
        if value < least:
            raise self.error(f"{what} is {value}, but must be at least {least}")
        if value > most:
            raise self.error(f"{what} is {value}, above the limit of {most:,}")
        return value

    def require_end(self) -> None:
        if self.left:
            self.line = self._lines[self._next]
            raise self.error(f"{self.left} more values follow the last job")

    def skips(self, *words: str) -> bool:
        """Pass over the next word if it is one of these."""
        found = bool(self.left) and self._words[self._next] in words
        if found:
            self.line, self._next = self._lines[self._next], self._next + 1
        return found


class _Machines:
    """Machine numbers, which start at 0 if any of them is 0."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._lines: dict[int, int] = {}

    def read(self, words: _Words) -> int:
        machine = words.count("a machine number", 0, 10**30)
        if machine > self.count:
            raise words.error(
                f"there is no machine {machine}: the header says {self.count} machines"
            )
        self._lines.setdefault(machine, words.line)
        return machine

    def names(self) -> range:
        if 0 in self._lines and self.count in self._lines:
            raise InputError(
                f"line {self._lines[self.count]}: there is no machine {self.count}: the header "
                f"says {self.count} machines, and line {self._lines[0]} numbers them from 0"
            )
        return range(self.count) if 0 in self._lines else range(1, self.count + 1)


def _header(lines: list[Line]) -> tuple[int, _Machines]:
    if not lines:
        raise InputError("no line gives the numbers of jobs and machines")
    words = _Words(lines[:1], lines[0][0])
    num_jobs = words.count("the number of jobs", 1, limits.MAX_OPERATIONS)
    return num_jobs, _Machines(words.count("the number of machines", 1, limits.MAX_MACHINES))


def read_fjsp(lines: list[Line]) -> dict[str, Any]:
    num_jobs, machines = _header(lines)
    first, header = lines[0]
    one_line = len(lines) == 1 and len(header) > 3
    if len(header) > 3 and not one_line:
        raise InputError(f"line {first}: the header has {len(header)} numbers instead of 2 or 3")
    skipped = 2 if one_line and header[2].isdigit() else 3
    words = _Words([(first, header[skipped:]), *lines[1:]], first)
    jobs: list[Job] = []
    for job in range(1, num_jobs + 1):
        jobs.append([])
        for _ in range(
            words.count(f"the number of operations of job {job}", 1, limits.MAX_OPERATIONS)
        ):
            count = words.count(
                f"an operation's number of machines in job {job}", 1, machines.count
            )
            options = [(machines.read(words), words.time("a duration")) for _ in range(count)]
            if len(dict(options)) < count:
                raise words.error(f"an operation of job {job} lists a machine twice")
            jobs[-1].append(options)
        if not (one_line or words.at_line_start):
            raise words.error(f"more numbers follow the last operation of job {job}")
    arguments: dict[str, Any] = {"jobs": jobs, "machines": machines.names()}
    size = sum(map(len, jobs))
    if words.left == machines.count * size**2:
        arguments["setup_matrices"] = {
            machine: [[words.time("a setup time") for _ in range(size)] for _ in range(size)]
            for machine in machines.names()
        }
    words.require_end()
    return arguments


def read_fjsw(lines: list[Line]) -> dict[str, Any]:
    """Hutter et al. (2025): as FJSP, but each machine has pairs of worker and duration."""
    num_jobs, machines = _header(lines)
    words = _Words([(lines[0][0], lines[0][1][2:]), *lines[1:]], lines[0][0])
    size = words.count("the number of workers", 1, limits.MAX_MACHINES)
    calls: list[Any] = [partial(Model.add_worker, name=each + 1) for each in range(size)]

    def by_worker() -> dict[int, Exact]:
        count = words.count("a machine's number of workers", 1, size)
        times = {words.count("a worker", 1, size): words.time("a duration") for _ in range(count)}
        if len(times) < count:
            raise words.error("a machine lists a worker twice")
        return times

    jobs: list[Job] = [[] for _ in range(num_jobs)]
    for job, steps in enumerate(jobs, start=1):
        for step in range(
            words.count(f"the number of operations of job {job}", 1, limits.MAX_OPERATIONS)
        ):
            count = words.count(
                f"an operation's number of machines in job {job}", 1, machines.count
            )
            options = {machines.read(words): by_worker() for _ in range(count)}
            if len(options) < count:
                raise words.error(f"an operation of job {job} lists a machine twice")
            steps.append([(machine, min(own.values())) for machine, own in options.items()])
            calls.append(
                partial(Model.change_operation, operation=(job, step + 1), durations=options)
            )
        if not words.at_line_start:
            raise words.error(f"more numbers follow the last operation of job {job}")
    words.require_end()
    workers = {str(each + 1): 1 for each in range(size)}
    return {"jobs": jobs, "machines": machines.names(), "workers": workers, "calls": calls}


def read_job_shop(lines: list[Line]) -> dict[str, Any]:
    """One line per job, of (machine, duration) pairs."""
    num_jobs, machines = _header(lines)
    jobs: list[Job] = []
    for number, cells in lines[1 : num_jobs + 1]:
        words = _Words([(number, cells[:-2] if cells[2:][-2:] == ["-1", "-1"] else cells)], number)
        if words.left % 2:
            raise words.error(
                "a job needs pairs of machine and duration, but a number is left over"
            )
        jobs.append(
            [[(machines.read(words), words.time("a duration"))] for _ in range(words.left // 2)]
        )
    if len(jobs) < num_jobs:
        raise InputError(f"line {lines[-1][0]}: the file ends after {len(jobs)} of {num_jobs} jobs")
    _Words(lines[num_jobs + 1 :], 0).require_end()
    return {"jobs": jobs, "machines": machines.names()}


def read_taillard(lines: list[Line]) -> dict[str, Any]:
    """A jobs-by-machines block of durations, then one of machines. Their labels are optional.

    A duration of -1 pads a short job, and its machine means nothing.
    """
    num_jobs, machines = _header(lines)
    labels = [label for line in lines if (label := _label(line))]
    rows, size = [line for line in lines[1:] if not _label(line)], num_jobs * machines.count
    order = ("machines", "times") if labels[:1] == ["machines"] else ("times", "machines")
    values = [word for _, row in rows for word in row][order.index("times") * size :][:size]
    padding = {index for index, word in enumerate(values) if word in _PADDING}
    words = _Words(rows, lines[0][0])
    blocks = {
        name: [
            None
            if index in padding and words.skips(*_PADDING, "0")
            else words.time("a duration")
            if name == "times" or index in padding
            else machines.read(words)
            for index in range(size)
        ]
        for name in order
    }
    words.require_end()
    operations = [[pair] for pair in zip(blocks["machines"], blocks["times"], strict=True)]
    jobs = [
        [
            operations[index]
            for index in range(first, first + machines.count)
            if index not in padding
        ]
        for first in range(0, size, machines.count)
    ]
    return {"jobs": jobs, "machines": machines.names()}


def read_flow_shop(lines: list[Line]) -> dict[str, Any]:
    """A row of durations per machine. Every job visits the machines in that order."""
    num_jobs, machines = _header(lines)
    rows = [line for line in lines[1:] if not _label(line)]
    if num_jobs != machines.count and [len(row) for _, row in rows] == [machines.count] * num_jobs:
        raise InputError(f"line {rows[0][0]}: a flow shop needs a row per machine, not per job")
    words = _Words(rows, lines[0][0])
    times = [[words.time("a duration") for _ in range(num_jobs)] for _ in range(machines.count)]
    words.require_end()
    jobs = [[[pair] for pair in enumerate(job, start=1)] for job in zip(*times, strict=True)]
    return {"jobs": jobs, "machines": machines.names()}


def read_arcs(lines: list[Line]) -> dict[str, Any]:
    """Birgin et al. (2014): counts, a line per arc, then each operation's machines, all from 0."""
    words = _Words(lines, lines[0][0] if lines else 1)
    size = words.count("the number of operations", 1, limits.MAX_OPERATIONS)
    num_arcs = words.count("the number of arcs", 0, limits.MAX_ARCS)
    num_machines = words.count("the number of machines", 1, limits.MAX_MACHINES)
    arcs = [
        (
            str(words.count("an operation", 0, size - 1)),
            str(words.count("an operation", 0, size - 1)),
        )
        for _ in range(num_arcs)
    ]
    options = {
        str(operation): [
            (words.count("a machine number", 0, num_machines - 1), words.time("a duration"))
            for _ in range(words.count("an operation's number of machines", 1, num_machines))
        ]
        for operation in range(size)
    }
    words.require_end()
    return {**jobs_of_graph(options, arcs, {}), "machines": range(num_machines)}


def read_cjs(lines: list[Line]) -> dict[str, Any]:
    objective = " ".join(lines[1][1]) if len(lines) > 1 else ""
    return read_oven_shop(_Words([*lines[:1], *lines[2:]], lines[0][0] if lines else 1), objective)


def _label(line: Line) -> str | None:
    if len(line[1]) > 3:
        return None
    label = " ".join(line[1]).casefold().rstrip(": ")
    return label if label in ("times", "machines", _FLOW_LABEL) else None


TEXT_READERS = {
    "fjsp": read_fjsp,
    "fjsw": read_fjsw,
    "cjs": read_cjs,
    "jobshop": read_job_shop,
    "taillard": read_taillard,
    "flowshop": read_flow_shop,
    "arcs": read_arcs,
}


def read_any_text(lines: list[Line], suffix: str) -> dict[str, Any]:
    """Read with the one format that fits. If none does, report the likeliest one's complaint."""
    if suffix == ".cjs" or (len(lines) > 1 and lines[1][1][0] in OBJECTIVES):
        return read_cjs(lines)
    if labels := set(filter(None, map(_label, lines))):
        if labels == {_FLOW_LABEL, "machines"}:
            raise InputError(
                "these are Taillard's labels for an open shop, whose operations have no order; "
                "if it is a job shop, use --format taillard"
            )
        return read_flow_shop(lines) if labels == {_FLOW_LABEL} else read_taillard(lines)
    widths, counts = [len(words) for _, words in lines[1:]], lines[0][1]
    # No line of the other formats has just two numbers under a header of three.
    if (
        len(counts) == 3
        and counts[1].isdecimal()
        and widths[:1] == [2]
        and set(widths[: int(counts[1][:9])]) == {2}
        and len(widths) > int(counts[1][:9])
    ):
        return read_arcs(lines)
    num_jobs, machines = _header(lines)
    if suffix == ".fjsw":
        return read_fjsw(lines)
    names = ["fjsp", *["fjsw"] * (len(counts) == 3)]
    if widths == [machines.count] * 2 * num_jobs:
        names.append("taillard")
    elif len(lines[0][1]) == 2 and widths:
        rectangular = 2 * widths.count(2 * machines.count) >= len(widths)
        if rectangular:
            names.insert(suffix in (".fjs", ".fjsp"), "jobshop")
        elif suffix not in (".fjs", ".fjsp"):
            names.append("jobshop")
    readings, errors = dict[str, dict[str, Any]](), []
    for name in names:
        if name == "fjsw" and readings:  # The plain reading is by far the likelier.
            continue
        try:
            readings[name] = TEXT_READERS[name](lines)
        except InputError as error:
            errors.append(error)
    if not readings:
        is_matrix = widths == [num_jobs] * machines.count
        raise InputError(
            str(errors[0]) + "; if it is a flow shop, use --format flowshop" * is_matrix
        )
    if len(readings) > 1 and suffix not in (".fjs", ".fjsp"):
        raise InputError(f"this can be read as {' or as '.join(readings)}; choose with --format")
    return next(iter(readings.values()))
