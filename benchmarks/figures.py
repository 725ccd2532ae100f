"""What a benchmark reports, and how it is timed."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """One measured value. Without a value it was skipped, and `detail` says why."""

    measure: str
    value: float | None
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f">= {self.at_least:g}"
        return "" if self.at_most is None else f"<= {self.at_most:g}"

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "skipped"
        if not self.target:
            return ""
        is_met = self.value >= self.at_least if self.at_least is not None else self.value <= self.at_most
        return "met" if is_met else "MISSED"


def best_times_s(
    *tasks: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Each task's shortest time. They take turns, so that a slow spell of the machine hits all alike."""
    best_s = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for number, task in enumerate(tasks):
            start_s = clock()
            task()
            best_s[number] = min(best_s[number], clock() - start_s)
    return best_s
