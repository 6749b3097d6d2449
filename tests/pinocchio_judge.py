"""Poses of a link by Pinocchio, which reads the URDF itself, to judge inverse kinematics by."""

import math
from xml.etree import ElementTree

import numpy as np
import pinocchio

SOLVED = 1e-4, math.radians(0.1)  # m, rad


class Judge:
    """`names` are the joints from the root to `link` that mimic no other; values are (N, M)."""

    def __init__(self, urdf, link):
        self._model = model = pinocchio.buildModelFromXML(urdf)
        self._data, self._frame = model.createData(), model.getFrameId(link, pinocchio.BODY)
        joints = ElementTree.fromstring(urdf).findall("joint")
        mimics = {joint.get("name"): joint.find("mimic") for joint in joints}
        self._drives = []  # joint, motor, multiplier, offset
        for index in list(model.supports[model.frames[self._frame].parentJoint])[1:]:
            name = model.names[index]
            mimic = {"joint": name} if mimics[name] is None else mimics[name].attrib
            gearing = float(mimic.get("multiplier", 1)), float(mimic.get("offset", 0))
            self._drives.append((model.joints[index], mimic["joint"], *gearing))
        self.names = tuple(dict.fromkeys(motor for _, motor, _, _ in self._drives))
        motors = [model.joints[model.getJointId(name)] for name in self.names]
        limits = np.column_stack([model.lowerPositionLimit, model.upperPositionLimit])
        endless = (-math.inf, math.inf)  # Pinocchio holds such a joint as a cosine and a sine.
        self.lower, self.upper = np.transpose(
            [limits[joint.idx_q] if joint.nq == 1 else endless for joint in motors]
        )

    def random_values(self, count, seed):
        ends = np.nan_to_num([self.lower, self.upper], neginf=-math.pi, posinf=math.pi)
        return np.random.default_rng(seed).uniform(*ends, (count, len(self.names)))

    def poses(self, values):
        postures = np.tile(pinocchio.neutral(self._model), (len(values), 1))
        for joint, motor, multiplier, offset in self._drives:
            travel = multiplier * values[:, [self.names.index(motor)]] + offset
            parts = travel if joint.nq == 1 else np.hstack([np.cos(travel), np.sin(travel)])
            postures[:, joint.idx_q : joint.idx_q + joint.nq] = parts
        poses = np.empty((len(values), 4, 4))
        for pose, posture in zip(poses, postures, strict=True):
            pinocchio.forwardKinematics(self._model, self._data, posture)
            pose[:] = pinocchio.updateFramePlacement(
                self._model, self._data, self._frame
            ).homogeneous
        return poses

    def solved(self, values, poses, overrun=0.0):
        """Tell for each row whether it is within 0.1 mm, 0.1 deg and the limits (+- `overrun`)."""
        misses = np.linalg.inv(poses) @ self.poses(values)
        placed = np.linalg.norm(misses[:, :3, 3], axis=1) <= SOLVED[0]
        turned = (np.trace(misses, axis1=1, axis2=2) - 2) / 2 >= math.cos(SOLVED[1])
        inside = (values >= self.lower - overrun) & (values <= self.upper + overrun)
        return placed & turned & inside.all(axis=1)
