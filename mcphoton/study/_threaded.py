"""Runs cells on this machine's threads."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from queue import SimpleQueue
from typing import Any

from mcphoton.study._measure import Record, measure
from mcphoton.study._sweep import Cell


def as_finished(
    submit: Callable[[Cell], Any], cells: Iterable[tuple[int, Cell]], in_flight: Callable[[], int]
) -> Generator[tuple[int, Record], None, None]:
    """Each cell's index and record as its future ends. Few are submitted ahead, so memory stays flat."""
    waiting = iter(cells)
    running: dict[int, Any] = {}
    ended: SimpleQueue[int] = SimpleQueue()
    while True:
        for index, cell in islice(waiting, max(in_flight() - len(running), 0)):
            running[index] = submit(cell)
            running[index].add_done_callback(lambda _, index=index: ended.put(index))
        if not running:
            return
        index = ended.get()
        yield index, running.pop(index).result()


def measure_on_threads(
    cells: Iterable[tuple[int, Cell]], threads: int
) -> Generator[tuple[int, Record], None, None]:
    """Trace cells on `threads` workers.

    The workers take batches, not cells, so one deep cell keeps them all busy, and so do many cheap ones.
    Each cell in flight has a light thread of its own that hands out its batches and sums them in order.
    """
    if threads == 1:
        yield from ((index, measure(cell)) for index, cell in cells)
        return
    workers, drivers = ThreadPoolExecutor(threads), ThreadPoolExecutor(2 * threads)

    def map_batches(trace_batch: Callable[[int], Any], numbers: Iterable[int]) -> Iterator[Any]:
        ahead: deque[Future[Any]] = deque()
        for number in numbers:
            ahead.append(workers.submit(trace_batch, number))
            if len(ahead) > 4 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    try:
        yield from as_finished(
            lambda cell: drivers.submit(measure, cell, map_batches), cells, lambda: 4 * threads
        )
    finally:
        # With the workers shut, each driver fails at its next batch, so Ctrl-C acts at once.
        workers.shutdown(cancel_futures=True)
        drivers.shutdown(cancel_futures=True)
