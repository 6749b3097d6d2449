"""The kernels, interpreted and compiled, and the quick ways beside the plain ones."""

import subprocess
import sys

import cv2
import numpy as np
import pytest

from pib_core.errors import InputError
from pib_sketch import image_to_sketch, loops
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.pixels import Blobs, dilated, distance_map, percentile_of, shrunk


def tangle(seed, blur):
    """Return ink with forks, spurs, loops, dots and blots."""
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(90, 120)), (0, 0), blur)
    return np.abs(noise) < noise.std() / 3


@pytest.mark.parametrize("blur", [0.3, 1.5, 5])
def test_compiled_and_interpreted_kernels_give_the_same(blur, monkeypatch):
    """Only the interpreter checks indices, so this also shows that the kernels stay in bounds."""
    results, ink = [], tangle(0, blur)
    for is_compiled in (False, True):
        monkeypatch.setattr(loops, "is_worth_compiling", lambda cost, answer=is_compiled: answer)
        picture = cv2.resize(~ink * np.uint8(255), None, fx=5, fy=5)
        strokes = [*centre_lines(ink), *image_to_sketch(picture, style="lines").strokes]
        results.append([stroke.tolist() for stroke in strokes])
    assert len(results[0]) > 10
    assert results[0] == results[1]


def test_an_ordinary_picture_does_not_load_numba():
    program = """if True:
        import sys, cv2, numpy, pib_sketch
        pib_sketch.image_to_sketch(cv2.circle(numpy.zeros((600, 600)), (300, 300), 200, 1, 3))
        assert "numba" not in sys.modules"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("percent", [0, 25, 99.5, 100])
def test_percentiles_are_numpys(percent):
    levels = np.random.default_rng(0).integers(0, 256, (7, 11), np.uint8)
    assert percentile_of(levels, percent) == pytest.approx(np.percentile(levels, percent))


@pytest.mark.parametrize("radius", [0, 1.5, 3, 6.4])
def test_a_disc_grows_a_mask_as_its_distance_map_does(radius):
    mask = np.random.default_rng(0).random((60, 70)) < 0.005
    assert np.array_equal(dilated(mask, radius), distance_map(~mask) <= radius)


@pytest.mark.parametrize("factor", [1, 2, 3, 4, 5, 6])
def test_a_shrunk_picture_holds_the_means_of_its_blocks(factor):
    picture = np.random.default_rng(0).integers(0, 256, (60, 120, 3), np.uint8)
    means = picture.reshape(60 // factor, factor, -1, factor, 3).mean(axis=(1, 3))
    assert np.abs(shrunk(picture, 120 // factor)[0] - means).max() <= 1


def test_some_of_the_blobs_are_those_of_their_mask():
    blobs = Blobs(tangle(1, 0.5))
    large = blobs.only(blobs.areas > 3)
    assert 0 < len(large.areas) < len(blobs.areas)
    assert large.boxes.tolist() == Blobs(large.mask).boxes.tolist()


@pytest.mark.parametrize("others", [0, 1])
def test_opencvs_threads_rest_during_a_tracing_unless_others_may_use_them(others, monkeypatch):
    def refuse(*_):
        seen.append(cv2.getNumThreads())
        raise InputError("stop here")

    monkeypatch.setattr("threading.active_count", lambda: 1 + others)
    monkeypatch.setattr("pib_sketch.raster.styles.trace", refuse)
    seen, before = [], cv2.getNumThreads()
    with pytest.raises(InputError):
        image_to_sketch(np.eye(9))
    assert (*seen, cv2.getNumThreads()) == (before if others else 1, before)
