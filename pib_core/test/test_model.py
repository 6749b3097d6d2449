import warnings

import numpy as np
import pytest

from pib_core import InputError
from pib_core.joints import MOTORS
from pib_core.model import RobotModel, pib_model
from pib_description import robot_description


def test_the_motors_are_the_joints_that_mimic_nothing():
    joints = pib_model().joints.values()
    assert {j.name for j in joints if j.kind != "fixed" and not j.mimics} == set(MOTORS)


@pytest.mark.parametrize(
    "link", ["index_distal_left", "pinky_distal_right", "camera_optical_frame"]
)
def test_ikpy_agrees_on_forward_kinematics(link, tmp_path):
    chains = pytest.importorskip("ikpy.chain")
    (tmp_path / "pib.urdf").write_text(robot_description())
    joints = pib_model().chain(link)
    path = ["base_link", *(name for joint in joints for name in (joint.name, joint.child))]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        chain = chains.Chain.from_urdf_file(str(tmp_path / "pib.urdf"), path, symbolic=False)
    for row in np.random.default_rng(1).uniform(*pib_model().limits(MOTORS), (10, len(MOTORS))):
        angles = dict(zip(MOTORS, row, strict=True))
        theirs = chain.forward_kinematics([0, *(angles.get(joint.motor, 0) for joint in joints)])
        assert pib_model().pose(link, angles) == pytest.approx(theirs, abs=1e-8)


def test_the_optical_frame_looks_out_of_the_face():
    axes = pib_model().pose("camera_optical_frame", {})[:3, :3].T
    assert axes == pytest.approx(np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]]), abs=0.01)


def test_an_unknown_link_and_a_broken_urdf_are_named():
    with pytest.raises(InputError, match="no link or frame 'tail'"):
        pib_model().pose("tail", {})
    with pytest.raises(InputError, match="URDF cannot be read"):
        RobotModel("<robot><link")
