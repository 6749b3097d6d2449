"""The visual mode on the physics simulator without ROS, where the hand's true place is known."""

from dataclasses import replace

import numpy as np

from pib_core import UnreachableError
from pib_core.joints import HOME, MOTORS
from pib_core.plan_settings import PlanSettings
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_sim import PhysicsSimulator
from tests.dense_check import drawing_scene

PERIOD, SETTLING_TIME, FRAME_TIME = 0.02, 0.4, 0.3  # s
PACE = SpeedLimits(PlanSettings.joint_speed, PlanSettings.joint_acceleration)


class SimulatedRobot:
    """A `SeeingRobot` with a closed left fist."""

    def __init__(self, flaws):
        self.simulator = PhysicsSimulator(flaws)
        self._scene = replace(drawing_scene(), joints=HOME)
        self._seconds, self.seen_errors = 0.0, []
        self.move_blindly(Target("fingers", closure=1.0))

    def scene(self):
        return self._scene

    def move(self, find):
        destination = find(self._scene)
        if destination.problem:
            raise UnreachableError(destination.problem)
        motion = plan_route(destination, PACE)
        for positions in motion.sample(np.arange(0, motion.duration + SETTLING_TIME, PERIOD))[0]:
            self._scene = self._scene.moved(motion.joint_names, positions)
            self.simulator.step(self._scene.positions(MOTORS), PERIOD)
            self._seconds += PERIOD

    def move_blindly(self, target):
        self.move(lambda scene: solve_target(scene, target))

    def look(self):
        self._seconds += FRAME_TIME
        return self.simulator.camera()

    def now(self):
        return self._seconds

    def report(self, destination, looks):
        self.seen_errors.append(destination.errors(self._scene.positions(destination.names))[0])

    def true_pose(self, link):
        return self._scene.model.pose(link, self.simulator._angles())

    def true_error(self, target):
        """Return how far (m) the hand holds the pen frame from a target in base_link."""
        return float(np.linalg.norm((self.true_pose("pen_fist_left") - target.pose)[:3, 3]))


def targets_above_the_paper(count, seed):
    places = np.random.default_rng(seed).uniform((0.24, 0.02, 0.69), (0.38, 0.24, 0.76), (count, 3))
    return [Target(pose=np.c_[np.eye(4, 3), np.r_[place, 1]]) for place in places]
