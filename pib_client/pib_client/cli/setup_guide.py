"""The steps of `pib setup`: first each motor's direction, then its zero."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from control_msgs.action import FollowJointTrajectory
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import String

from pib_client.cli.setup_questions import Landmark, ask, choose, direction_of, landmarks_of
from pib_client.cli.terminal import warn
from pib_client.motions import move_joints
from pib_client.session import Session
from pib_core.errors import RobotError, UnavailableError
from pib_core.joints import PARTS
from pib_core.model import RobotModel
from pib_core.profile import MotorSetup
from pib_core.ros.messages import joint_trajectory_msg
from pib_core.trajectory import Trajectory

HANDS = PARTS["left_hand"] + PARTS["right_hand"]
NUDGE, NUDGE_SPEED = math.radians(5), math.radians(6)  # rad, and rad/s on average
HAND_FACTOR = 3  # A tendon's slack hides a small move.
OPEN_HAND = math.radians(90)  # A finger's motor opens it at one end of its travel.
POSE_SPEED = 0.2  # of the usual speed
LARGEST_TRIM = 10  # deg at a time
STATUS_TIMEOUT = 30.0  # s
AGAIN, NEITHER = "repeat", "neither"


class Guide:
    """Saves after every answer, so that an interrupted run loses nothing."""

    def __init__(self, session: Session, arm: str) -> None:
        self._session, self._arm = session, arm
        self._parts = [part for part in PARTS if part.startswith(arm)]
        self._troubles = self._await_robot()
        self._profile = session.profile()

    def run(self) -> None:
        before = self._profile.motors
        motors = [motor for part in self._parts for motor in PARTS[part]]
        for motor in (motor for motor in motors if motor in self._troubles):
            warn([f"{motor} {self._troubles[motor]}"])
        motors = [motor for motor in motors if motor not in self._troubles]
        unknown = [motor for motor in motors if motor not in before]
        print(
            "Connected. pib will now move one joint at a time, a few degrees and slowly.\n"
            "Left and right are pib's own. Ctrl-C stops it, and your answers so far are kept."
        )
        ask("Take any pen out, keep a hand's width free around pib, and press Enter.")
        for motor in unknown or motors:
            self._find_direction(motor)
        for part in self._parts:
            if all(motor in self._profile.motors and motor in motors for motor in PARTS[part]):
                self._find_zeros(part)
        self._conclude(before)

    def _await_robot(self) -> dict[str, str]:
        """Return the executor's diagnostic values, or raise the reason why pib is not there."""
        executor = f"{self._session.node.get_namespace()}/executor".lstrip("/")
        topic = self._session.topic(DiagnosticArray, "/diagnostics")
        deadline = time.monotonic() + STATUS_TIMEOUT
        while time.monotonic() < deadline:
            for status in topic.get(STATUS_TIMEOUT, fresh=True).status:
                if status.name != executor:
                    continue
                if status.level != DiagnosticStatus.OK:
                    raise UnavailableError(status.message)
                return {entry.key: entry.value for entry in status.values}
        raise UnavailableError("no executor reports; check that pib's nodes are running")

    def _find_direction(self, motor: str) -> None:
        angles = self._session.joints()
        start, direction = angles[motor], direction_of(motor, angles)
        lower, upper = self._limits(motor)
        nudge = min(NUDGE * (HAND_FACTOR if motor in HANDS else 1), (upper - lower) / 2)
        rises = start < (lower + upper) / 2
        choices = [*sorted((direction.rising, direction.falling)), NEITHER, AGAIN]
        answer = AGAIN
        while answer == AGAIN:
            start = self._session.joints()[motor]
            ask(f"\nWatch the {direction.part} ({motor}), and press Enter.")
            self._creep({motor: start + (nudge if rises else -nudge)})
            answer = choose(direction.question, choices)
            if lower <= start <= upper:
                self._creep({motor: start})
        if answer == NEITHER:
            warn([f"{motor} is left out; check its plug, and in Cerebra which pin it is on"])
            self._save({motor: None})
        else:
            self._learn_direction(motor, as_assumed=(answer == direction.rising) == rises)

    def _learn_direction(self, motor: str, as_assumed: bool) -> None:
        known = self._profile.motors.get(motor)
        if known and as_assumed:
            return
        sign = (known.sign if known else 1) * (1 if as_assumed else -1)
        zero = -sign * OPEN_HAND if motor in HANDS else known.zero if known else 0.0
        self._save({motor: MotorSetup(sign, zero)})
        if not as_assumed:
            print(f"{motor} is reversed; the profile now allows for that.")

    def _find_zeros(self, part: str) -> None:
        name = part.replace("_", " ")
        print(
            f"\nTo find the zeros of the {name}, pib takes it slowly to a pose that you can judge."
            + ("\nThe arm needs room above, ahead and to the side." if "arm" in part else "")
        )
        if choose("Do that now?", ["yes", "no"]) == "yes":
            self._session.require("ik")
            for landmark in landmarks_of(part):
                move_joints(self._session, landmark.pose, POSE_SPEED)
                self._trim(landmark)

    def _trim(self, landmark: Landmark) -> None:
        while answer := ask(
            f"Press Enter if {landmark.statement}; if not, type degrees to turn by, as 2 or -2:"
        ):
            try:
                degrees = float(answer.replace(",", ".").rstrip("°"))
            except ValueError:
                degrees = math.nan
            if abs(degrees) <= LARGEST_TRIM:
                self._shift_zeros(landmark.motors, landmark.pose, math.radians(degrees))
            else:
                print(f"Please type a number from -{LARGEST_TRIM} to {LARGEST_TRIM}.")

    def _shift_zeros(self, motors: Sequence[str], pose: Mapping[str, float], turn: float) -> None:
        if not all((ends := self._limits(m))[0] <= pose[m] + turn <= ends[1] for m in motors):
            print("The motor cannot turn that far; its range in Cerebra may be too narrow.")
            return
        self._creep({motor: pose[motor] + turn for motor in motors})
        known = {motor: self._profile.motors[motor] for motor in motors}
        self._save({m: replace(old, zero=old.zero + old.sign * turn) for m, old in known.items()})

    def _conclude(self, before: Mapping[str, MotorSetup]) -> None:
        found = self._profile.motors
        for key in self._profile.calibrations:
            if any(before.get(m) != found.get(m) for m in PARTS[f"{key.partition('_')[0]}_arm"]):
                warn([f"the calibration {key} no longer fits; run `pib calibrate` again"])
        ready = [arm for arm in ("left", "right") if found.keys() >= set(PARTS[f"{arm}_arm"])]
        if not ready or (self._arm and self._arm not in ready):
            raise RobotError("an arm's motor is still left out; mend that and run this again")
        if self._profile.arm not in ready:
            self._session.save_profile(replace(self._profile, arm=ready[0]))
        reversed_motors = [motor for motor, setup in found.items() if setup.sign < 0]
        print(f"\nSaved. Reversed motors: {', '.join(reversed_motors) or 'none'}.")

    def _limits(self, motor: str) -> tuple[float, float]:
        description = self._session.topic(String, "robot_description", latched=True).get().data
        joint = RobotModel(description).joints[motor]
        return joint.lower, joint.upper

    def _creep(self, goals: Mapping[str, float]) -> None:
        """Move with no check for collisions, which would mean nothing while signs are unknown."""
        angles = self._session.joints()
        seconds = max(
            abs(goal - angles[motor]) / NUDGE_SPEED / (HAND_FACTOR if motor in HANDS else 1)
            for motor, goal in goals.items()
        )
        ends = np.array([[*goals.values()]])
        motion = Trajectory(list(goals), np.array([max(seconds, 0.1)]), ends, 0 * ends)
        action = self._session.action(FollowJointTrajectory, "executor/follow_joint_trajectory")
        action.start(trajectory=joint_trajectory_msg(motion)).result()

    def _save(self, changes: Mapping[str, MotorSetup | None]) -> None:
        motors = {**self._profile.motors, **changes}
        known = {motor: setup for motor, setup in motors.items() if setup}
        self._profile = replace(self._profile, motors=known)
        self._session.save_profile(self._profile)
