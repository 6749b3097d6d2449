import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pib_core.model import pib_model


@pytest.fixture(scope="module")
def geometry(shared):
    return json.loads((shared / "reference" / "pib_geometry.json").read_text())


def test_forward_kinematics_matches_the_reference_poses(geometry):
    for pose in geometry["poses"]:
        for link, expected in pose["links"].items():
            found = pib_model().pose(link, pose["joints"])
            assert np.linalg.norm(found[:3, 3] - expected["xyz"]) < 1e-5
            turn = (
                Rotation.from_matrix(found[:3, :3])
                * Rotation.from_quat(expected["quat_xyzw"]).inv()
            )
            assert turn.magnitude() < 1e-5


def test_joints_and_links_match_the_reference(geometry):
    for expected in geometry["joints"]:
        joint = pib_model().joints[expected["name"]]
        assert (joint.parent, joint.child) == (expected["parent"], expected["child"])
        assert joint.mimics == expected.get("mimics")
        assert np.degrees([joint.lower, joint.upper]) == pytest.approx(
            expected.get("limits_deg", [0, 0])
        )
        assert joint.origin[:3, 3] == pytest.approx(expected["xyz"], abs=1e-9)
        turn = Rotation.from_euler("xyz", expected["rpy"]).as_matrix()
        assert joint.origin[:3, :3] == pytest.approx(turn, abs=2e-7)
    for expected in geometry["links"][1:]:
        link = pib_model().links[expected["name"]]
        (box,) = link.collisions
        assert link.mass == expected["mass"]
        assert box.origin[:3, 3] - np.divide(box.size, 2) == pytest.approx(expected["box_min"])
        assert box.origin[:3, 3] + np.divide(box.size, 2) == pytest.approx(expected["box_max"])
