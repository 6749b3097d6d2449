"""A timed joint trajectory, and its file format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import PathLike, check_format, parse_json, read_bytes, reading, write_json
from pib_core.joints import grip_pose
from pib_core.paper import Paper, Tool
from pib_core.pen_rack import fingers_for
from pib_core.strokes import checked_strokes

FORMAT, VERSION = "pib-trajectory", 1


@dataclass(frozen=True, eq=False)
class Drawing:
    """What a trajectory draws. The pen is down between two points that are both marked down."""

    pen_down: NDArray[np.bool_]
    strokes: Sequence[Array]  # m right of and up from the paper's centre
    tool: Tool
    paper: Paper


@dataclass(frozen=True, eq=False)
class Trajectory:
    """N points of M joints in seconds and radians, joined by cubic Hermite curves.

    In a drawing with several pens, `metadata["pens"]` lists `{"name": ..., "time": ...}` for each.
    At each of those times the arm is at rest with the pen lifted.
    """

    joint_names: Sequence[str]
    times: Array
    positions: Array
    velocities: Array
    metadata: Mapping[str, Any] = field(default_factory=dict)
    drawing: Drawing | None = None

    def __post_init__(self) -> None:
        names = tuple(map(str, self.joint_names))
        if not names or len(set(names)) != len(names):
            raise InputError("joint_names must name at least one joint, and each only once")
        times = finite_array(self.times, (None,), "times")
        if not len(times) or times[0] < 0 or (np.diff(times) <= 0).any():
            raise InputError("times must start at zero or later and rise from point to point")
        object.__setattr__(self, "joint_names", names)
        object.__setattr__(self, "times", times)
        for name in ("positions", "velocities"):
            values = finite_array(getattr(self, name), (len(times), len(names)), name)
            object.__setattr__(self, name, values)
        if self.drawing is not None and self.drawing.pen_down.shape != times.shape:
            raise InputError(f"pen_down must have a flag for each of the {len(times)} points")

    @property
    def duration(self) -> float:
        """The time (s) of the last point."""
        return float(self.times[-1])

    def sample(self, times: ArrayLike) -> tuple[Array, Array]:
        """Return (..., M) positions and velocities. Times outside the trajectory take its ends."""
        at = np.clip(np.asarray(times, dtype=float), self.times[0], self.times[-1])
        start = np.clip(
            np.searchsorted(self.times, at, "right") - 1, 0, max(len(self.times) - 2, 0)
        )
        end = np.minimum(start + 1, len(self.times) - 1)
        span = np.where(end > start, self.times[end] - self.times[start], 1.0)[..., None]
        elapsed = (at - self.times[start])[..., None]
        origin, leaving, arriving = (
            self.positions[start],
            self.velocities[start],
            self.velocities[end],
        )
        slope = (self.positions[end] - origin) / span
        square = (3 * slope - 2 * leaving - arriving) / span
        cube = (leaving + arriving - 2 * slope) / span**2
        return (
            origin + elapsed * (leaving + elapsed * (square + elapsed * cube)),
            leaving + elapsed * (2 * square + 3 * elapsed * cube),
        )

    def peak_rates(self) -> tuple[Array, Array]:
        """Return each joint's top speed (rad/s) and acceleration (rad/s2) on the N - 1 curves."""
        spans, rises = np.diff(self.times)[:, None], np.diff(self.positions, axis=0)
        return peak_rates(spans, rises, self.velocities[:-1], self.velocities[1:])

    def named(self, positions: Array) -> dict[str, Array]:
        """Split (..., M) positions by joint name, as forward kinematics takes them."""
        return dict(zip(self.joint_names, np.moveaxis(positions, -1, 0), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a pib-trajectory file."""
        document = {
            "format": FORMAT,
            "version": VERSION,
            "joint_names": list(self.joint_names),
            "metadata": dict(self.metadata),
            "times": self.times.tolist(),
            "positions": self.positions.tolist(),
            "velocities": self.velocities.tolist(),
        }
        if self.drawing is not None:
            document["pen_down"] = self.drawing.pen_down.tolist()
            document["strokes"] = [stroke.tolist() for stroke in self.drawing.strokes]
            document["tool"] = self.drawing.tool.to_dict()
            document["paper"] = self.drawing.paper.to_dict()
        return document

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Trajectory":
        """Return what `to_dict` has stored. A bad value or format is an InputError."""
        check_format(document, FORMAT, VERSION)
        drawing = None
        if "pen_down" in document:
            drawing = Drawing(
                pen_down=finite_array(document["pen_down"], (None,), "pen_down") != 0,
                strokes=checked_strokes(document["strokes"]),
                tool=Tool.from_dict(document["tool"]),
                paper=Paper.from_dict(document["paper"]),
            )
        return cls(
            joint_names=document["joint_names"],
            times=document["times"],
            positions=document["positions"],
            velocities=document["velocities"],
            metadata=dict(document.get("metadata", {})),
            drawing=drawing,
        )

    def save(self, path: PathLike) -> None:
        """Write a pib-trajectory file whole, or raise InputError."""
        write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> "Trajectory":
        """Read a pib-trajectory file, or raise InputError."""
        data = read_bytes(path)
        with reading(path):
            return cls.from_dict(parse_json(data))


def monotone_velocities(times: Array, positions: Array) -> Array:
    """Return velocities from rest to rest with which no joint overshoots its next point."""
    if len(times) < 2:
        return np.zeros_like(positions)
    slopes = np.diff(positions, axis=0) / np.diff(times)[:, None]
    product, total = slopes[:-1] * slopes[1:], slopes[:-1] + slopes[1:]
    harmonic_mean = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
    return np.pad(harmonic_mean, ((1, 1), (0, 0)))


def peak_rates(spans: Array, rises: Array, leaving: Array, arriving: Array) -> tuple[Array, Array]:
    """Return the top speeds and accelerations of cubics, from the velocities at their ends."""
    slope = rises / spans
    first, last = 6 * slope - 4 * leaving - 2 * arriving, 2 * leaving + 4 * arriving - 6 * slope
    turning = np.divide(first, first - last, out=np.zeros_like(first), where=first * last < 0)
    speeds = np.maximum(np.abs(leaving + first * turning / 2), np.abs(arriving))
    return np.maximum(speeds, np.abs(leaving)), np.maximum(np.abs(first), np.abs(last)) / spans


def single_point(angles: Mapping[str, float], time: float = 0.0) -> Trajectory:
    """Return the trajectory that is at rest at these angles (rad) at this time (s)."""
    positions = np.array([list(angles.values())], dtype=float)
    return Trajectory(list(angles), np.array([time]), positions, 0 * positions)


def angles_at(trajectory: Trajectory, time: float) -> dict[str, float]:
    """Return the joints' angles (rad) by name at a time (s)."""
    return dict(zip(trajectory.joint_names, trajectory.sample(time)[0].tolist(), strict=True))


def grip_of(plan: Trajectory) -> dict[str, float]:
    """Return the finger angles (rad) with which the hand of a drawing holds its pen."""
    if plan.metadata.get("model", "pib") != "pib":  # Another arm's pen is fixed to its tip.
        return {}
    grip = plan.metadata.get("grip", "fist")
    return fingers_for(plan.drawing.tool, grip) if plan.drawing else grip_pose("left", grip)
