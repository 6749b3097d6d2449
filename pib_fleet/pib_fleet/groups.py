"""The names, places and builds of robots and objects that are added together."""

import math
import os
import re
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from pib_core.arrays import Array
from pib_core.catalogue import check_usable, load_model
from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_core.model import RobotModel
from pib_fleet.builds import Build, can_drive
from pib_fleet.options import NAME, GridOptions, RobotOptions, checked_place

TROLLEY = "trolley"

Spacing = float | Sequence[float]
Mix = PathLike | Mapping[PathLike, int]


class Builds:
    """Makes each kind of robot once, since robots may be added one by one."""

    def __init__(self) -> None:
        self._model, self._build = cache(usable_model), cache(Build)

    def of(self, source: PathLike, options: RobotOptions, height: float) -> tuple[Build, str]:
        """Return a build and its drive. A model that is to drive and cannot gets a trolley."""
        model, base = self._model(source := os.fspath(source)), options.base
        drive = options.drive or ("omni" if base or can_drive(model) else "fixed")
        if drive != "fixed" and not (base or can_drive(model)):
            base = TROLLEY
        carrier = self._model(base) if base else None
        return self._build(source, model, carrier, height), drive


def usable_model(source: PathLike) -> RobotModel:
    """Return the model of a name or a file, or raise a PibError."""
    check_usable(model := load_model(source))
    return model


def counts_of(mix: Mix, options: GridOptions) -> dict[PathLike, int]:
    """Return how many there are of each model, or raise InputError."""
    if not isinstance(mix, str | os.PathLike | Mapping):
        raise InputError(f"a model is a name such as {TROLLEY}, or a file; not {mix!r}")
    if not isinstance(mix, Mapping):
        return {mix: options.count}
    counts = {model: GridOptions(count=count).count for model, count in mix.items()}
    if not counts:
        raise InputError("a mix of models needs at least one, as in {trolley: 8, pib: 2}")
    if options.count not in (1, total := sum(counts.values())):
        raise InputError(f"the count is {options.count}, but the models' add up to {total}")
    return counts


def grid_places(at: Sequence[float], spacing: Spacing, count: int, columns: int) -> Array:
    """Return the x and y of a grid from `at` on, row by row. A row runs along x."""
    steps = checked_place(np.atleast_1d(spacing), (1, 2), "the spacing")
    if min(steps) <= 0:
        raise InputError("the spacing must be above zero")
    rows, columns_ = np.divmod(np.arange(count), columns or math.isqrt(count - 1) + 1)
    places = np.c_[columns_, rows] * steps + at[:2]
    checked_place(places.max(axis=0), (2,), "the grid's far corner")
    return np.asarray(places)


def stem_of(source: PathLike) -> str:
    """Return a name for robots of a model."""
    words = re.findall("[A-Za-z0-9]+", Path(source).name.partition(".")[0].lower())
    return stem if re.fullmatch(NAME, stem := "_".join(words)[:40]) else "robot"


def numbered(stems: Sequence[str], numbers: Counter[str], taken: Container[str]) -> list[str]:
    """Return the next free name for each stem, as stem_1, and count them in `numbers`."""
    names = []
    for stem in stems:
        numbers[stem] += 1
        while f"{stem}_{numbers[stem]}" in taken:
            numbers[stem] += 1
        names.append(f"{stem}_{numbers[stem]}")
    return names
