"""The shape of pib's hand in both simulators, and when the ideal one grips something."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.joints import FINGERS, MOTORS
from pib_core.model import Shape, pib_model
from pib_core.objects import ROUND_KINDS, SceneObject

# Each phalanx is a capsule. These are its radius and the ends of its axis in its link (m).
RADIUS = 0.009
PHALANGES = {
    "proximal": np.array([[-0.003, 0, 0], [-0.003, 0.048, 0]]),
    "distal": np.array([[-0.003, 0, 0], [-0.003, 0.039, 0]]),
}
FIST = math.radians(55)  # of the middle finger, past which a hand has its pen

POINTS = 7  # that stand for a phalanx
TOUCH = 0.002  # m of a gap that counts as none
CURLED = math.radians(45)
ENCLOSING = 0.012  # m from a thing to the palm and to the fingers that are curled around it


def is_fist(link: str, commands: Array) -> NDArray[np.bool_]:
    """Return whether a link's hand is closed, for (..., 26) commands; True if it is of none."""
    motor = f"middle_{link.rpartition('_')[2]}_stretch"
    return np.asarray(motor not in MOTORS or commands[..., MOTORS.index(motor)] > FIST)


def palm_box(arm: str) -> Shape:
    """Return the plate of a palm. The fingers curl towards its x."""
    return pib_model().links[f"palm_{arm}"].collisions[0]


class Hand:
    """One hand at these joint angles (rad). Things are given in its palm."""

    def __init__(self, arm: str, angles: Mapping[str, float]) -> None:
        model, plate = pib_model(), palm_box(arm)
        self.palm = model.pose(f"palm_{arm}", angles)
        links = [f"{finger}_{part}_{arm}" for finger in FINGERS for part in PHALANGES]
        poses = np.linalg.inv(self.palm) @ [model.pose(link, angles) for link in links]
        axes = np.array([np.linspace(a, b, POINTS) for a, b in PHALANGES.values()] * len(FINGERS))
        points = axes @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]
        self._digits = points.reshape(len(FINGERS), -1, 3)
        self._curled = np.array([angles[f"{each}_{arm}_stretch"] > CURLED for each in FINGERS])
        spread = np.linspace(-0.5, 0.5, POINTS)
        face = np.array([[0.5, y, z] for y in spread for z in spread])
        self._face = face * plate.size + plate.origin[:3, 3]

    def takes(self, thing: SceneObject) -> bool:
        """Whether it is between the thumb and a finger, or in the fist."""
        depths = distances(self._digits, thing)
        thumb, fingers = depths[0] < RADIUS + TOUCH, depths[1:] < RADIUS + TOUCH
        between = distances((self._digits[0][thumb, None] + self._digits[1:][fingers]) / 2, thing)
        ends = np.minimum(depths[0][thumb, None], depths[1:][fingers])
        return bool((between < np.minimum(ends - TOUCH, TOUCH)).any()) or self._encloses(thing)

    def keeps(self, thing: SceneObject) -> bool:
        """Like `takes`, but on any side, as fingers that squeeze pass into the thing."""
        touching = distances(self._digits, thing).min(axis=1) < RADIUS + TOUCH
        return bool(touching[0] and touching[1:].any()) or self._encloses(thing)

    def _encloses(self, thing: SceneObject) -> bool:
        near = distances(self._digits[:, POINTS:], thing).min(axis=1) < RADIUS + ENCLOSING
        is_inside = thing.center[0] > self._face[0, 0]
        is_at_palm = distances(self._face, thing).min() < ENCLOSING
        return bool((near & self._curled)[1:].sum() >= 2 and is_inside and is_at_palm)


def distances(points: Array, thing: SceneObject) -> Array:
    """Return how far (..., 3) points are outside a thing (m). A mesh counts as its box."""
    local = np.abs((points - thing.center) @ thing.pose[:3, :3])
    beyond = local - thing.size / 2
    if thing.kind in ROUND_KINDS:
        radial = np.linalg.norm(local[..., :2], axis=-1) - thing.size[0] / 2
        beyond = np.stack([radial, beyond[..., 2]], axis=-1)
    return np.asarray(np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(None, 0))
