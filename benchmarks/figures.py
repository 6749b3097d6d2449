"""What all benchmarks share: a measured figure beside its target, and timing."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

CAT = Path(__file__).resolve().parent.parent / "examples" / "cat.png"


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    at_most: float = math.inf
    at_least: float = -math.inf

    @property
    def holds(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def row(self) -> str:
        """Return a row of a Markdown table."""
        targets = [f"at least {self.at_least:g}"] if self.at_least > -math.inf else []
        targets += [f"at most {self.at_most:g}"] if self.at_most < math.inf else []
        target = ", ".join(targets) + ("" if self.holds else " **missed**")
        value = f"{self.value:.0f}" if abs(self.value) >= 1000 else f"{self.value:.4g}"
        return f"| {self.name} | {f'{value} {self.unit}'.strip()} | {target} |"


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the median wall time of `work`, after one run to warm up."""
    return medians_in_turns([work], repeats)[0]


def medians_in_turns(works: Sequence[Callable[[], object]], repeats: int) -> list[float]:
    """Return the median wall time of each. They take turns, so that all meet the same load."""
    rounds = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times[1:]) for times in zip(*rounds, strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
