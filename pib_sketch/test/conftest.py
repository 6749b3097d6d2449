"""Measures of a sketch that the tests share."""

import io

import numpy as np
import pytest
import shapely
from PIL import Image

from pib_core.render import render_png


class Ink:
    """A sketch's strokes in the units of its source, whose longer side is `side`."""

    def __init__(self, sketch, side):
        self.sketch = sketch
        self.strokes = [stroke * side for stroke in sketch.strokes]
        self.lines = shapely.GeometryCollection(
            [shapely.LineString(s) if len(s) > 1 else shapely.Point(s[0]) for s in self.strokes]
        )

    @property
    def length(self):
        return self.lines.length

    @property
    def bounds(self):
        return self.lines.bounds

    def distance(self, x, y):
        return self.lines.distance(shapely.Point(x, y))

    def mismatch(self, *lines):
        """Return the greatest distance between the ink and those lines, either way round."""
        wanted = shapely.MultiLineString([np.asarray(line, float) for line in lines])
        return shapely.hausdorff_distance(*shapely.segmentize([self.lines, wanted], 3))

    def misfit(self, *lines):
        """Return the mismatch as a share of the size, wherever and however large the ink lies."""
        wanted = shapely.MultiLineString([np.asarray(line, float) for line in lines])
        both = shapely.segmentize([_centred(self.lines), _centred(wanted)], 0.005)
        return shapely.hausdorff_distance(*both)

    def on_paper(self, side=600):
        """Return a grey picture of the ink, as a pen of 0.5 mm leaves it on 190 mm."""
        points = np.concatenate(self.strokes)
        corner, size = points.min(axis=0), np.ptp(points, axis=0)
        strokes = [(stroke - corner) / size.max() + 0.1 for stroke in self.strokes]
        png = render_png(strokes, size / size.max() + 0.2, 0.5 / 190, side)
        return np.asarray(Image.open(io.BytesIO(png)))


def _centred(lines):
    bounds = np.reshape(lines.bounds, (2, 2))
    middle, size = bounds.mean(axis=0), np.ptp(bounds, axis=0).max()
    return shapely.transform(lines, lambda points: (points - middle) / size)


@pytest.fixture(scope="session")
def ink_of():
    return Ink
