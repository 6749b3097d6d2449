import math

import pytest

from pib_core import InputError, Joint
from pib_core.units import from_radians, to_radians


@pytest.mark.parametrize(
    ("joint", "percent", "degrees"),
    [
        (Joint.ELBOW_LEFT, 0, -45),
        (Joint.ELBOW_LEFT, 50, 22.5),
        (Joint.TILT_HEAD, 100, 70),
        (Joint.WRIST_RIGHT, 60, 18),
        (Joint.INDEX_LEFT, 0, 90),
        (Joint.THUMB_RIGHT_OPPOSITION, 100, 0),
    ],
)
def test_percent_is_pib3s_scale(joint, percent, degrees):
    assert to_radians(joint, percent, "percent") == pytest.approx(math.radians(degrees))
    assert from_radians(joint, math.radians(degrees), "percent") == percent
    assert from_radians(joint, to_radians(joint, degrees, "deg"), "deg") == degrees


@pytest.mark.parametrize("value", [0, 101, float("nan"), "50"])
def test_a_value_out_of_range_is_refused_with_the_range(value):
    with pytest.raises(InputError, match=r"from 33\.33 to 66\.67 percent"):
        to_radians(Joint.WRIST_LEFT, value, "percent")
