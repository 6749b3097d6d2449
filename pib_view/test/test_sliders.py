import math
from dataclasses import replace

import pytest

from pib_core.model import pib_model

pytest.importorskip("viser")
from pib_view.panels.move import labels_of, slider_scale


@pytest.mark.parametrize(
    ("kind", "limits", "value", "scale"),
    [
        ("revolute", (-3.14159, 1.0), 0.5, (-180, 57, 29)),
        ("revolute", (-3.07, -0.07), 0.0, (-175, -5, -5)),
        ("prismatic", (0.0, 0.04), 0.0123, (0, 40, 12)),
        ("prismatic", (0.0, 0.0), 0.0, (0, 1, 0)),
        ("continuous", (-math.inf, math.inf), 0.0, (-180, 180, 0)),
        ("continuous", (-math.inf, math.inf), math.pi, (-180, 180, 180)),
        ("continuous", (-math.inf, math.inf), -math.tau, (-540, 540, -360)),
    ],
)
def test_a_slider_is_in_degrees_or_millimetres(kind, limits, value, scale):
    joint = replace(pib_model().joints["elbow_left"], kind=kind, lower=limits[0], upper=limits[1])
    assert slider_scale(joint, value) == scale


@pytest.mark.parametrize(
    ("part", "labels"),
    [
        ("left_hand", {"index_left_stretch": "Index", "thumb_left_opposition": "Thumb opposition"}),
        ("wheels", {"left_wheel_joint": "Left wheel", "right_wheel_joint": "Right wheel"}),
        ("arm", {"joint_1": "Joint 1", "joint_2": "Joint 2"}),
        ("arm", {"lift": "lift", "lift_joint": "lift_joint"}),
    ],
)
def test_labels_are_short_and_distinct(part, labels):
    assert labels_of(part, list(labels)) == labels
