"""A test aid for `pib setup` without ROS or real time: the real gate, and motors that obey."""

from types import SimpleNamespace

from pib_core.joints import MOTORS, STOCK_START_POSE
from pib_core.motors import STOCK_RANGE, Motors
from pib_core.profile import MotorSetup, Profile
from pib_core.trajectory import angles_at
from pib_ik.motion.gate import Gate, Request
from pib_ik.motion.planner import SpeedLimits
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.server.messages import checks_from_msg
from pib_ik.world import Scene
from pib_interfaces.action import RunTrajectory


class Bench:
    """The guide's session, the gate's robot and the owner's pib in one. `build` is the truth."""

    def __init__(self, build):
        self.build, self.shafts, self.saved = build, dict(STOCK_START_POSE), Profile()

    def joints(self):
        return {name: self.build[name].to_joint(shaft) for name, shaft in self.shafts.items()}

    def wait_until_still(self, quiet):
        pass

    def diagnosis(self, timeout):
        return SimpleNamespace(level=0, OK=0, values=[])

    def profile(self):
        return self.saved

    def save_profile(self, profile):
        self.saved = profile

    def motors(self):
        return Motors(True, ranges=dict.fromkeys(MOTORS, STOCK_RANGE))

    def model(self):
        return self.motors().model(self.saved)

    def commanded_joints(self):
        return {name: self._setup(name).to_joint(shaft) for name, shaft in self.shafts.items()}

    def run_trajectory(self, point, checks, approach=False, speed=1.0):
        request = Request(checks_from_msg(RunTrajectory.Goal(checks=checks), point))
        if approach:
            target = Target("joints", joint_names=point.joint_names, positions=point.positions[0])
            Gate(self).move(request, lambda scene: solve_target(scene, target), SpeedLimits(1, 1))
        else:
            Gate(self).play(request, point)

    def scene(self, fresh=False):
        unknown = self.motors().unknown_joints(self.saved)
        return Scene(self.model(), self.commanded_joints(), profile=self.saved, unknown=unknown)

    def follow(self, trajectory, cancel_when):
        for name, angle in angles_at(trajectory, trajectory.duration).items():
            self.shafts[name] = self._setup(name).to_motor(angle)

    def is_stopped(self):
        return False

    def drawing(self):
        return None

    def check_not_drawing_with(self, joints):
        pass

    def _setup(self, name):
        return self.saved.motors.get(name, MotorSetup())
