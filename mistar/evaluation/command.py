"""The command line of `test.py`."""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from typing import Any

from mistar.evaluation.experiment import OPTION_NAMES, Experiment, load_experiment
from mistar.io.console import reporting_errors
from mistar.io.notices import notice
from mistar.io.shipped import find_config
from mistar.models.plugins import search_working_folder
from mistar.models.weight_files import METHOD_OF, network_in
from mistar.problem.errors import InputError
from mistar.solvers.methods import METHODS


def _parser(program: str) -> ArgumentParser:
    parser = ArgumentParser(program, description="Compare scheduling methods on sets of instances.")
    add = parser.add_argument
    add("--config", help="an experiment, as a file or a shipped name; the options override it")
    add(
        "--sets", nargs="+", help="folders or files under --data, or kinds like generated:sd2_50x15"
    )
    add("--methods", nargs="+", help=f"{', '.join(METHODS)}, or labels from the config")
    add("--objective", help="default: tardiness for shops with due dates, else makespan")
    add("--iterations", type=int, help="alone, this means no time limit")
    add("--report-at", type=int, nargs="+", help="also report these earlier iterations")
    add("--time-limit", type=float, help="seconds per instance")
    add("--init", help="the constructor of the starts, or none for cpsat")
    add("--checkpoint", nargs="+", action="extend", help="files or shipped names; a row for each")
    add("--init-checkpoint", help="weights of a learned --init")
    add("--rule", help="for auto and tabu: hand, learned or mixed")
    add("--parallel", type=int, help="moves drawn per step (default 50)")
    add("--starts", type=int, help="search from so many of the best samples (default 1)")
    add("--samples", type=int, help="runs of the constructor (default 100)")
    add("--threads", type=int, help="default: all cores")
    add("--device", help="where networks run (default auto)")
    add("--environment-device", help="where policies price their moves (default: --device)")
    add("--trust", nargs="+", action="extend", help="modules that weights may import")
    add("--limit", type=int, help="only the first so many instances of each set")
    add("--seed", type=int, nargs="+", dest="seeds", help="one run per seed (default 0)")
    add("--control", help="the method that the others are paired with (default uniform)")
    add("--data", type=Path, help="default: $MISTAR_DATA, then the cache of `mistar download`")
    add("--out", type=Path, default=Path("results.csv"), help="runs already in it are not repeated")
    add("--latex", action="store_true", help="also print LaTeX tables, and plot as PDF too")
    add("--plot", nargs="+", help="draw the cost over time, over iterations, or over an option")
    return parser


def _one_each(methods: list[Any], checkpoints: list[str]) -> list[Any]:
    """In place of a method, one entry per checkpoint that serves it."""
    entries = {each: METHOD_OF.get(network_in(each) or "") for each in checkpoints}
    for source, method in entries.items():
        if method not in methods:
            raise InputError(f"{source}: serves the method {method}, which is not among --methods")
    return [
        entry
        for method in methods
        for entry in [
            {"method": method, "label": source, "checkpoint": source}
            for source, user in entries.items()
            if user == method
        ]
        or [method]
    ]


def main(arguments: list[str] | None = None, program: str = "python test.py") -> None:
    parsed = _parser(program).parse_args(arguments)
    given = {key: value for key, value in vars(parsed).items() if value is not None}
    # Imported after parsing, so that --help is quick.
    from mistar.env.allocator import keep_freed_memory
    from mistar.evaluation.paper_table import paper_table
    from mistar.evaluation.results import ResultFile
    from mistar.evaluation.runner import run_experiment
    from mistar.evaluation.tables import latex, markdown, summarise

    keep_freed_memory()
    if parsed.trust:
        search_working_folder()
    with reporting_errors():
        experiment = Experiment()
        if parsed.config:
            experiment = load_experiment(find_config(parsed.config, experiment=True))
        if parsed.methods:
            labelled = {
                each.label: entry
                for each, entry in zip(experiment.contenders(), experiment.methods, strict=True)
            }
            given["methods"] = [labelled.get(name, name) for name in parsed.methods]
        if checkpoints := given.pop("checkpoint", None):
            if len(checkpoints) == 1:
                [given["checkpoint"]] = checkpoints
            else:
                given["methods"] = _one_each(given.get("methods", experiment.methods), checkpoints)
        overridden = ("sets", "methods", "seeds", "limit", "report_at", "control", "plot")
        options = {
            **experiment.options,
            **{key: given[key] for key in OPTION_NAMES if key in given},
        }
        experiment = replace(
            experiment, options=options, **{key: given[key] for key in overridden if key in given}
        )
        if not (experiment.sets and experiment.methods and experiment.seeds):
            raise InputError("nothing to run: give --sets, or a --config with sets and methods")
        for key in given.keys() & set(OPTION_NAMES):
            if all(isinstance(each, dict) and key in each for each in experiment.methods):
                notice(f"--{key.replace('_', '-')} is not used: each method has its own")
        most = max(each.options.iterations or 0 for each in experiment.contenders())
        if late := [each for each in experiment.report_at if each > most]:
            notice(f"report_at {late[0]} is beyond the budget of iterations, and is not reported")
        if parsed.control:
            experiment.require_control()
        rows = run_experiment(experiment, parsed.data, ResultFile(parsed.out))
        table = summarise(rows, experiment.control)
        print(markdown(table))
        if parsed.latex or parsed.config:
            print(f"\n{paper_table(rows, experiment.control)}\n\n{latex(table)}")
        for index, axis in enumerate(experiment.axes):
            from mistar.evaluation.charts import plot_experiment

            stem = parsed.out.stem + f"_{axis}" * (index > 0)
            for suffix in (".png", ".pdf")[: 1 + parsed.latex]:
                path = parsed.out.with_name(stem + suffix)
                plot_experiment(replace(experiment, plot=axis), rows, path)
                print(f"\nwrote {path}")
