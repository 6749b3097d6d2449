"""A drawing before it is placed on paper, and its file format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import PathLike, check_format, parse_json, read_bytes, reading, write_json
from pib_core.strokes import checked_strokes

FORMAT, VERSION = "pib-sketch", 1
EDGE_TOLERANCE = 1e-3  # Other programs round their coordinates.


@dataclass(frozen=True, eq=False)
class Sketch:
    """Strokes in drawing order, in units of the picture's longer side, from the top left, y down.

    `stroke_pens` holds an index into `pens` for each stroke; both are empty for a single pen.
    `true_size` is the longer side in metres where the source states one.
    """

    size: Sequence[float]
    strokes: Sequence[Array]
    pens: Sequence[str] = ()
    stroke_pens: Sequence[int] = ()
    true_size: float | None = None
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        size = finite_array(self.size, (2,), "the sketch's size")
        if size.min() <= 0 or size.max() > 1 + EDGE_TOLERANCE:
            raise InputError(f"the sketch's size must be above 0 and at most 1, not {self.size}")
        strokes = checked_strokes(self.strokes)
        if strokes:
            points = np.concatenate(strokes)
            if points.min() < -EDGE_TOLERANCE or (points > size + EDGE_TOLERANCE).any():
                raise InputError(
                    f"the strokes must lie between 0 and the size {size.tolist()}; "
                    "divide pixels by the picture's longer side"
                )
        if self.stroke_pens and (
            len(self.stroke_pens) != len(strokes)
            or not set(self.stroke_pens) <= set(range(len(self.pens)))
        ):
            raise InputError("stroke_pens must hold an index into pens for each stroke")
        if self.true_size is not None and finite_array(self.true_size, (), "true_size") <= 0:
            raise InputError(f"true_size must be above zero, not {self.true_size}")
        object.__setattr__(self, "size", tuple(size.tolist()))
        object.__setattr__(self, "strokes", strokes)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a pib-sketch file."""
        document = {"format": FORMAT, "version": VERSION, "size": list(self.size)}
        if self.pens:
            document |= {"pens": list(self.pens), "stroke_pens": list(map(int, self.stroke_pens))}
        if self.true_size is not None:
            document["true_size"] = self.true_size
        return document | {"strokes": [stroke.round(7).tolist() for stroke in self.strokes]}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Sketch":
        """Return what `to_dict` has stored. A bad value or format is an InputError."""
        check_format(document, FORMAT, VERSION)
        true_size = document.get("true_size")
        return cls(
            size=document["size"],
            strokes=document["strokes"],
            pens=tuple(map(str, document.get("pens", ()))),
            stroke_pens=tuple(map(int, document.get("stroke_pens", ()))),
            true_size=None if true_size is None else float(true_size),
        )

    def save(self, path: PathLike) -> None:
        """Write a pib-sketch file whole, or raise InputError."""
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> "Sketch":
        """Read a pib-sketch file, or raise InputError."""
        data = read_bytes(path)
        with reading(path):
            return cls.from_dict(parse_json(data))
