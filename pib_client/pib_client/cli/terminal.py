"""Progress and warnings on the terminal."""

import sys
from collections.abc import Iterable


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"pib: warning: {warning}", file=sys.stderr)


def clock_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


class ProgressLine:
    """One line that is rewritten on a terminal; elsewhere, a line for each new stage."""

    def __init__(self) -> None:
        self._stage = ""
        self._live = sys.stdout.isatty()

    def show(self, stage: str, detail: str = "") -> None:
        if self._live:
            print(f"\r\033[K{stage} {detail}", end="", flush=True)
        elif stage != self._stage:
            print(f"{stage} {detail}".rstrip(), flush=True)
        self._stage = stage

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._stage:
            print("\r\033[K", end="", flush=True)
