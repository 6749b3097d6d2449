"""Grasps that fit an object's shape and that an arm can reach, before any collision check."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.joints import FINGERS, PARTS
from pib_core.model import rotation_about
from pib_core.objects import ROUND_KINDS, SceneObject
from pib_core.rotations import rotation_onto
from pib_ik.grasping import fingers
from pib_ik.grasping.reaching import Aims, Reacher

X, Y, Z = np.eye(3)
WIDEST = 0.11  # m that thumb and fingers can span
LEVEL = 0.35  # the most that a closing direction may point up or down, as a sine
# Headings from x towards y: of the way from the left thumb to its fingers, and of those fingers.
HEADINGS = math.radians(-135), math.radians(60)
FINGERS_AHEAD = math.radians(-100), math.radians(40)
ROLL = math.radians(40)  # the spread of the hand's roll about that way, around palm down
DEPTHS = (0.006, 0.04)  # m from an object's top to the fingertips
TIP_ROOM = 0.014  # m that fingertips need above what the object stands on
CLEARANCES = (0.024, 0.017, 0.011)  # m between an open fingertip and the object
PINCH_WEIGHTS = (0.03, 0.004, 0.05)  # m a radian, about a pinch's side, closing way and up
UPRIGHT_WEIGHTS = (0.2, 0.2, 0.0)
FRICTION_CONE = math.radians(22)  # between a fingertip's normal and the line that joins the tips
OFF_CENTRE = 0.01  # m that this line may pass by the object's centre, seen from above
# The merits' weights follow from which grasps hold on the physics simulator's flawed arms.
SURE_DEPTH, FULL_OPPOSITION = 0.022, math.radians(70)  # beyond which a grasp gets no surer
PLACE_TOLERANCE, UPRIGHT = 0.0003, math.radians(0.5)


@dataclass(frozen=True, eq=False)
class Grasps:
    """N ways in which one hand has an object that stands in its place. Angles are in rad."""

    postures: Array  # (N, 6) of the arm
    in_palm: Array  # (N, 4, 4), the object
    opened: Array  # (N, 6) of the hand
    closed: Array  # (N, 6)
    merits: Array  # (N,) about how many metres of error each forgives

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Grasps":
        return Grasps(*(getattr(self, member.name)[rows] for member in fields(self)))

    def __len__(self) -> int:
        return len(self.postures)


def sample_grasps(reacher: Reacher, thing: SceneObject, count: int, random: Generator) -> Grasps:
    """Try `count` grasps, and return those that work. Raises UnreachableError if none can fit."""
    return (_fists if thing.kind == "pen" else _pinches)(reacher, thing, count, random)


def upright_postures(
    reacher: Reacher, in_palm: Array, places: Array, random: Generator
) -> tuple[Array, NDArray[np.bool_]]:
    """Return postures that stand (N, 4, 4) frames in the palm on (N, 3) places, and which do."""
    poses = np.tile(np.eye(4), (len(places), 1, 1))
    along = -in_palm[:, 1, :2]  # the way that the fingers point, in each frame
    yaws = sign_of(reacher.arm) * random.uniform(*FINGERS_AHEAD, len(places))
    poses[:, :3, :3] = rotation_about(Z, yaws - np.arctan2(along[:, 1], along[:, 0]))
    poses[:, :3, 3] = places
    postures, errors = reacher.solve(
        Aims(poses, in_palm, np.tile(UPRIGHT_WEIGHTS, (len(poses), 1)))
    )
    tolerances = [PLACE_TOLERANCE] * 3 + [UPRIGHT] * 2
    return postures, np.asarray((np.abs(errors[:, :5]) < tolerances).all(axis=1))


def sleeve_angles(arm: str, closed: bool) -> Array:
    """Return the six angles (rad) of a hand that passes a sleeved pen, or holds it."""
    pose = pen_rack.sleeve_fingers(arm, closed)
    return np.array([pose[name] for name in PARTS[f"{arm}_hand"]])


def sign_of(arm: str) -> int:
    """Return the sign of y on an arm's side."""
    return 1 if arm == "left" else -1


def _fists(reacher: Reacher, pen: SceneObject, count: int, random: Generator) -> Grasps:
    """The sleeve has one seat in the fist, and the hand may come from any side."""
    if pen.pose[2, 2] < math.cos(math.radians(15)):
        raise UnreachableError(f"{pen.name} has fallen over; stand it in its rack")
    tool, seat, count = pen_rack.sleeve_tool(reacher.arm), np.eye(4), count // 4
    seat[:3, :3] = rotation_onto(-np.array(tool.axis))
    seat[:3, 3] = tool.tip + seat[:3, 2] * pen.size[2] / 2
    seats, places = np.tile(seat, (count, 1, 1)), np.tile(pen.center, (count, 1))
    postures, reached = upright_postures(reacher, seats, places, random)
    opened, closed = (np.tile(sleeve_angles(reacher.arm, it), (count, 1)) for it in (False, True))
    return Grasps(postures, seats, opened, closed, np.zeros(count))[reached]


def _pinches(reacher: Reacher, thing: SceneObject, count: int, random: Generator) -> Grasps:
    """The thumb's tip against those of some fingers, on two sides that face apart."""
    ways, widths, is_round = _closing_ways(thing, sign_of(reacher.arm), count, random)
    oppositions = random.integers(len(fingers.OPPOSITIONS), size=count)
    offsets, fits = _pinch_frames(reacher.arm, oppositions, widths, random)
    poses, height = np.tile(np.eye(4), (count, 1, 1)), thing.extent[2]
    poses[:, :3, :3] = np.stack([np.cross(ways, Z), ways, np.tile(Z, (count, 1))], axis=2)
    poses[:, :3, :3] = poses[:, :3, :3] @ rotation_about(Y, random.normal(0, ROLL, count))
    deepest = min(DEPTHS[1], max(height - TIP_ROOM, height / 3))
    depths = random.uniform(min(DEPTHS[0], height / 5), deepest, count)
    poses[:, :3, 3] = thing.center + np.outer(height / 2 - depths, Z)
    weights = np.tile(np.multiply(PINCH_WEIGHTS, (1, 1, 0.05 if is_round else 1)), (count, 1))
    postures, errors = reacher.solve(Aims(poses[fits], offsets[fits], weights[fits]))
    near = (np.abs(errors[:, :3]) < 0.003).all(axis=1)
    postures, rows = postures[near], np.flatnonzero(fits)[near]

    in_palm = np.linalg.inv(reacher.palms(postures)) @ thing.pose
    contact = fingers.touch(reacher.arm, thing, in_palm, oppositions[rows])
    clearances = random.choice(CLEARANCES, len(rows))
    idle = random.choice((0.0, fingers.FOLDED), (len(rows), len(FINGERS)))
    opened = fingers.opened_steps(contact, clearances)
    squeezed = fingers.squeezed_steps(contact, widths[rows])
    wide, closed = (
        fingers.hand_angles(oppositions[rows], steps, contact.pressing, idle)
        for steps in (opened, squeezed)
    )
    gaps = np.take_along_axis(contact.gaps, opened[..., None], axis=2)[..., 0]
    room = np.where(contact.pressing, gaps, np.inf).min(axis=1, initial=1.0)
    holds, firmness = _firmness(thing, contact)
    askew = (FULL_OPPOSITION - closed[:, 0]).clip(0)  # Such a thumb twists the object.
    merits = room / 4 + firmness - 0.015 * askew
    return Grasps(postures, in_palm, wide, closed, merits)[holds]


def _closing_ways(
    thing: SceneObject, side: int, count: int, random: Generator
) -> tuple[Array, Array, bool]:
    """Return level (N, 3) ways from thumb to fingers, the widths there, and if all ways do."""
    axes, sizes = thing.pose[:3, :3].T.copy(), thing.size
    if thing.kind in ROUND_KINDS and abs(axes[2, 2]) > 1 - LEVEL**2 / 2:
        headings, is_round = side * random.uniform(*FINGERS_AHEAD, count), True
        widths = np.full(count, sizes[0])
    else:
        if thing.kind in ROUND_KINDS:
            axes[:2] = np.cross(axes[2], Z), Z
        axes, sizes, is_round = np.vstack([axes, -axes]), np.tile(sizes, 2), False
        headings = np.arctan2(axes[:, 1], axes[:, 0])
        usable = (np.abs(axes[:, 2]) < LEVEL) & (sizes <= WIDEST)
        usable &= (side * headings > HEADINGS[0]) & (side * headings < HEADINGS[1])
        choices = random.choice(np.flatnonzero(usable), count) if usable.any() else [0] * count
        headings, widths = headings[choices], np.where(usable, sizes, np.inf)[choices]
    if widths.min() > WIDEST:
        raise UnreachableError(
            f"{thing.name} has no two upright sides within {1000 * WIDEST:g} mm, "
            "which is all that pib's fingers span"
        )
    return rotation_about(Z, headings) @ X, widths, is_round


def _pinch_frames(
    arm: str, oppositions: NDArray[np.intp], widths: Array, random: Generator
) -> tuple[Array, NDArray[np.bool_]]:
    """Return frames in the palm midway between fingertips `widths` apart, and which there are.

    Their y runs from the thumb to the fingers, and their z towards the back of the hand.
    """
    thumbs, others = (each[..., 0, :] for each in fingers.balls(arm))
    count = len(widths)
    partners = np.eye(3)[random.integers(3, size=(2, count)).clip(0, random.integers(1, 3, count))]
    paths = np.einsum("nf,fsi->nsi", partners.mean(axis=0), others)
    thumb = thumbs[oppositions, random.integers(4, 46, count)]
    misses = np.linalg.norm(paths - thumb[:, None], axis=2) - widths[:, None] - 2 * fingers.RADIUS
    finger = paths[np.arange(count), (misses < 0).argmax(axis=1)]
    way = (finger - thumb) / np.linalg.norm(finger - thumb, axis=1, keepdims=True)
    up = way[:, :1] * way - X
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    frames = np.tile(np.eye(4), (count, 1, 1))
    frames[:, :3] = np.stack([np.cross(way, up), way, up, (finger + thumb) / 2], axis=2)
    return frames, (misses < 0).argmax(axis=1) > 10


def _firmness(thing: SceneObject, contact: fingers.Touch) -> tuple[NDArray[np.bool_], Array]:
    """Return which contacts hold by friction alone, and a merit (m) for how surely."""
    partners = contact.pressing[:, 1:, None]
    count = partners.sum(axis=1).clip(1)
    finger = (contact.points[:, 1:] * partners).sum(axis=1) / count
    normal = (contact.normals[:, 1:] * partners).sum(axis=1)
    line = finger - contact.points[:, 0]
    line, normal = (
        each / np.linalg.norm(each, axis=1)[:, None].clip(1e-9) for each in (line, normal)
    )
    cosines = np.minimum((line * normal).sum(axis=1), -(line * contact.normals[:, 0]).sum(axis=1))
    slant, up, height = np.arccos(cosines.clip(-1, 1)), thing.pose[2, :3], thing.extent[2]
    off_centre = np.abs((np.cross(line, up) * finger).sum(axis=1))
    holds = contact.pressing[:, 0] & partners.any(axis=(1, 2)) & (slant < FRICTION_CONE)
    holds &= (off_centre < OFF_CENTRE) & (np.abs(contact.normals[:, 0] @ up) < LEVEL)
    holds &= np.abs(normal @ up) < LEVEL
    depth = height / 2 - np.maximum(finger @ up, contact.points[:, 0] @ up)
    merits = depth.clip(max=SURE_DEPTH) + 0.003 * (count[:, 0] > 1) - 0.02 * slant - off_centre / 2
    return holds, merits
