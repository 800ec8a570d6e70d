"""Line charts for experiments."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from mistar.io.atomic import write_bytes

Curve = tuple[Sequence[float], Sequence[float]]


def save_curves(
    panels: Mapping[str, Mapping[str, Curve]],
    path: Path,
    labels: tuple[str, str],
    *,
    over_time: bool = False,
) -> None:
    """Draw one panel per title, with one line per name. Time runs in steps, on a log scale."""
    names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    lines = {}
    with rc_context({"text.parse_math": False}):
        columns = min(len(panels), 3)
        rows = -(-len(panels) // columns)
        figure = Figure(figsize=(4.8 * columns, 4 * rows), layout="constrained")
        for number, (title, curves) in enumerate(panels.items(), start=1):
            axes = figure.add_subplot(rows, columns, number)
            for name, (inputs, outputs) in curves.items():
                [lines[name]] = axes.plot(
                    inputs,
                    outputs,
                    "-" if over_time else "o-",
                    color=f"C{names.index(name)}",
                    ds="steps-post" if over_time else "default",
                )
            axes.set(
                title=title,
                xlabel=labels[0],
                ylabel=labels[1],
                xscale="log" if over_time else "linear",
            )
            if over_time:
                # The usual labels of a log axis are mathematics, which is switched off here.
                axes.xaxis.set_major_formatter("{x:g}")
                low, high = axes.get_xlim()
                axes.xaxis.set_minor_formatter("{x:g}" if high < 10 * low else "")
            axes.grid(color="#e3e6eb")
        figure.legend(
            lines.values(), lines, loc="outside lower center", ncols=columns + 1, frameon=False
        )
        content = io.BytesIO()
        figure.savefig(content, format=path.suffix[1:], dpi=110)
    write_bytes(path, content.getvalue())
