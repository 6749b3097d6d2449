"""The triangles of a build, gathered by the rigid frame that carries them and by their colour."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pib_core.model import RobotModel
from pib_fleet.builds import Build
from pib_view import Patch, skin_of, thinned

MAX_TRIANGLES = 2_000_000  # of all robots, which a laptop's own graphics should manage
FEWEST_TRIANGLES = 150  # of one robot


def look_of(build: Build, robots: int, is_rigid: bool) -> list[tuple[int, Patch]]:
    """Return frames with their patches, as fine as a fleet of so many robots can afford.

    If it `is_rigid`, all are in frame 0, with the joints at home.
    """
    most, at_home = max(MAX_TRIANGLES // robots, FEWEST_TRIANGLES), build.frames(build.home[None])
    placed = []
    for link, patches in _patches(build.model, most).items():
        frame, pose = build.anchor_of(link)
        frame, pose = (0, at_home[frame, 0] @ pose) if is_rigid else (frame, pose)
        placed += [(frame, patch.moved(pose)) for patch in patches]
    if base := build.base:
        for link, patches in _patches(base, most).items():
            pose = build.base_pose @ base.pose(link, base.anatomy.home)
            placed += [(0, patch.moved(pose)) for patch in patches]
    alike: dict[tuple[int, tuple[int, ...], bool], list[Patch]] = {}
    for frame, patch in placed:
        alike.setdefault((frame, patch.rgb, patch.is_from_file), []).append(patch)
    return [(frame, _joined(patches)) for (frame, *_), patches in alike.items()]


@lru_cache(maxsize=16)
def _patches(model: RobotModel, most: int) -> Mapping[str, Sequence[Patch]]:
    patches = skin_of(model).patches
    if sum(len(patch.faces) for on in patches.values() for patch in on) <= most:
        return patches
    # Only what is from a file gets thinned, but here the rounded edges of plain shapes must go too.
    sharp = {link: [replace(it, is_from_file=True) for it in on] for link, on in patches.items()}
    return thinned(sharp, most)


def _joined(patches: Sequence[Patch]) -> Patch:
    starts = np.cumsum([0, *(len(patch.vertices) for patch in patches[:-1])])
    faces = np.concatenate([it.faces + start for it, start in zip(patches, starts, strict=True)])
    return replace(patches[0], vertices=np.vstack([it.vertices for it in patches]), faces=faces)
