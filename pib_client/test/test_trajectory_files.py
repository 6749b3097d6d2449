import json

import numpy as np
import pytest

from pib_client.trajectory_files import load_trajectory
from pib_core import InputError
from pib_core.joints import PARTS

NAMES = [*PARTS["right_arm"], "index_right_stretch"]


def pib3_file(folder, **changes):
    document = {"format_version": "1.0", "unit": "radians", "coordinate_frame": "webots"}
    document |= {"joint_names": NAMES, "waypoints": [[0.1] * 7, [0.2] * 7], **changes}
    (folder / "old.json").write_text(
        json.dumps({k: v for k, v in document.items() if v is not None})
    )
    return folder / "old.json"


def test_arm_angles_get_our_signs(tmp_path):
    assert load_trajectory(pib3_file(tmp_path)).positions[0].tolist() == [
        -0.1,
        -0.1,
        -0.1,
        0.1,
        0.1,
        -0.1,
        0.1,
    ]


def test_the_old_keys_and_the_robots_finger_angles_are_read(tmp_path):
    rows = [[-np.pi / 2], [np.pi / 2]]
    old = {"joint_names": None, "waypoints": None, "link_names": NAMES[-1:], "points": rows}
    trajectory = load_trajectory(pib3_file(tmp_path, coordinate_frame="robot", **old))
    assert np.degrees(trajectory.positions[:, 0]).tolist() == [90, 0]


def test_jumps_are_slowed_to_the_limits_and_the_rest_keeps_its_pace(tmp_path):
    rows = np.tile(0.1 * np.sin(np.linspace(0, 12, 600))[:, None], 7)
    rows[300:, 0] += 1.3
    trajectory = load_trajectory(pib3_file(tmp_path, waypoints=rows.tolist()))
    assert max(np.degrees(rate.max()) for rate in trajectory.peak_rates()) <= 100.001
    assert 30 < trajectory.duration < 38


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"unit": "degrees"}, "must be in radians"),
        ({"waypoints": [[0.1] * 6]}, "N x 7 numbers"),
        ({"waypoints": []}, "N x 7 numbers"),
        ({"joint_names": ["tail"] * 7}, "no joint 'tail'"),
    ],
)
def test_a_bad_file_names_the_cause(changes, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        load_trajectory(pib3_file(tmp_path, **changes))
