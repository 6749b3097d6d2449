"""All robots of one build in the scene."""

import numpy as np
import viser

from pib_core.arrays import Array
from pib_fleet.builds import Build
from pib_fleet.tables import Indices, level_poses
from pib_fleet.view.instances import Instances, Placings
from pib_fleet.view.looks import look_of
from pib_fleet.world import World

COLLISION_COLOR, COLLISION_SHARE = np.array([255, 40, 20]), 0.75


class Crowd:
    """One batch for each rigid frame and colour. Until a joint moves, the build is one frame."""

    def __init__(self, scene: viser.SceneApi, name: str, world: World, robots: Indices) -> None:
        self._scene, self._name, self._world, self._robots = scene, name, world, robots
        self._build: Build = world.builds[robots[0]]
        self._root = scene.add_frame(name, show_axes=False)
        self._batches: list[tuple[int, Instances]] = []  # with their frames
        self._poses, self._marked = np.full(1, np.nan), np.zeros(1, bool)  # as last shown
        self._dress(is_rigid=True)
        corners = np.vstack([batch.patch.vertices for _, batch in self._batches])
        self.height = float(corners[:, 2].max())  # m, with its joints at home
        self.radius = float(np.hypot(*corners.T[:2]).max())

    def show(self, is_colliding: np.ndarray) -> None:
        """Show them where they are. `is_colliding` has a truth for each robot of the fleet."""
        build, robots = self._build, self._robots
        joints = self._world.solids.after[robots, : len(build.home)]
        if self._is_rigid and (joints != build.home).any():
            self._root.remove()
            self._root = self._scene.add_frame(self._name, show_axes=False)
            self._dress(is_rigid=False)
        poses: Array = level_poses(self._world.states[None, robots, :3])
        if not self._is_rigid:
            poses = poses @ build.frames(joints)
        marked = is_colliding[robots, None]
        is_new = (poses != self._poses).any(axis=(1, 2, 3)) | (marked != self._marked).any()
        self._poses, self._marked = poses, marked
        wxyzs, positions = (
            each.reshape(len(poses), len(robots), -1)
            for each in Placings.of(poses.reshape(-1, 4, 4))
        )
        for frame, batch in self._batches:
            if not is_new[frame]:
                continue
            rgb = np.array(batch.patch.rgb)
            if marked.any():
                red = (rgb + COLLISION_SHARE * (COLLISION_COLOR - rgb)).astype(int)
                rgb = np.where(marked, red, rgb)
            batch.show(Placings(wxyzs[frame], positions[frame]), rgb)

    def remove(self) -> None:
        """Take them out of the scene."""
        self._root.remove()

    def _dress(self, is_rigid: bool) -> None:
        look = look_of(self._build, len(self._world.names), is_rigid)
        self._is_rigid, self._poses = is_rigid, np.full(1, np.nan)
        self._batches = [
            (frame, Instances(self._scene, f"{self._name}/{frame}_{number}", patch))
            for number, (frame, patch) in enumerate(look)
        ]
