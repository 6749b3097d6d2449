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

JOINTS = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
# Standard deviations of what is expected of hobby servos, before anything has been seen.
OFFSET, GAIN, PLAY = math.radians(2), 0.02, math.radians(0.3)
PLAY_TRAVEL = math.radians(2)  # in which a joint forgets how it lay in its play
PIXEL_NOISE = 0.4
ITERATIONS = 6
MOST_SURPRISE = 80.0  # chi-squared over the eight coordinates of a look


class ServoErrors:
    """A Kalman filter of each servo's offset, gain error and place in its play.

    Head and arm are fitted together, since an error of the head looks much like one of the arm.
    """

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._state = np.zeros((3, len(JOINTS)))
        self._covariance = np.diag(np.repeat([OFFSET, GAIN, PLAY], len(JOINTS)) ** 2)
        self._seen_at = np.zeros(len(JOINTS))
        self.looks = 0

    def model_at(self, model: RobotModel, commands: Mapping[str, float]) -> RobotModel:
        """Return a model that, near these commands, moves as the real robot is thought to."""
        angles = _angles(commands)
        shifts = (self._state * [np.ones(len(JOINTS)), angles, self._kept(angles)]).sum(axis=0)
        return _ShiftedModel(model, dict(zip(JOINTS, shifts, strict=True)))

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
        covariance = self._covariance * np.outer(kept, kept) + np.diag(PLAY**2 * (1 - kept**2))
        to_shifts = np.hstack([np.eye(count), np.diag(angles), np.eye(count)])
        state = prior
        for _ in range(ITERATIONS):
            nudged = angles + to_shifts @ state + nudge * np.eye(count + 1, count, -1)
            pixels = project(nudged)
            slopes = (pixels[1:] - pixels[0]).T / nudge @ to_shifts
            spread = slopes @ covariance @ slopes.T + PIXEL_NOISE**2 * np.eye(len(seen))
            gain = np.linalg.solve(spread, slopes @ covariance).T
            surprise = seen - pixels[0] + slopes @ (state - prior)
            state = prior + gain @ surprise
        if not surprise @ np.linalg.solve(spread, surprise) < MOST_SURPRISE:
            return False
        self._state, self._seen_at = state.reshape(3, count), angles
        self._covariance = covariance - gain @ spread @ gain.T
        self.looks += 1
        return True

    def _kept(self, angles: Array) -> Array:
        return np.exp(-np.abs(angles - self._seen_at) / PLAY_TRAVEL)


class _ShiftedModel(RobotModel):
    """A model whose joints are turned further than their values say."""

    def __init__(self, model: RobotModel, shifts: Mapping[str, float]) -> None:
        self.links, self.root = model.links, model.root
        self.joints = {
            name: replace(joint, origin=joint.transform(shifts[name])) if name in shifts else joint
            for name, joint in model.joints.items()
        }
        self._joint_of_child = {joint.child: joint for joint in self.joints.values()}


def _angles(commands: Mapping[str, float]) -> Array:
    return np.array([commands.get(name, 0.0) for name in JOINTS])


def _project(model: RobotModel, marker: HandMarker, camera: Array, angles: Array) -> Array:
    """Return the (N, 8) pixel coordinates of the marker's corners for (N, joints) true angles."""
    values = dict(zip(JOINTS, angles.T, strict=True))
    pose = np.linalg.inv(model.pose(OPTICAL_FRAME, values)) @ model.pose(marker.link, values)
    rays = camera @ (pose @ marker.pose)[:, :3] @ np.c_[marker.corners, np.ones(4)].T
    return np.asarray((rays[:, :2] / rays[:, 2:]).transpose(0, 2, 1).reshape(len(angles), -1))
