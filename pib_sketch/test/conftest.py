"""Measures of a sketch that the tests share."""

import numpy as np
import pytest
import shapely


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


@pytest.fixture(scope="session")
def ink_of():
    return Ink
