"""What a robot looks like: coloured triangles on each link, few enough for any browser."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import PibError
from pib_core.kinematics import pose_with_z_along
from pib_core.link_meshes import pieces_of
from pib_core.model import JointModel, RobotModel, Shape
from pib_view.scene.meshes import coarsened, mesh_of

MAX_TRIANGLES = 150_000  # of a whole robot
FINEST_CELL = 0.002  # of the largest patch's size
STAND_IN_RADIUS = 0.035  # of the robot's length


@dataclass(frozen=True, eq=False)
class Patch:
    """Triangles of one colour. Those from a file have sharp edges, and may face either way."""

    vertices: Array
    faces: NDArray[np.int64]
    rgb: tuple[int, ...]
    is_from_file: bool = True

    def moved(self, pose: Array) -> "Patch":
        """Return the patch in the frame in which its own has this (4, 4) pose."""
        return replace(self, vertices=self.vertices @ pose[:3, :3].T + pose[:3, 3])


Patches = Mapping[str, Sequence[Patch]]  # by link


@dataclass(frozen=True, eq=False)
class Skin:
    """`joints` carry links that the model lacks. `faults` say which meshes were replaced."""

    patches: Patches
    joints: Sequence[JointModel] = ()
    faults: Sequence[str] = ()


def skin_of(model: RobotModel) -> Skin:
    """Return a model's visuals. Where they cannot be read: collision shapes, or else rods."""
    patches, faults = {}, []
    has_visuals = any(link.visuals for link in model.links.values())
    for name, link in model.links.items():
        # pib's URDF shows one fixed pen, but a job may use either hand and either grip.
        if (model.is_pib and name.startswith("pen_")) or (has_visuals and not link.visuals):
            continue
        for shapes in filter(None, (link.visuals, link.collisions, _rods(model, name))):
            try:
                patches[name] = patches_of(shapes)
                break
            except PibError as error:
                faults += [str(error)] * (shapes is link.visuals)
    return Skin(thinned(patches), faults=faults)


def patches_of(shapes: Iterable[Shape]) -> list[Patch]:
    """Return shapes as triangles in their link. Raises PibError if a mesh cannot be read."""
    patches: list[Patch] = []
    plain: dict[tuple[int, ...], list[Shape]] = {}
    for shape in shapes:
        if shape.kind == "mesh":
            for piece in pieces_of(shape):
                patch = Patch(piece.vertices, piece.faces, _rgb(piece.rgba))
                patches.append(patch.moved(shape.origin))
        else:
            plain.setdefault(_rgb(shape.rgba), []).append(shape)
    return patches + [Patch(*mesh_of(group), rgb, False) for rgb, group in plain.items()]


def thinned(patches: Patches, most: int = MAX_TRIANGLES) -> Patches:
    """Return the patches with at `most` so many triangles from files, all equally fine."""

    def count(counted: Patches) -> int:
        return sum(len(it.faces) for link in counted.values() for it in link if it.is_from_file)

    def on_grid(patch: Patch) -> Patch:
        if not patch.is_from_file:
            return patch
        vertices, faces = coarsened(patch.vertices, patch.faces, cell)
        return replace(patch, vertices=vertices, faces=faces)

    sizes = (np.ptp(it.vertices, axis=0).max() for link in patches.values() for it in link)
    cell = max(FINEST_CELL * max(sizes, default=0.0), 1e-6)
    while count(patches) > most:
        patches = {
            name: [patch for patch in map(on_grid, link) if len(patch.faces)]
            for name, link in patches.items()
        }
        cell *= max(math.sqrt(count(patches) / most), 1.3)
    return patches


def rod(start: Array, end: Array, radius: float, rgba: tuple[float, ...] = Shape.rgba) -> Shape:
    """Return a cylinder between two distinct points (m)."""
    length = math.dist(start, end)
    origin = pose_with_z_along(tuple((end - start) / length)).copy()
    origin[:3, 3] = (start + end) / 2
    return Shape("cylinder", (radius, length), origin, rgba)


def _rods(model: RobotModel, link: str) -> tuple[Shape, ...]:
    """A ball at the link's own joint, and a rod to each next one."""
    steps = {joint: joint.origin[:3, 3] for joint in model.joints.values()}
    radius = STAND_IN_RADIUS * (min(sum(map(np.linalg.norm, steps.values())), 1.0) or 1.0)
    ends = [end for joint, end in steps.items() if joint.parent == link and end.any()]
    rods = (rod(np.zeros(3), end, 0.7 * float(radius)) for end in ends)
    return Shape("sphere", (float(radius),), np.eye(4)), *rods


def _rgb(rgba: Sequence[float]) -> tuple[int, ...]:
    return tuple(round(255 * min(max(channel, 0), 1)) for channel in rgba[:3])
