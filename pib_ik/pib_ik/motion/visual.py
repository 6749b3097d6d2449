"""Reaching a pose by sight: look at the marker on the hand, correct, and repeat."""

import math
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.camera import OPTICAL_FRAME, Pixels, camera_matrix, find_markers, hand_marker
from pib_core.errors import InputError, RobotError, TimedOutError
from pib_core.joints import PARTS
from pib_core.motors import check_known
from pib_core.pib_only import check_pib
from pib_ik.correction.estimator import ServoEstimator
from pib_ik.kinematics.solver import Solver
from pib_ik.motion.routes import MARGIN, Router
from pib_ik.motion.target_solver import TargetSolution, TargetSolver, solve_target
from pib_ik.motion.targets import Target, moving_parts
from pib_ik.world.scene import Scene

HEAD = PARTS["head"]
STEEPEST_VIEW = math.radians(55)  # between the marker's normal and the line to the camera
BLIND_MARGIN = 0.03  # m kept from all else until the camera has seen how far off the arm is
HEAD_OFFSETS = np.radians([(-18, 0), (18, 0)])  # pan and tilt; they reveal the head's own errors
HEAD_OFFSET_LOOKS = 20  # after which the head is known well enough to look straight
FRAMES_PER_LOOK = 3  # that may miss the marker before it counts as hidden


class SeeingRobot(Protocol):
    """What the visual mode needs of a robot."""

    def scene(self) -> Scene:
        """Return the scene with the joints as they are commanded now."""

    def move(self, solve: TargetSolver) -> None:
        """Go where `solve` says, through the gate."""

    def look(self) -> Pixels:
        """Return a frame that was taken after the last motion."""

    def now(self) -> float:
        """Return a steady time (s)."""

    def report(self, solution: TargetSolution, looks: int) -> None:
        """Take note of the errors that `solution` gives for where its scene stands."""


def visual_parts(scene: Scene, target: Target) -> list[str]:
    """Return the arm and the head, or raise InputError for a target that cannot be watched."""
    check_pib(scene.model, "the visual mode")
    parts = moving_parts(scene, target)
    if target.mode != "pose" or parts[0] not in ("left_arm", "right_arm"):
        raise InputError("the visual mode works only for the pose of an arm")
    check_known(HEAD, scene.unknown)
    return [*parts, "head"]


class VisualApproach:
    """One motion in the visual mode. What it learns stays in `errors` for the next."""

    def __init__(
        self,
        robot: SeeingRobot,
        errors: ServoEstimator,
        target: Target,
        solver: type[Solver] = Solver,
    ) -> None:
        self._robot, self._errors, self._target, self._solver = robot, errors, target, solver
        self._start = robot.scene()
        arm = visual_parts(self._start, target)[0]
        self._names, self._marker = PARTS[arm], hand_marker(arm.removesuffix("_arm"))
        self._looks = 0

    def run(self, threshold: float, timeout: float) -> None:
        """Return once the hand is seen within `threshold` (m), or raise after `timeout` (s)."""
        deadline = self._robot.now() + timeout
        self._robot.look()  # Without a camera, fail before anything moves.
        self._robot.move(self._short_of_target)
        if self._errors.looks < HEAD_OFFSET_LOOKS:
            for offset in HEAD_OFFSETS:
                self._robot.move(partial(self._head_to_marker, aside=offset))
                self._look()
        self._robot.move(self._head_to_marker)
        while (distance := self._measure()) > threshold:
            if self._robot.now() >= deadline:
                raise TimedOutError(
                    f"time is up with the hand {1000 * distance:.1f} mm from the target; "
                    "allow more time or a wider threshold"
                )
            self._robot.move(self._to_target)

    def _measure(self) -> float:
        seen = any(self._look() for _ in range(FRAMES_PER_LOOK))
        scene = self._robot.scene()
        solution = self._solve(scene, scene)
        self._robot.report(solution, self._looks)
        if not seen:
            raise RobotError(
                f"the camera does not see marker {self._marker.id} on the hand; "
                "check that it is there, uncovered and well lit"
            )
        return solution.errors(scene.positions(self._names))[0]

    def _look(self) -> bool:
        image, scene = self._robot.look(), self._robot.scene()
        if (corners := find_markers(image).get(self._marker.id)) is None:
            return False
        camera = camera_matrix((image.shape[1], image.shape[0]))
        self._errors.observe(scene.model, scene.joints, self._marker, corners, camera)
        self._looks += 1
        return True

    def _short_of_target(self, scene: Scene) -> TargetSolution:
        solution = self._to_target(scene)
        if solution.problem:
            return solution
        checker, limits = solution.scene.checker(self._names), scene.model.limits(self._names)
        margin = np.where(checker.same_limb | (self._errors.looks > 0), MARGIN, BLIND_MARGIN)
        clear = Router(checker, *limits).retreat(solution.positions, margin)[-1]
        return replace(solution, positions=clear)

    def _to_target(self, scene: Scene) -> TargetSolution:
        """The errors depend on the posture, so the second solution uses those at the first."""
        first = self._solve(scene, scene)
        return self._solve(scene, scene.moved(first.names, first.positions))

    def _solve(self, scene: Scene, near: Scene) -> TargetSolution:
        scene = replace(scene, model=self._errors.model_at(scene.model, near.joints))
        eye = scene.pose(OPTICAL_FRAME)[:3, 3]

        def in_view(postures: Array) -> NDArray[np.bool_]:
            values = dict(zip(self._names, postures.T, strict=True))
            pose = scene.model.pose(self._marker.link, values) @ self._marker.pose
            sight = eye - pose[:, :3, 3]
            facing = (sight * pose[:, :3, 2]).sum(axis=1) / np.linalg.norm(sight, axis=1)
            return np.asarray(facing > math.cos(STEEPEST_VIEW))

        # A frame on the head or the arm counts as it really stood when the motion began.
        start_model = self._errors.model_at(self._start.model, self._start.joints)
        frame_pose = replace(self._start, model=start_model).pose(self._target.frame)
        target = replace(self._target, frame_pose=frame_pose)
        return solve_target(scene, target, self._solver, in_view)

    def _head_to_marker(self, scene: Scene, aside: Array | float = 0.0) -> TargetSolution:
        """As near as the head gets: the marker need not be in the middle of the frame."""
        marker = scene.pose(self._marker.link) @ self._marker.pose
        angles = solve_target(scene, Target("look_at", pose=marker)).positions + aside
        target = Target("joints", joint_names=HEAD, positions=angles.tolist())
        return replace(solve_target(scene, target), problem="")
