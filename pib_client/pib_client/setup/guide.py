"""The steps of `pib setup`: first each motor's direction, then its zero and its scale."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pib_client.cli.reach import directions
from pib_client.cli.terminal import warn
from pib_client.session import Session
from pib_client.setup.fit import MotorFit
from pib_client.setup.questions import Landmark, ask, choose, direction_of, landmarks_of
from pib_core.errors import RobotError, UnavailableError
from pib_core.joints import HANDS, PARTS
from pib_core.model import RobotModel
from pib_core.profile import MotorSetup
from pib_core.ros.client import Checks
from pib_core.trajectory import single_point
from pib_ik.drawing import Workspace, reachable_sheet

NUDGE, NUDGE_SPEED = math.radians(5), math.radians(6)  # rad, and rad/s on average
HAND_FACTOR = 3  # A tendon's slack hides a small move.
OPEN_HAND = math.radians(90)  # A finger's motor opens it at one end of its travel.
POSE_SPEED = 0.3  # of the usual speed
LARGEST_TRIM = 60  # deg at a time
WORST_MISFIT = math.radians(5)
STATUS_TIMEOUT = 30.0  # s
AGAIN, NEITHER = "repeat", "neither"


class Guide:
    """Saves after every answer, so that an interrupted run loses nothing."""

    def __init__(self, session: Session, arm: str) -> None:
        self._session, self._arm = session, arm
        self._parts = [part for part in PARTS if part.startswith(arm)]
        status = session.diagnosis(STATUS_TIMEOUT)
        if status.level != status.OK:
            raise UnavailableError(status.message)
        self._faults = {entry.key: entry.value for entry in status.values}
        self._profile = session.profile()

    def run(self) -> None:
        """Ask and move until all is known. Raises RobotError if no arm is usable then."""
        before = self._profile.motors
        motors = [motor for part in self._parts for motor in PARTS[part]]
        for motor in (motor for motor in motors if motor in self._faults):
            warn([f"{motor} {self._faults[motor]}"])
        motors = [motor for motor in motors if motor not in self._faults]
        unknown = [motor for motor in motors if motor not in before]
        print(
            "Connected. pib will now move one joint at a time, a few degrees and slowly.\n"
            "Left and right are pib's own. Ctrl-C stops it, and your answers so far are kept."
        )
        ask("Take any pen and board away, keep a hand's width free around pib, and press Enter.")
        for motor in unknown or motors:
            self._find_direction(motor)
        for part in self._parts:
            if all(motor in self._profile.motors and motor in motors for motor in PARTS[part]):
                self._find_zeros_and_scales(part)
        self._conclude(before)

    def _find_direction(self, motor: str) -> None:
        angles = self._session.commanded_joints()
        start, direction = angles[motor], direction_of(motor, angles)
        joint = self._model().joints[motor]
        lower, upper = joint.lower, joint.upper
        nudge = min(NUDGE * (HAND_FACTOR if motor in HANDS else 1), (upper - lower) / 2)
        rises = start < (lower + upper) / 2
        choices = [*sorted((direction.rising, direction.falling)), NEITHER, AGAIN]
        answer = AGAIN
        while answer == AGAIN:
            start = self._session.commanded_joints()[motor]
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
        self._save({motor: MotorSetup(sign, zero, known.scale if known else 1.0)})
        if not as_assumed:
            print(f"{motor} is reversed; the profile now allows for that.")

    def _find_zeros_and_scales(self, part: str) -> None:
        name = part.replace("_", " ")
        print(
            f"\nTo find how far the motors of the {name} really turn, pib takes it slowly to poses "
            "that you can judge.\nWithout this, "
            + ("the fist does not close." if "hand" in part else "it may be off by a third.")
            + (" The arm needs room on all sides." if "arm" in part else "")
        )
        if choose("Do that now?", ["yes", "no"]) == "no":
            return
        ranges, likely_scale = self._session.motors(), 1.0
        fits = {m: MotorFit(m, self._profile.motors[m], ranges.range(m)) for m in PARTS[part]}
        landmarks = landmarks_of(part)
        for landmark in landmarks:
            chosen = {motor: fits[motor] for motor in landmark.motors}
            # Neighbours mostly have the same kind of servo, but a thumb is not built like a finger.
            is_thumb = landmark.motors[0].startswith("thumb")
            try:
                self._visit(landmark, chosen, 1.0 if is_thumb else likely_scale)
            finally:
                self._save({motor: fit.setup for motor, fit in chosen.items()})
            if (scale := chosen[landmark.motors[0]].setup.scale) != 1 and not is_thumb:
                likely_scale = scale
        for motor, fit in fits.items():
            if fit.misfit > WORST_MISFIT and motor not in HANDS:
                warn([f"the answers for {motor} disagree; check its horn, and run this again"])
        self._go_to(dict.fromkeys(PARTS[part], 0.0))

    def _visit(self, landmark: Landmark, fits: Mapping[str, MotorFit], likely_scale: float) -> None:
        angle = landmark.pose[landmark.motors[0]]
        tries = {motor: fit.first_try(angle, likely_scale) for motor, fit in fits.items()}
        self._save(tries)
        self._go_to(landmark.pose)
        while missing := _ask_for_turn(landmark):
            last = {motor: setup.to_motor(angle) for motor, setup in tries.items()}
            tries = {
                motor: fit.next_try(angle, last[motor], missing) for motor, fit in fits.items()
            }
            if all(math.isclose(tries[motor].to_motor(angle), last[motor]) for motor in fits):
                print("The motor cannot turn further; its range in Cerebra ends here.")
                if landmark.motors[0] not in HANDS:
                    return
                break  # As far as a finger goes is what open or closed will mean.
            self._save(tries)
            self._creep(dict.fromkeys(fits, angle))
        for motor, fit in fits.items():
            fit.confirm(angle, tries[motor].to_motor(angle))

    def _go_to(self, pose: Mapping[str, float]) -> None:
        point = single_point(self._model().clipped(pose))
        self._session.run_trajectory(point, approach=True, speed=POSE_SPEED, checks=Checks.NO_BOARD)

    def _conclude(self, before: Mapping[str, MotorSetup]) -> None:
        found = self._profile.motors
        for key in self._profile.calibrations:
            if any(before.get(m) != found.get(m) for m in PARTS[f"{key.partition('_')[0]}_arm"]):
                warn([f"the calibration {key} no longer fits; run `pib calibrate` again"])
        ready = [arm for arm in ("left", "right") if found.keys() >= set(PARTS[f"{arm}_arm"])]
        if not ready or (self._arm and self._arm not in ready):
            raise RobotError("an arm's motor is still left out; mend that and run this again")
        if self._profile.arm not in ready:
            self._change_profile(arm=ready[0])
        reversed_motors = [motor for motor, setup in found.items() if setup.sign < 0]
        print(f"\nSaved. Reversed motors: {', '.join(reversed_motors) or 'none'}.")
        for arm in ready:
            self._place_paper(arm)

    def _place_paper(self, arm: str) -> None:
        """Servos that turn less than they are told leave part of the usual sheet out of reach."""
        setup, model = self._profile.drawing_setup(arm), self._model()
        sheet = reachable_sheet(Workspace(setup, model=model))
        if sheet is None:
            warn([f"the {arm} arm reaches no paper; check its motors' ranges in Cerebra"])
            return
        if sheet != setup.paper and setup.calibration is None:
            self._change_profile(papers={**self._profile.papers, setup.key: sheet})
        print(*directions(self._profile.drawing_setup(arm).paper, setup, model, False), sep="\n")

    def _model(self) -> RobotModel:
        """From our own profile, since the executor's description may lag behind its last change."""
        return self._session.motors().model(self._profile)

    def _creep(self, goals: Mapping[str, float]) -> None:
        """Move slowly. While signs or scales are unknown, the robot's own shapes mean nothing."""
        angles, joints = self._session.commanded_joints(), self._session.model().joints

        def speed(motor: str) -> float:
            wanted = NUDGE_SPEED * (HAND_FACTOR if motor in HANDS else 1)
            return min(wanted, joints[motor].velocity / 2)  # The peak is half as much again.

        seconds = max(abs(goal - angles[motor]) / speed(motor) for motor, goal in goals.items())
        point = single_point(goals, max(seconds, 0.1))
        self._session.run_trajectory(point, checks=Checks.BOXES_ONLY)

    def _save(self, changes: Mapping[str, MotorSetup | None]) -> None:
        motors = {**self._profile.motors, **changes}
        self._change_profile(motors={motor: setup for motor, setup in motors.items() if setup})

    def _change_profile(self, **fields: Any) -> None:
        self._profile = replace(self._profile, **fields)
        self._session.save_profile(self._profile)


def _ask_for_turn(landmark: Landmark) -> float:
    """Return by how much (rad) the joint's angle must rise, as the user judges it."""
    while answer := ask(
        f"Press Enter if {landmark.statement}; "
        f"if not, type degrees to turn it {landmark.rising}, as 2 or -2:"
    ):
        with suppress(ValueError):
            degrees = float(answer.replace(",", ".").rstrip("°"))
            if abs(degrees) <= LARGEST_TRIM:
                return math.radians(degrees)
        print(f"Please type a number from -{LARGEST_TRIM} to {LARGEST_TRIM}.")
    return 0.0
