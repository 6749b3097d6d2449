"""Evenly spaced strokes along a flow, the closer the darker."""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths
from pib_sketch.raster.flow import Field, sample
from pib_sketch.raster.pixels import (
    Mask,
)
from pib_sketch.raster.portrait.curves import eased
from pib_sketch.raster.portrait.study import Study

STEP = 3.0  # px between the points of a strand
MAX_CHAIN = 120  # points; a longer stroke would take all the time for one place


class Manner(NamedTuple):
    """Lengths are eye distances. Each layer lies between those before it.

    A layer is its spacing, the darkness from which it is drawn, and its weight.
    """

    layers: tuple[tuple[float, float, float], ...]
    longest: float
    curl: float = 0.0


def ways_from(point: Array, region: Mask) -> NDArray[np.complex64]:
    """Return the way from a point to each pixel."""
    rows, columns = np.indices(region.shape, np.float32)
    return np.asarray(columns + 1j * rows - complex(*point[:2]), np.complex64)


def fill(
    study: Study, region: Mask, angles: Field, darkness: Array | Field, manner: Manner
) -> None:
    """Put strokes down that run at these angles. Darkness is from 0 to 1."""
    unit, random = study.unit, np.random.default_rng(0)
    seeds = np.argwhere(region)[:, ::-1]
    seeds = seeds[random.permutation(len(seeds))[: round(len(seeds) / 20 / manner.longest**0.7)]]
    if not len(seeds):
        return
    steps = max(2, round(manner.longest * unit / 2 / STEP))
    strands = _strands(np.dstack([np.cos(angles), np.sin(angles)]), seeds, steps)
    columns, rows = np.rint(strands).astype(int).transpose(2, 0, 1)
    is_inside = (columns >= 0) & (rows >= 0) & (columns < region.shape[1]) & (rows < len(region))
    pixels = np.asarray(np.ravel_multi_index((rows, columns), region.shape, mode="clip"))
    drawn: list[Array] = []
    for spacing, least, weight in manner.layers:
        spacing = max(spacing * unit, 2 * study.pen)
        allowed = is_inside & (region & (darkness > least)).ravel()[pixels]
        shortest = round(min(manner.longest / 4, 0.3) * unit / STEP)
        layer = _spaced(strands, pixels, allowed, drawn, region.shape, spacing, shortest)
        drawn += layer
        strokes = [eased(strand, 2.0) for strand in layer]
        if manner.curl:
            strokes = [_curled(stroke, manner.curl * unit, random) for stroke in strokes]
        elif least or spacing < 0.12 * unit:
            strokes = _chained(strokes, 0.17 * unit)
        study.add(strokes, weight)


def _strands(flow: Field, seeds: NDArray[np.intp], steps: int) -> Array:
    """Return for each seed the path of the flow through it, with the seed in the middle."""
    places = np.stack([seeds, seeds]).astype(np.float32)
    heading = sample(flow, places, cv2.INTER_NEAREST) * np.array([[[1]], [[-1]]], np.float32)
    path = [places]
    for _ in range(steps):
        ahead = sample(flow, path[-1] + STEP / 2 * heading, cv2.INTER_NEAREST)
        heading = heading + ahead * np.sign((ahead * heading).sum(axis=2, keepdims=True))
        heading /= np.linalg.norm(heading, axis=2, keepdims=True)
        path.append(path[-1] + STEP * heading)
    forward, backward = np.array(path).transpose(1, 2, 0, 3)
    return np.concatenate([backward[:, :0:-1], forward], axis=1).astype(float)


def _spaced(
    strands: Array,
    pixels: NDArray[np.intp],
    allowed: Mask,
    drawn: list[Array],
    shape: tuple[int, ...],
    spacing: float,
    shortest: int,
) -> list[Array]:
    """Choose the longest strands that keep their distance from each other and from those drawn."""
    near, middle = np.zeros(shape, np.uint8), strands.shape[1] // 2

    def block(strand: Array) -> None:
        cv2.polylines(
            near, [np.rint(strand).astype(np.int32)], False, 1, max(1, round(1.25 * spacing) - 1)
        )

    def reaches(rows: slice | int) -> tuple[Any, Any]:
        free = allowed[rows] & (near.ravel()[pixels[rows]] == 0)
        halves = free[..., middle::-1], free[..., middle:]
        back, ahead = (np.logical_and.accumulate(half, axis=-1).sum(axis=-1) for half in halves)
        return back, ahead

    for strand in drawn:
        block(strand)
    lengths, chosen = np.add(*reaches(slice(None))), []
    while lengths[index := int(lengths.argmax())] > shortest:
        back, ahead = reaches(index)
        if back + ahead < 0.8 * lengths[index]:
            lengths[index] = back + ahead
            continue
        chosen.append(strands[index, middle - back + 1 : middle + ahead])
        block(chosen[-1])
        lengths[near.ravel()[pixels[:, middle]] > 0] = lengths[index] = 0
    return chosen


def _chained(strands: list[Array], reach: float) -> list[Array]:
    """Join strands whose ends are near each other, so that the pen seldom lifts."""
    if not strands:
        return []
    ends = np.array([strand[[0, -1]] @ [1, 1j] for strand in strands])
    inward = np.array([strand[[1, -2]] @ [1, 1j] for strand in strands]) - ends

    def gaps_from(stroke: Array) -> Array:
        """Only a strand that leads back can follow."""
        turns_back = (inward * np.conj(complex(*(stroke[-1] - stroke[-2])))).real < 0
        return np.where(turns_back, np.abs(ends - complex(*stroke[-1])), np.inf)

    strokes = []
    for first in range(len(strands)):
        if np.isinf(ends[first, 0]):
            continue
        stroke, ends[first] = strands[first], np.inf
        for _ in range(2):
            while len(stroke) < MAX_CHAIN and (gaps := gaps_from(stroke)).min() < reach:
                index, end = divmod(int(gaps.argmin()), 2)
                following = strands[index][:: 1 - 2 * end]
                # The next one sets out from this one's end, so that they meet in a point.
                lead = np.linspace(1, 0, min(len(following), 12))[:, None] ** 1.5
                lead = np.pad(lead, ((0, len(following) - len(lead)), (0, 0)))
                following = following + lead * (stroke[-1] - following[0])
                stroke, ends[index] = np.vstack([stroke, following[1:]]), np.inf
            stroke = stroke[::-1]
        strokes.append(stroke)
    return strokes


def _curled(stroke: Array, radius: float, random: np.random.Generator) -> Array:
    """Return loops of uneven size along a stroke."""
    along = arc_lengths(stroke)
    loops = max(1, round(along[-1] / (3.3 * radius)))
    turns = np.linspace(0, loops, 24 * loops)
    marks = np.linspace(0, along[-1], loops + 1) + random.normal(0, 0.5 * radius, loops + 1)
    centres = np.interp(np.interp(turns, range(loops + 1), marks), along, stroke @ [1, 1j])
    wander = random.normal(0, 0.5 * radius, (loops + 1, 2)) @ [1, 1j]
    centres += np.interp(turns, range(loops + 1), wander)
    radii = radius * np.interp(turns, range(loops + 1), random.uniform(0.5, 1.4, loops + 1))
    places = centres + radii * np.exp(
        1j * math.tau * (turns * random.choice((-1, 1)) + random.random())
    )
    return np.column_stack([places.real, places.imag])
