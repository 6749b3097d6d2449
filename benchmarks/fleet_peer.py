"""pybullet-fleet's side of the fleet benchmark. It runs in that package's own environment."""

import tempfile
from pathlib import Path
from typing import Any

import pybullet_fleet as peer
from pybullet_fleet.action import DropAction, MoveAction, PickAction, WaitAction
from pybullet_fleet.agent_manager import AgentManager
from pybullet_fleet.sim_object import ShapeParams, SimObject, SimObjectSpawnParams
from pybullet_fleet.types import CollisionMode, SpatialHashCellSizeMode

from benchmarks.fleet_errand import ASIDE, BOX, DECK, HANDLING, STEP, Errand, serve

CELL = 1.0  # m, of its grid
HOVER = 0.005  # m; a load that lay on the deck would count as a collision with it
FLAT = CollisionMode.NORMAL_2D  # looks in 9 cells instead of 27
TROLLEY = f"""<robot name="trolley"><link name="base_link">
<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="0.5 0.4 {DECK}"/></geometry></collision>
</link></robot>"""


class Peer:
    """Kinematic and headless, without a floor, a monitor or a log; it checks every step."""

    def __init__(self, errand: Errand) -> None:
        self._errand = errand
        self._sim = sim = peer.MultiRobotSimulationCore(
            peer.SimulationParams(
                timestep=STEP,
                target_rtf=0,
                gui=False,
                physics=False,
                monitor=False,
                enable_monitor_gui=False,
                enable_floor=False,
                log_level="error",
                collision_margin=0.0,
                spatial_hash_cell_size_mode=SpatialHashCellSizeMode.CONSTANT,
                spatial_hash_cell_size=CELL,
            )
        )
        manager = AgentManager(sim_core=sim, fleet_controller={"type": "batch_omni"})
        with tempfile.TemporaryDirectory() as folder, sim.batch_spawn():
            (urdf := Path(folder, "trolley.urdf")).write_text(TROLLEY)
            self._robots = manager.spawn_objects_batch(
                [_robot(urdf, *place) for place in (*errand.starts, errand.parked)]
            )[:-1]
            self._boxes = [
                SimObject.from_params(_box(x, y), sim) for x, y in errand.starts if errand.carries
            ]
        sim.initialize_simulation()
        self.step = sim.step_once

    def give_orders(self) -> None:
        on_deck = peer.Pose.from_xyz(0, 0, (DECK + BOX) / 2 + HOVER)
        for index, (robot, way) in enumerate(zip(self._robots, self._errand.ways, strict=True)):
            poses = [peer.Pose.from_xyz(x, y, DECK / 2) for x, y in way]
            if not self._boxes:
                robot.set_path(poses, auto_approach=False, final_orientation_align=False)
                continue
            goal = peer.Pose.from_xyz(way[-1][0], way[-1][1] + ASIDE, BOX / 2)
            actions = [
                WaitAction(duration=HANDLING),
                PickAction(
                    target_object_id=self._boxes[index].body_id,
                    use_approach=False,
                    pick_offset=ASIDE,
                    attach_relative_pose=on_deck,
                ),
                MoveAction(peer.Path(poses), auto_approach=False, final_orientation_align=False),
                WaitAction(duration=HANDLING),
                DropAction(drop_pose=goal, use_approach=False, drop_offset=ASIDE),
            ]
            robot.add_action_sequence(actions)

    def state(self) -> dict[str, Any]:
        poses = [robot.get_pose() for robot in self._robots]
        return {
            "robots": [(pose.x, pose.y, pose.yaw) for pose in poses],
            "boxes": [list(box.get_pose().position) for box in self._boxes],
            "collisions": self._sim.collision_count,
        }


def _robot(urdf: Path, x: float, y: float) -> Any:
    return peer.AgentSpawnParams(
        urdf_path=str(urdf),
        initial_pose=peer.Pose.from_xyz(x, y, DECK / 2),
        mass=0.0,
        collision_mode=FLAT,
        controller={"type": "omni", "max_linear_vel": 1.0, "max_linear_accel": 1.0},
    )


def _box(x: float, y: float) -> Any:
    return SimObjectSpawnParams(
        collision_shape=ShapeParams(shape_type="box", half_extents=[BOX / 2] * 3),
        initial_pose=peer.Pose.from_xyz(x, y + ASIDE, BOX / 2),
        collision_mode=FLAT,
    )


if __name__ == "__main__":
    serve(Peer)
