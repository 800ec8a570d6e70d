"""Running an experiment. Finished runs are stored at once, and skipped when it is run again."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path

from mistar.evaluation.experiment import Contender, Experiment
from mistar.evaluation.progress import showing_runs
from mistar.evaluation.results import ResultFile, Row, key_of
from mistar.evaluation.set_solver import SetSolver, batches
from mistar.evaluation.sets import GENERATED, Entry, load_set
from mistar.io.notices import listing, notice
from mistar.models.plugins import outside_modules, require_trusted, source_digest
from mistar.models.weight_files import METHOD_OF, Weights, find_weights, load_weights, network_in
from mistar.problem.bounds import load_bound
from mistar.problem.errors import InputError, located
from mistar.solvers.methods import METHODS, require_suitable, weights_of
from mistar.solvers.options import USUAL, Options
from mistar.solvers.result import Result

_MAX_TRACE = 40


def run_experiment(
    experiment: Experiment, data: Path | None, results: ResultFile, share: slice = slice(None)
) -> list[Row]:
    """Run what `results` lacks on a share of each set, and return the experiment's rows."""
    contenders = experiment.contenders()
    sets = {
        name: load_set(name, data, experiment.limit_of(name))[share] for name in experiment.sets
    }
    # Whatever can be wrong with a later run should show now, not in some hours.
    settings = {}
    for (name, entries), contender in product(sets.items(), contenders):
        if contender.options.checkpoint:
            seen = set(_weights(contender, name).provenance.get("shops", ()))
            if known := [entry.name for entry in entries if seen and entry.fingerprint in seen]:
                notice(f"{name}: {contender.label} was trained or validated on {listing(known)}")
        settings[name, contender.label] = _settings(contender, name, experiment.report_at)
        for entry in entries:
            with located(f"{name}/{entry.name}"):
                require_suitable(contender.method, contender.options, entry.instance.constraints)
                entry.instance.aiming_at(contender.options.objective)
    wanted: dict[tuple[str, ...], Entry] = {}
    num_reused = 0
    total = sum(map(len, sets.values())) * len(contenders) * len(experiment.seeds)
    with showing_runs(total) as tracked:
        for (name, entries), seed in product(sets.items(), experiment.seeds):
            solver = SetSolver(contenders)
            for contender in contenders:
                label, options = contender.label, _for_run(contender.options, name, seed)
                common = {
                    "set": name,
                    "label": label,
                    "seed": str(seed),
                    "settings": settings[name, label],
                }
                for batch in tracked(batches(entries, contender), f"{name}: {label}"):
                    aimed = [each.aiming_at(options.objective) for each in batch]
                    done = set(map(key_of, results.rows))
                    keys = [_key(common, entry, done) for entry in batch]
                    wanted.update(zip(keys, aimed, strict=True))
                    num_reused += len(done.intersection(keys))
                    if done.issuperset(keys):
                        continue
                    outcomes = solver.solve(aimed, contender.method, options)
                    results.add(
                        {**common, **row, "fingerprint": key[-1]}
                        for key, entry, outcome in zip(keys, aimed, outcomes, strict=True)
                        if key not in done
                        for row in _rows(entry, contender, outcome, experiment.report_at)
                    )
    if num_reused:
        notice(f"{num_reused:,} of {total:,} runs were in {results.path} already, and are reused")
    by_key = _grouped_by_key(results.rows)
    return [_with_references(row, entry) for key, entry in wanted.items() for row in by_key[key]]


def _grouped_by_key(rows: Sequence[Row]) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key_of(row)].append(row)
    return groups


def _key(common: Row, entry: Entry, done: set[tuple[str, ...]]) -> tuple[str, ...]:
    """A file that changed is another shop. Rows without a fingerprint go by their names."""
    named = key_of({**common, "instance": entry.name})
    return named if named in done else (*named[:-1], entry.fingerprint)


def _with_references(row: Row, entry: Entry) -> Row:
    """Rows without a fingerprint got their reference values by name, so maybe another shop's."""
    columns = ("reference", "ortools_1800s", "best_known")
    return {**row, **{key: str(entry.references.get(key, "")) for key in columns}}


def _for_run(options: Options, name: str, seed: int) -> Options:
    """Set the seed, and turn {distribution} in the name of weights into sd1 or sd2."""
    distribution = "sd1" if name.removeprefix(GENERATED).startswith("sd1") else "sd2"
    checkpoint, init_checkpoint = (
        source and str(source).replace("{distribution}", distribution)
        for source in (options.checkpoint, options.init_checkpoint)
    )
    return replace(options, seed=seed, checkpoint=checkpoint, init_checkpoint=init_checkpoint)


def _fingerprint(source: str | Path) -> str:
    path = find_weights(source)
    return f"{path.name}@{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}"


def _weights(contender: Contender, name: str) -> Weights:
    """Its checkpoint on a set, if that suits the method and is trusted."""
    options, method = _for_run(contender.options, name, 0), contender.method
    source = str(options.checkpoint)
    network = network_in(source) or ""
    if METHOD_OF.get(network, method) != ("auto" if method == "tabu" else method):
        raise InputError(f"{source}: serves the method {METHOD_OF[network]}, and not {method}")
    weights = load_weights(source, network)
    with located(source):
        require_trusted(weights.settings, options.trust)
    return weights


def _settings(contender: Contender, name: str, report_at: Sequence[int]) -> str:
    """All that decides a run's rows on a set. Weights count by their content, shipped ones too."""
    options, defaults = _for_run(contender.options, name, 0), asdict(Options())
    changed = {key: value for key, value in asdict(options).items() if value != defaults[key]}
    changed.pop("trust", None)
    if options.checkpoint and (modules := outside_modules(_weights(contender, name).settings)):
        changed["modules"] = list(map(source_digest, modules))
    init = options.init
    if METHODS[contender.method].usually_dispatches:
        init = "dispatch" if init == USUAL else init
    elif init == "greedy":
        del changed["init"]  # the usual one
    for key, user in (("checkpoint", contender.method), ("init_checkpoint", init)):
        if user in METHODS and (sources := weights_of(str(user), changed.get(key), options.rule)):
            changed[key] = " ".join(map(_fingerprint, sources))
    if options.learned:
        changed["learned"] = _fingerprint(str(options.learned))
    reported = {"report_at": report_at} if report_at else {}
    return json.dumps({"method": contender.method, **changed, **reported})


def _rows(
    entry: Entry, contender: Contender, result: Result | None, report_at: Sequence[int]
) -> Iterator[dict[str, object]]:
    options, instance = contender.options, entry.instance
    row: dict[str, object] = {
        "instance": entry.name,
        "method": contender.method,
        "objective": instance.objective.name,
        "iterations": options.iterations,
        "time_limit": options.time_limit,
        "load_bound": round(load_bound(instance) / instance.ticks_per_unit, 3),
        **entry.references,
    }
    if result is None:
        yield row
        return
    row |= {"lower_bound": result.lower_bound, "cost_bound": result.cost_bound}
    for count in report_at:
        if options.iterations is not None and count < options.iterations:
            reached = [point for point in result.trace if point.iterations <= count][-1:]
            # The time is left out: only that of the whole run was measured.
            figures = {
                key: getattr(point, key) for point in reached for key in ("makespan", "cost")
            }
            yield {**row, "iterations": count, **figures}
    # The first and the last point are always kept.
    thinned = result.trace[:0:-1][:: len(result.trace) // _MAX_TRACE + 1][::-1]
    trace = [*result.trace[:1], *thinned]
    yield {
        **row,
        "makespan": result.makespan,
        "cost": result.cost,
        "seconds": round(result.seconds, 4),
        "iterations_done": result.iterations,
        "trace": " ".join(f"{point.seconds:.4f}:{point.cost}" for point in trace),
        "trace_iterations": " ".join(str(point.iterations) for point in trace),
    }
