"""Where the fingers meet an object, and the angles at which they pass it or squeeze it."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_core.joints import FINGERS, PARTS
from pib_core.model import pib_model
from pib_core.objects import ROUND_KINDS, SceneObject

STEP = math.radians(1)
STRETCHES = np.arange(0, 71) * STEP  # within which a fingertip can meet the thumb's
OPPOSITIONS = np.arange(13, 90, 5) * STEP
# The last phalanx as balls (m in its link), the fingertip first.
RADIUS, BALLS = 0.009, np.array([[-0.003, y, 0, 1] for y in (0.039, 0.024, 0.009)])
PINCHING = 4  # thumb to ring finger; the little finger cannot meet the thumb
SQUEEZE = 10  # steps past the contact, which make up for servos that are a few degrees off
CORE = 0.003  # m from an object's middle at which fingertips stop, lest they press on each other
OPPOSED = math.cos(math.radians(40))  # between the thumb's push and a finger's
FOLDED = math.radians(80)


class Touch(NamedTuple):
    """How thumb, index, middle and ring finger of N hands meet an object, in its frame."""

    steps: NDArray[np.intp]  # (N, 4) of STRETCHES at the first contact
    pressing: NDArray[np.bool_]  # (N, 4): the thumb, and the fingers that oppose it
    points: Array  # (N, 4, 3)
    normals: Array  # (N, 4, 3), out of the object
    gaps: Array  # (N, 4, stretches) m between finger and object


@cache
def balls(arm: str) -> tuple[Array, Array]:
    """Return BALLS in the palm: by opposition for the thumb, else by finger; then by stretch."""
    model, stretches = pib_model(), {f"{finger}_{arm}_stretch": STRETCHES for finger in FINGERS}
    to_palm = np.linalg.inv(model.pose(f"palm_{arm}", {}))

    def of(finger: str, angles: Mapping[str, ArrayLike]) -> Array:
        poses = to_palm @ model.pose(f"{finger}_distal_{arm}", {**stretches, **angles})
        return np.asarray((poses @ BALLS.T)[..., :3, :]).swapaxes(-1, -2)

    thumb = of("thumb", {f"thumb_{arm}_opposition": OPPOSITIONS[:, None]})
    return thumb, np.array([of(finger, {}) for finger in FINGERS[1:PINCHING]])


def surface_distance(thing: SceneObject, points: Array) -> Array:
    """Return how far (m) points in an object's frame are outside it; inside is negative."""
    beyond = np.abs(points) - thing.size / 2
    if thing.kind in ROUND_KINDS:
        outward = np.sqrt(points[..., 0] ** 2 + points[..., 1] ** 2) - thing.size[0] / 2
        beyond = np.stack([outward, beyond[..., 2]], axis=-1)
    outside = np.sqrt(np.einsum("...i,...i", clipped := beyond.clip(0), clipped))
    return np.asarray(outside + beyond.max(axis=-1).clip(max=0))


def touch(arm: str, thing: SceneObject, in_palm: Array, oppositions: NDArray[np.intp]) -> Touch:
    """Close each finger until it meets an object at (N, 4, 4) poses in the palm."""
    thumb, others = balls(arm)
    paths = np.concatenate(
        [thumb[oppositions, None], np.broadcast_to(others, (len(in_palm), *others.shape))], axis=1
    )
    flat = paths.reshape(len(paths), math.prod(paths.shape[1:4]), 3)
    paths = ((flat - in_palm[:, None, :3, 3]) @ in_palm[:, :3, :3]).reshape(paths.shape)
    distances = surface_distance(thing, paths) - RADIUS
    gaps = distances.min(axis=3)
    steps = (gaps <= 0).argmax(axis=2)
    first = (*np.indices(steps.shape), steps)
    points = paths[(*first, distances[first].argmin(axis=2))]
    slopes = surface_distance(thing, points[..., None, :] + 1e-5 * np.eye(4, 3))
    normals = slopes[..., :3] - slopes[..., 3:]
    normals /= np.linalg.norm(normals, axis=2, keepdims=True).clip(1e-12)
    pressing = steps > 0
    pressing[:, 1:] &= (normals[:, 1:] @ -normals[:, 0, :, None])[..., 0] > OPPOSED
    return Touch(steps, pressing, points - RADIUS * normals, normals, gaps)


def opened_steps(contact: Touch, clearance: Array | float) -> NDArray[np.intp]:
    """Return the (N, 4) last steps before the contact that keep `clearance` (m), or else zero."""
    return np.asarray((contact.gaps < np.reshape(clearance, (-1, 1, 1))).argmax(axis=2) - 1).clip(0)


def squeezed_steps(contact: Touch, width: Array) -> NDArray[np.intp]:
    """Return the (N, 4) steps that press on objects of (N,) widths (m)."""
    last = np.minimum(contact.steps + SQUEEZE, len(STRETCHES) - 1)
    too_deep = contact.gaps < np.minimum(CORE - width / 2, -CORE)[:, None, None]
    return np.asarray(np.where(too_deep.any(axis=2), too_deep.argmax(axis=2), last).clip(max=last))


def hand_angles(
    oppositions: NDArray[np.intp], steps: NDArray[np.intp], pressing: NDArray[np.bool_], idle: Array
) -> Array:
    """Return a hand's (N, 6) angles (rad); those that do not press are at (N, 5) `idle`."""
    stretches = np.where(pressing, STRETCHES[steps], idle[:, :PINCHING])
    return np.column_stack([OPPOSITIONS[oppositions], stretches, idle[:, PINCHING]])


def present_touch(thing: SceneObject, angles: Array) -> Touch:
    """Return how a hand at these six angles holds an object: `pressing` are those that touch it."""
    opposition = np.abs(OPPOSITIONS - angles[0]).argmin(keepdims=True)
    contact = touch(thing.held_by, thing, thing.pose[None], opposition)
    beyond = angles[1 : PINCHING + 1] - STRETCHES[contact.steps]
    return contact._replace(
        pressing=(contact.steps > 0) & (beyond > -STEP) & (beyond < 2 * SQUEEZE * STEP)
    )


def pressing_motors(thing: SceneObject, angles: Array) -> list[str]:
    """Return the motors that hold an object, of a hand at these six angles."""
    motors = PARTS[f"{thing.held_by}_hand"][1:]
    if thing.kind == "pen":
        return list(motors[1:])
    return [motors[index] for index in np.flatnonzero(present_touch(thing, angles).pressing[0])]
