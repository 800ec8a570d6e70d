"""The progress of an experiment: a bar on a terminal, and plain lines in a log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from mistar.evaluation.sets import Entry

Batches = Iterable[Sequence[Entry]]


@contextmanager
def showing_runs(total: int) -> Iterator[Callable[[Batches, str], Batches]]:
    """Yield a function that passes batches through under a title, and counts their runs."""
    console = Console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    columns = [text, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()]
    with Progress(*columns, console=console, refresh_per_second=1, transient=True) as progress:
        task = progress.add_task("", total=total)

        def tracked(batches: Batches, title: str) -> Batches:
            progress.update(task, description=title)
            for batch in batches:
                yield batch
                progress.advance(task, len(batch))
            if not console.is_terminal:
                console.print(f"{progress.tasks[0].completed:.0f}/{total} {title}", markup=False)

        yield tracked
