"""The shared pictures and SVGs, as sketches."""

import numpy as np
import pytest
from PIL import Image

from pib_core.errors import InputError
from pib_core.strokes import densify
from pib_sketch import file_to_sketch
from pib_sketch.raster import read_picture

# Strokes and pen-up travel of scikit-image's skeleton after vpype's linemerge and linesort.
VPYPE = {"clean_elephant.png": (87, 2.86), "clean_kitten.png": (33, 2.24)}


@pytest.fixture(scope="module")
def samples(shared):
    return shared / "samples"


def bounds(sketch):
    points = np.concatenate(sketch.strokes)
    return (*points.min(axis=0), *points.max(axis=0))


def test_line_art_passes_the_judge_with_less_travel_than_vpype(samples, judge, tmp_path):
    shares = []
    for name, (strokes, travel) in VPYPE.items():
        picture = samples / "virtual-sketching" / name
        file_to_sketch(picture).save(tmp_path / "sketch.json")
        figures = judge("sketch", tmp_path / "sketch.json", picture)
        assert figures["strokes"] <= 1.05 * strokes
        shares.append(figures["pen-up travel, picture widths"] / travel)
    assert np.mean(shares) <= 0.9


@pytest.mark.parametrize("name", ["ring-issue15.png", "cloud.png", "kringel.png"])
def test_one_line_is_one_stroke(samples, name):
    assert len(file_to_sketch(samples / "centerline-trace-GPL" / name).strokes) == 1


def test_faint_pencil_without_its_paper(samples):
    sketch = file_to_sketch(samples / "virtual-sketching/rough_bird.png")
    assert bounds(sketch) == pytest.approx((0.03, 0.02, 0.98, 0.52), abs=0.03)


def test_ruled_paper_is_dropped(samples):
    points = densify(file_to_sketch(samples / "noteshrink/tree.jpg").strokes, 0.001)
    assert np.mean((points[:, 1] > 0.21) & (points[:, 1] < 0.62)) > 0.98


def test_exif_rotations_come_out_upright(samples):
    upright, *others = (
        read_picture(path.read_bytes()).astype(int)
        for path in sorted((samples / "exif-orientation").glob("*.jpg"))
    )
    for other in others:  # Each shows its own number, so none is quite the same.
        assert np.abs(other - upright).mean() < np.abs(other[:, ::-1] - upright).mean() / 4


def test_every_kind_of_png_is_read(samples):
    for path in sorted((samples / "pngsuite").glob("*.png")):
        assert read_picture(path.read_bytes()).shape[1::-1] == Image.open(path).size
    with pytest.raises(InputError, match="Nothing to draw"):
        file_to_sketch(samples / "pngsuite/s01n3p01.png")


def test_svgs_put_ink_only_where_resvg_does_and_all_over_that(samples):
    spatial = pytest.importorskip("scipy.spatial")
    for path in sorted((samples / "resvg").glob("*.svg")):
        shown = read_picture(path.with_suffix(".png").read_bytes()).min(axis=2) < 200
        painted = (np.argwhere(shown)[:, ::-1] + 0.5) / max(shown.shape)
        ink = densify(file_to_sketch(path).strokes, 0.002)
        assert spatial.cKDTree(painted).query(ink)[0].max() < 0.005, path.name
        assert spatial.cKDTree(ink).query(painted)[0].max() < 0.02, path.name


def test_a_business_card_states_its_size(samples):
    sketch = file_to_sketch(samples / "vpype/bc_template.svg")
    assert np.multiply(sketch.size, sketch.true_size) == pytest.approx((0.085, 0.055), abs=1e-4)


def test_an_illustrator_file_with_entities_is_read(samples):
    assert len(file_to_sketch(samples / "vpype/layers.svg").strokes) > 100
