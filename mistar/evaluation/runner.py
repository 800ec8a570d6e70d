"""Running an experiment. Finished runs are stored at once, and skipped when it is run again."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from mistar.evaluation.experiment import Contender, Experiment
from mistar.evaluation.results import ResultFile, Row
from mistar.evaluation.set_solver import SetSolver, batches
from mistar.evaluation.sets import GENERATED, Entry, load_set
from mistar.problem.bounds import load_bound
from mistar.problem.errors import located
from mistar.solvers.methods import require_suitable
from mistar.solvers.options import Options
from mistar.solvers.result import Result

_MAX_TRACE = 40


def run_experiment(experiment: Experiment, data: Path | None, results: ResultFile) -> list[Row]:
    """Run what `results` lacks, and return the experiment's rows."""
    contenders = experiment.contenders()
    sets = {name: load_set(name, data, experiment.limit_of(name)) for name in experiment.sets}
    for name, entries in sets.items():
        for entry in entries:
            for contender in contenders:
                with located(f"{name}/{entry.name}"):
                    require_suitable(
                        contender.method, contender.options, entry.instance.constraints
                    )
    done = set(map(_key, results.rows))
    wanted: dict[tuple[str, ...], None] = {}
    total = sum(map(len, sets.values())) * len(contenders) * len(experiment.seeds)
    console = Console(stderr=True)
    columns = ["{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
    with Progress(*columns, console=console, refresh_per_second=1, transient=True) as progress:  # type: ignore[arg-type]
        task = progress.add_task("", total=total)
        for name, entries in sets.items():
            for seed in experiment.seeds:
                solver = SetSolver(contenders)
                for contender in contenders:
                    progress.update(task, description=escape(f"{name}: {contender.label}"))
                    common = {
                        "set": name,
                        "label": contender.label,
                        "seed": str(seed),
                        "settings": _settings(contender, experiment),
                    }
                    options = _for_run(contender.options, name, seed)
                    for batch in batches(entries, contender):
                        keys = [_key({**common, "instance": entry.name}) for entry in batch]
                        wanted.update(dict.fromkeys(keys))
                        if not done.issuperset(keys):
                            outcomes = solver.solve(batch, contender.method, options)
                            results.add(
                                {**common, **row}
                                for key, entry, outcome in zip(keys, batch, outcomes, strict=True)
                                if key not in done
                                for row in _rows(entry, contender, outcome, experiment.report_at)
                            )
                        progress.advance(task, len(batch))
                    if not console.is_terminal:
                        console.print(
                            f"{progress.tasks[0].completed:.0f}/{total} {name}: {contender.label}",
                            markup=False,
                        )
    order = {key: index for index, key in enumerate(wanted)}
    return sorted(
        (row for row in results.rows if _key(row) in order), key=lambda row: order[_key(row)]
    )


def _for_run(options: Options, name: str, seed: int) -> Options:
    """Set the seed, and turn {distribution} in the name of weights into sd1 or sd2."""
    distribution = "sd1" if name.removeprefix(GENERATED).startswith("sd1") else "sd2"
    checkpoint, init_checkpoint = (
        source and str(source).replace("{distribution}", distribution)
        for source in (options.checkpoint, options.init_checkpoint)
    )
    return replace(options, seed=seed, checkpoint=checkpoint, init_checkpoint=init_checkpoint)


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[column] for column in ("set", "instance", "label", "seed", "settings"))


def _settings(contender: Contender, experiment: Experiment) -> str:
    """All that decides a run's rows. A weight file counts by its content."""
    defaults = asdict(Options())
    changed = {
        key: value for key, value in asdict(contender.options).items() if value != defaults[key]
    }
    for key in ("checkpoint", "init_checkpoint"):
        if key in changed and (path := Path(changed[key])).is_file():
            changed[key] = f"{path.name}@{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}"
    reported = {"report_at": experiment.report_at} if experiment.report_at else {}
    return json.dumps({"method": contender.method, **changed, **reported}, default=str)


def _rows(
    entry: Entry, contender: Contender, result: Result | None, report_at: Sequence[int]
) -> Iterator[dict[str, object]]:
    options, instance = contender.options, entry.instance
    row: dict[str, object] = {
        "instance": entry.name,
        "method": contender.method,
        "iterations": options.iterations,
        "time_limit": options.time_limit,
        "load_bound": round(load_bound(instance) / instance.ticks_per_unit, 3),
        **entry.references,
    }
    if result is None:
        yield row
        return
    row["lower_bound"] = result.lower_bound
    for count in report_at:
        if options.iterations is not None and count < options.iterations:
            reached = [point.makespan for point in result.trace if point.iterations <= count]
            # The time is left out: only that of the whole run was measured.
            yield {**row, "iterations": count, "makespan": min(reached, default=None)}
    trace = (
        result.trace[::-1][:: len(result.trace) // _MAX_TRACE + 1][::-1]
        if options.time_limit
        else []
    )
    yield {
        **row,
        "makespan": result.makespan,
        "seconds": round(result.seconds, 4),
        "iterations_done": result.iterations,
        "trace": " ".join(f"{point.seconds:.4f}:{point.makespan}" for point in trace),
    }
