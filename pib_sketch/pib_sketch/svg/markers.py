"""Where markers, such as arrowheads, go."""

import math
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_sketch.svg import units
from pib_sketch.svg.context import Context
from pib_sketch.svg.css import PROPERTIES
from pib_sketch.svg.document import Node

DEFAULT_SIZE = 3.0  # stroke widths


def marker_place(marker: Node, points: Array, joint: int, width: float, is_start: bool) -> Array:
    """Return the transform to that point of a stroke, turned and scaled as the marker asks."""
    orient = marker.get("orient")
    before, at, after = points.take([joint - 1, joint, joint + 1], axis=0, mode="clip") @ [1, 1j]
    if orient.startswith("auto"):
        turn = np.angle(sum(step / abs(step) for step in (at - before, after - at) if step))
        turn += math.pi * (is_start and orient == "auto-start-reverse")
    else:
        turn = math.radians(sum(units.numbers(orient)))
    axis = np.exp(1j * turn) * (1.0 if marker.get("markerUnits") == "userSpaceOnUse" else width)
    return np.array([[axis.real, -axis.imag, at.real], [axis.imag, axis.real, at.imag], [0, 0, 1]])


def in_marker(marker: Node, place: Context) -> Context:
    """Return the context of a marker's content, whose reference point lies at the place."""
    length = place.viewport.length
    size = (length(marker.get(name), "", DEFAULT_SIZE) for name in ("markerWidth", "markerHeight"))
    fresh = replace(place, style={**PROPERTIES, "color": place.style["stroke"]})
    inner = fresh.entering(marker).in_viewport(marker, *size)
    reference = np.array([length(marker.get("refX"), "x"), length(marker.get("refY"), "y")])
    shift = place.matrix[:2, 2] - units.moved(reference, inner.matrix)
    return replace(inner, matrix=units.placement(*shift) @ inner.matrix)
