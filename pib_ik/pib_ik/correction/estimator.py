"""What the head camera has learned about the errors of the servos of head and arms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import OPTICAL_FRAME, HandMarker
from pib_core.errors import RobotError
from pib_core.joints import PARTS
from pib_core.model import RobotModel
from pib_ik.correction.servo import joint_angles

JOINTS = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
# What is expected before anything is seen: standard deviations, and the usual play (rad).
SERVO_DEVIATIONS = {"offset": math.radians(2), "gain": 0.02}
USUAL_PLAY = math.radians(0.3)
PLAY_TRAVEL = math.radians(2)  # in which a joint forgets how it lay in its play
PIXEL_NOISE = 0.4
ITERATIONS = 6
MAX_CHI_SQUARED = 80.0  # chi-squared over the eight coordinates of a look


class ServoEstimator:
    """A Kalman filter of each servo's offset, gain error and place in its play.

    Head and arm are fitted together, since an error of the head looks much like one of the arm.
    """

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._state = np.zeros((3, len(JOINTS)))
        self._covariance = np.diag(
            np.repeat([*SERVO_DEVIATIONS.values(), USUAL_PLAY], len(JOINTS)) ** 2
        )
        self._seen_at = np.zeros(len(JOINTS))
        self.looks = 0

    def model_at(self, model: RobotModel, commands: Mapping[str, float]) -> RobotModel:
        """Return a model that, near these commands, moves as the real robot is thought to."""
        angles, (offset, gain, play) = _angles(commands), self._state
        shifts = joint_angles(angles, offset + play * self._kept(angles), gain) - angles
        joints = zip((model.joints[name] for name in JOINTS), shifts, strict=True)
        return model.with_joints(replace(j, origin=j.transform(shift)) for j, shift in joints)

    def observe(
        self,
        model: RobotModel,
        commands: Mapping[str, float],
        marker: HandMarker,
        corners: Array,
        camera: Array,
    ) -> None:
        """Learn from the (4, 2) pixels at which a (3, 3) `camera` has seen a marker's corners.

        If that contradicts the past, as after a gear has slipped, the past is forgotten. If it is
        beyond what servos do, RobotError is raised, because a correction would do harm.
        """
        angles, project = _angles(commands), partial(_project, model, marker, camera)
        if self._update(angles, corners.ravel(), project):
            return
        self._forget()
        if not self._update(angles, corners.ravel(), project):
            raise RobotError(
                f"marker {marker.id} is far from where the hand should be; check its size "
                f"({1000 * marker.size:g} mm) and its place on the hand, and run `pib setup`"
            )

    def _update(self, angles: Array, seen: Array, project: Callable[[Array], Array]) -> bool:
        count, nudge = len(JOINTS), 1e-6
        kept = np.r_[np.ones(2 * count), self._kept(angles)]
        prior = kept * self._state.ravel()
        covariance = self._covariance * np.outer(kept, kept) + np.diag(
            USUAL_PLAY**2 * (1 - kept**2)
        )
        to_shifts = np.hstack([np.eye(count), np.diag(angles), np.eye(count)])
        state = prior
        for _ in range(ITERATIONS):
            offset, gain, play = state.reshape(3, count)
            true = joint_angles(angles, offset + play, gain)
            pixels = project(true + nudge * np.eye(count + 1, count, -1))
            slopes = (pixels[1:] - pixels[0]).T / nudge @ to_shifts
            spread = slopes @ covariance @ slopes.T + PIXEL_NOISE**2 * np.eye(len(seen))
            gain = np.linalg.solve(spread, slopes @ covariance).T
            innovation = seen - pixels[0] + slopes @ (state - prior)
            state = prior + gain @ innovation
        if not innovation @ np.linalg.solve(spread, innovation) < MAX_CHI_SQUARED:
            return False
        self._state, self._seen_at = state.reshape(3, count), angles
        self._covariance = covariance - gain @ spread @ gain.T
        self.looks += 1
        return True

    def _kept(self, angles: Array) -> Array:
        return np.exp(-np.abs(angles - self._seen_at) / PLAY_TRAVEL)


def _angles(commands: Mapping[str, float]) -> Array:
    return np.array([commands.get(name, 0.0) for name in JOINTS])


def _project(model: RobotModel, marker: HandMarker, camera: Array, angles: Array) -> Array:
    """Return the (N, 8) pixel coordinates of the marker's corners for (N, joints) true angles."""
    values = dict(zip(JOINTS, angles.T, strict=True))
    pose = np.linalg.inv(model.pose(OPTICAL_FRAME, values)) @ model.pose(marker.link, values)
    rays = camera @ (pose @ marker.pose)[:, :3] @ np.c_[marker.corners, np.ones(4)].T
    return np.asarray((rays[:, :2] / rays[:, 2:]).transpose(0, 2, 1).reshape(len(angles), -1))
