"""Tracing and ordering, beside scikit-image's skeleton followed by vpype."""

import io
import itertools
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.figures import Figure, median_seconds
from pib_core.arrays import Array
from pib_sketch import file_to_sketch, image_to_sketch
from pib_sketch.ordering import ordered

PHONE_PIXELS = (4000, 3000)
LINEAR = 13  # times the cost that ten times the input may have
PEAK_MEMORY = """
import re, sys, pib_sketch
pib_sketch.image_to_sketch(sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def measure(picture: Path) -> Iterable[Figure]:
    yield from _line_art(picture)
    yield from _phone_photos(picture)
    yield from _ordering()
    yield from _growth(picture)


def _travel(strokes: Sequence[Array]) -> float:
    return sum(math.dist(a[-1], b[0]) for a, b in itertools.pairwise(strokes))


def _line_art(picture: Path) -> Iterator[Figure]:
    name, ours, theirs = picture.name, image_to_sketch(picture).strokes, _vpype_pipeline(picture)
    yield Figure(f"Tracing {name}", median_seconds(lambda: image_to_sketch(picture), 9), "s", 0.1)
    yield Figure("... with vpype", median_seconds(lambda: _vpype_pipeline(picture), 1), "s")
    yield Figure("Strokes", len(ours), "", 1.05 * len(theirs))
    yield Figure("... with vpype", len(theirs), "")
    yield Figure("Pen-up travel", _travel(ours), "picture widths", round(0.9 * _travel(theirs), 3))
    yield Figure("... with vpype", _travel(theirs), "picture widths")


def _vpype_pipeline(picture: Path) -> list[Array]:
    """Return the skeleton's branches after `linemerge linesort --two-opt`, in picture widths."""
    import shapely
    import vpype
    import vpype_cli
    from skimage.morphology import skeletonize

    grey = np.asarray(Image.open(picture).convert("L"))
    pixels = {complex(x, y) for y, x in np.argwhere(skeletonize(grey < 160)).tolist()}
    links = [
        [(at.real, at.imag), ((at + step).real, (at + step).imag)]
        for at, step in itertools.product(pixels, (1, 1j, 1 + 1j, -1 + 1j))
        if at + step in pixels
        and (abs(step) == 1 or not {at + step.real, at + 1j * step.imag} & pixels)
    ]
    branches = vpype.LineCollection(shapely.line_merge(shapely.multilinestrings(links)))
    done = vpype_cli.execute("linemerge linesort --two-opt", vpype.Document(branches))
    return [np.column_stack([line.real, line.imag]) / max(grey.shape) for line in done.layers[1]]


def _phone_photos(picture: Path) -> Iterator[Figure]:
    """Time two synthetic JPEGs: the picture on shaded paper, and a scene full of detail."""
    chance = np.random.default_rng(0)
    drawing = np.asarray(Image.open(picture).convert("RGB").resize(PHONE_PIXELS))
    light = np.linspace(0.55, 0.75, PHONE_PIXELS[0], dtype=np.float32)[:, None]
    scene = 128 + sum(
        cv2.resize(chance.standard_normal((n, n, 1), np.float32) * 45 / n**0.25, PHONE_PIXELS)
        for n in (6, 20, 70, 250)
    )
    photos = {
        "a drawing": 40 + drawing * light,
        "a scene": np.atleast_3d(scene) * np.array([1, 0.9, 0.8], np.float32),
    }
    for subject, pixels in photos.items():
        noisy = pixels + 3 * chance.standard_normal((*PHONE_PIXELS[::-1], 1), np.float32)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "photo.jpg")
            Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(path, quality=90)
            seconds = median_seconds(partial(image_to_sketch, path), 3)
            kilobytes = int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, path]))
        yield Figure(f"12-megapixel photo of {subject} (synthetic)", seconds, "s", 2)
        yield Figure("... peak memory", kilobytes / 1024, "MB", 600)


def _ordering() -> Iterator[Figure]:
    chance = np.random.default_rng(0)
    strokes = list(chance.random((20_000, 1, 2)) + chance.normal(0, 0.005, (20_000, 2, 2)))
    many = median_seconds(lambda: ordered(strokes), 3)
    yield Figure("Ordering 20,000 strokes", many, "s", 3)
    few = median_seconds(lambda: ordered(strokes[:2000]), 3)
    yield Figure("Ordering ten times the strokes", many / few, "x", LINEAR)


def _growth(picture: Path) -> Iterator[Figure]:
    tile = np.asarray(Image.open(picture).convert("L").resize((400, 400), Image.Resampling.LANCZOS))
    one, ten = np.pad(tile, ((0, 0), (0, 100)), constant_values=255), np.tile(tile, (2, 5))
    cost = median_seconds(lambda: image_to_sketch(ten), 3) / median_seconds(
        lambda: image_to_sketch(one)
    )
    yield Figure("Tracing ten times the line art", cost, "x", LINEAR)
    few, many = _circles(300), _circles(3000)
    cost = median_seconds(lambda: file_to_sketch(many), 3) / median_seconds(
        lambda: file_to_sketch(few), 3
    )
    yield Figure("Reading ten times the SVG shapes", cost, "x", LINEAR)


def _circles(count: int) -> bytes:
    file = io.StringIO()
    file.write('<svg viewBox="0 0 1 1" fill="white" stroke="black" stroke-width="0.001">')
    for x, y in np.random.default_rng(0).random((count, 2)):
        file.write(f'<circle cx="{x}" cy="{y}" r="{0.3 / math.sqrt(count)}"/>')
    return (file.getvalue() + "</svg>").encode()
