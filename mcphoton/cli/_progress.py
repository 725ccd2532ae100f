"""Progress on standard error: a bar on a terminal, and a few plain lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn


@contextmanager
def cell_progress() -> Iterator[Callable[[int, int], None]]:
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False)
    task = bar.add_task("preparing optics (slow the first time)", total=None)
    last_tenth: int | None = None

    def report(finished: int, total: int) -> None:
        nonlocal last_tenth
        if last_tenth is None and finished:
            print(f"{finished} of {total} cells are already in the output and are kept", file=sys.stderr)
        description = "starting the kernels (slow the first time)" if last_tenth is None else "tracing cells"
        bar.update(task, description=description, completed=finished, total=total)
        if not console.is_terminal and 10 * finished // total != last_tenth:
            print(f"tracing cells: {finished}/{total}", file=sys.stderr)
        last_tenth = 10 * finished // total

    if console.is_terminal:
        with bar:
            yield report
    else:
        yield report
