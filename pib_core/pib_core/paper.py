"""The sheet of paper and the pen that draws on it."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, finite_array, unit_vector
from pib_core.errors import InputError
from pib_core.model import RobotModel, pib_model

Vector = tuple[float, ...]

PAPER_SIZES = {
    "A3": (0.420, 0.297),
    "A4": (0.297, 0.210),
    "A5": (0.210, 0.148),
    "A6": (0.148, 0.105),
}
BOARD_RIM = 0.02  # m by which the board is taken to reach past the paper
BOARD_THICKNESS = 0.02  # m


def _vector(values: Array) -> Vector:
    """Round away trigonometry's last digits, so that files read well and equal values compare."""
    return tuple((values.round(12) + 0.0).tolist())


@dataclass(frozen=True)
class Paper:
    """A sheet in base_link, in metres. `right` x `up` points out of it."""

    center: Vector
    right: Vector
    up: Vector
    size: Vector

    def __post_init__(self) -> None:
        right = unit_vector(self.right, "the paper's right")
        up = unit_vector(self.up, "the paper's up")
        if abs(right @ up) > 0.01:
            raise InputError("the paper's right and up must be at a right angle")
        size = finite_array(self.size, (2,), "the paper's size")
        if size.min() <= 0:
            raise InputError(f"the paper's size must be above zero, not {size.tolist()}")
        checked = {
            "center": finite_array(self.center, (3,), "the paper's center"),
            "right": right,
            "up": unit_vector(up - (right @ up) * right, "the paper's up"),
            "size": size,
        }
        for name, values in checked.items():
            object.__setattr__(self, name, _vector(values))

    @property
    def axes(self) -> Array:
        """Rows right, up and the normal."""
        (a, b, c), (d, e, f) = self.right, self.up  # np.cross would take twenty times as long.
        return np.array([self.right, self.up, (b * f - c * e, c * d - a * f, a * e - b * d)])

    def to_base(self, points: ArrayLike) -> Array:
        """Turn (..., 2 or 3) places right of, up from and above the centre into base_link."""
        places = np.asarray(points, dtype=float)
        return np.asarray(places @ self.axes[: places.shape[-1]] + self.center)

    def from_base(self, points: ArrayLike) -> Array:
        """Turn (..., 3) points in base_link into right of, up from and above the centre."""
        return np.asarray((np.asarray(points, dtype=float) - self.center) @ self.axes.T)

    def board(self) -> tuple[Array, Array]:
        """Return the (4, 4) pose and the size of the box that the sheet lies on."""
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = self.axes.T, self.to_base([0, 0, -BOARD_THICKNESS / 2])
        return pose, np.append(np.add(self.size, 2 * BOARD_RIM), BOARD_THICKNESS)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, in metres, as our files hold them."""
        return asdict(self)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Paper":
        """Return what `to_dict` has stored. A bad value is an InputError."""
        return cls(document["center"], document["right"], document["up"], document["size"])


@dataclass(frozen=True)
class Tool:
    """A pen: its tip (m) and the direction from barrel to tip, both in `link`."""

    link: str
    tip: Vector
    axis: Vector

    def __post_init__(self) -> None:
        object.__setattr__(self, "tip", _vector(finite_array(self.tip, (3,), "the tool's tip")))
        object.__setattr__(self, "axis", _vector(unit_vector(self.axis, "the tool's axis")))

    def tip_in_base(
        self, angles: Mapping[str, ArrayLike], model: RobotModel | None = None
    ) -> Array:
        """Return where pib holds the tip, as (..., 3), for one or many values of each joint."""
        pose = (model or pib_model()).pose(self.link, angles)
        return np.asarray(pose[..., :3, :3] @ self.tip + pose[..., :3, 3])

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, in metres, as our files hold them."""
        return asdict(self)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Tool":
        """Return what `to_dict` has stored. A bad value is an InputError."""
        return cls(str(document["link"]), document["tip"], document["axis"])


def default_tool(arm: str, grip: str, model: RobotModel | None = None) -> Tool:
    """Return the pen where the model has it, for "left" or "right" and one of pib's grips."""
    if model and not model.is_pib:
        holder = model.anatomy.arms[model.anatomy.arm_on(arm)]
        return Tool(holder.tip, tuple(holder.pen[:3, 3]), tuple(holder.pen[:3, 2]))
    mount = pib_model().chain(f"pen_{grip}_{arm}")[-1]
    return Tool(mount.parent, tuple(mount.origin[:3, 3]), tuple(mount.origin[:3, 2]))


def default_paper(arm: str, grip: str) -> Paper:
    """Return A4 on a table for the fist, or on an upright easel for the finger."""
    side = 1 if arm == "left" else -1
    if grip == "finger":
        return Paper((0.60, side * 0.20, 0.75), (0, -1, 0), (0, 0, 1), PAPER_SIZES["A4"])
    return Paper((0.30, side * 0.12, 0.62), (0, -1, 0), (1, 0, 0), PAPER_SIZES["A4"])


def parse_paper_size(text: str) -> Vector:
    """Turn a name such as A4, which lies in landscape, or WxH in millimetres into metres."""
    if text.strip().upper() in PAPER_SIZES:
        return PAPER_SIZES[text.strip().upper()]
    number = r"\s*(\d{1,5}(?:\.\d+)?)\s*"
    match = re.fullmatch(rf"{number}[x\u00d7]{number}(?:mm)?\s*", text, re.IGNORECASE)
    if not match or min(map(float, match.groups())) <= 0:
        raise InputError(
            f"{text!r} is not a paper size; give {', '.join(PAPER_SIZES)}, "
            "or WxH in mm such as 200x150"
        )
    return tuple(float(side) / 1000 for side in match.groups())
