import itertools
import math

import numpy as np
import pytest

from pib_core.sketch import Sketch
from pib_core.strokes import ink_length
from pib_sketch import file_to_sketch
from pib_sketch.draft import Line
from pib_sketch.merging import merged, without_duplicates
from pib_sketch.ordering import ordered


def travel(strokes):
    return sum(math.dist(a[-1], b[0]) for a, b in itertools.pairwise(strokes))


def square(x, y, side=1.0):
    return np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * side + (x, y)


@pytest.mark.parametrize("seed", range(4))
def test_five_strokes_get_the_best_of_all_orders(seed):
    strokes = list(np.random.default_rng(seed).random((5, 2, 2)))
    best = min(
        travel([stroke[::way] for stroke, way in zip(order, ways, strict=True)])
        for order in itertools.permutations(strokes)
        for ways in itertools.product((1, -1), repeat=5)
    )
    assert travel(ordered(strokes)) == pytest.approx(best)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 400])
@pytest.mark.parametrize("places", [1, 3, 1000])
def test_every_stroke_is_kept_even_where_ends_coincide(count, places):
    rng = np.random.default_rng(count)
    strokes = [rng.integers(0, places, (1 + n % 3, 2)).astype(float) for n in range(count)]

    def contents(strokes):
        return sorted(min(stroke.tolist(), stroke[::-1].tolist()) for stroke in strokes)

    assert contents(ordered(strokes)) == contents(strokes)


def test_many_dots_come_close_to_the_shortest_tour():
    dots = list(np.random.default_rng(0).random((2000, 1, 2)))
    assert travel(ordered(dots)) < 1.08 * 0.7124 * math.sqrt(2000)  # Beardwood, Halton, Hammersley


def test_loops_start_where_they_are_nearest():
    assert travel(ordered([square(0, 0), square(2, 2)])) == pytest.approx(math.sqrt(2))


def test_strokes_that_meet_are_joined_straight_on():
    arms = [np.array([(0.0, 0.0), tip]) for tip in ((1, 0), (0, 1), (-1, 0.1), (0.1, -1))]
    assert [math.dist(s[0], s[-1]) > 1.9 for s in merged(arms, 0.01)] == [True, True]


def test_sides_are_joined_into_a_loop():
    (loop,) = merged([square(0, 0)[n : n + 2][:: (-1) ** n] for n in range(4)], 0.01)
    assert np.array_equal(loop[0], loop[-1])
    assert ink_length([loop]) == pytest.approx(4)


def test_a_shared_edge_is_drawn_once_and_a_close_neighbour_stays():
    lines = [Line(square(0, 0, 0.05)), Line(square(0.05, 0, 0.05)), Line(square(0, 0.0503, 0.05))]
    kept = without_duplicates(lines, scale=1.0)
    assert ink_length(line.points for line in kept) == pytest.approx(11 * 0.05, abs=0.002)


def test_a_sketch_file_keeps_its_order(tmp_path):
    wasteful = Sketch((1, 1), [square(0, 0, 0.1), square(0.9, 0.9, 0.1), square(0.1, 0, 0.1)])
    wasteful.save(tmp_path / "sketch.json")
    assert file_to_sketch(tmp_path / "sketch.json").to_dict() == wasteful.to_dict()
