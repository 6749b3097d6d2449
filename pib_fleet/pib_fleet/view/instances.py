"""Many copies of one mesh, as one node of the scene."""

from itertools import product
from typing import NamedTuple

import numpy as np
import viser
from numpy.typing import ArrayLike
from viser.transforms import SO3

from pib_core.arrays import Array
from pib_view import LINEAR, Patch

_SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
CUBE = Patch(
    np.array(list(product((-0.5, 0.5), repeat=3))),
    _SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3),
    (255, 255, 255),
)


class Placings(NamedTuple):
    """Poses as viser takes them."""

    wxyzs: np.ndarray
    positions: np.ndarray

    @classmethod
    def of(cls, poses: Array) -> "Placings":
        """Return those for (N, 4, 4) poses."""
        wxyzs = SO3.from_matrix(poses[:, :3, :3]).wxyz
        return cls(wxyzs.astype(np.float32), poses[:, :3, 3].astype(np.float32))


class Instances:
    """viser sends only those of its arrays that have changed."""

    def __init__(self, scene: viser.SceneApi, name: str, patch: Patch) -> None:
        self.patch, self._scene, self._name = patch, scene, name
        self._node: viser.BatchedMeshHandle | None = None

    def show(
        self, placings: Placings, colors: ArrayLike | None = None, scales: np.ndarray | None = None
    ) -> None:
        """Show these copies, in one RGB colour or one each, perhaps with (N,) or (N, 3) scales."""
        patch, node = self.patch, self._node
        shades = LINEAR[np.asarray(patch.rgb if colors is None else colors)]
        if node and len(placings.wxyzs):
            node.batched_wxyzs, node.batched_positions = placings
            node.batched_colors, node.batched_scales, node.visible = shades, scales, True
        elif node:
            node.visible = False
        elif len(placings.wxyzs):
            self._node = self._scene.add_batched_meshes_simple(
                self._name,
                patch.vertices,
                patch.faces,
                *placings,
                batched_scales=scales,
                batched_colors=shades,
                lod="off",
                flat_shading=patch.is_from_file,
                side="double" if patch.is_from_file else "front",
            )
