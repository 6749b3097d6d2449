"""Our plain message classes and their JSON, against the classes that ROS generates."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from pib_core.errors import InputError
from pib_core.motors import Motors
from pib_core.ros import interfaces
from pib_core.ros.json_messages import from_json, to_json
from pib_core.ros.messages import motors_from_msg, motors_to_msg

PARTS = ("Request", "Response", "Goal", "Result", "Feedback")
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=4),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=4,
)


def messages_of(interface):
    return [getattr(interface, part) for part in PARTS if hasattr(interface, part)] or [interface]


@pytest.mark.parametrize("name", interfaces.PATHS)
def test_a_plain_class_has_the_defaults_and_constants_of_the_generated_one(name):
    plain = interfaces._plain_type(name, interfaces._DESCRIPTIONS[interfaces.PATHS[name]])
    pairs = zip(messages_of(plain), messages_of(getattr(interfaces, name)), strict=True)
    for ours, generated in pairs:
        assert to_json(ours()) == to_json(generated())
        assert from_json(generated, to_json(ours())) == generated()
        for constant in filter(str.isupper, vars(ours)):
            assert getattr(ours, constant) == getattr(generated, constant)


def test_bytes_go_as_base64_or_as_numbers():
    for data in ("AAH/", [0, 1, 255]):
        request = from_json(interfaces.FileToSketch.Request, {"data": data})
        assert (bytes(request.data), to_json(request)["data"]) == (b"\0\1\xff", "AAH/")


def test_a_motor_without_limits_keeps_none_although_json_has_no_infinity():
    motors = Motors(True, {"elbow_left": 0.1, "wrist_left": 0.0}, {"elbow_left": (-1.0, 1.0)})
    text = json.dumps(to_json(motors_to_msg(motors)), allow_nan=False)
    arrived = motors_from_msg(from_json(interfaces.Motors, json.loads(text)))
    assert arrived.ranges == {"elbow_left": (-1, 1), "wrist_left": (-math.inf, math.inf)}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sped": 1}, "no field 'sped'; it has target, speed"),
        ({"speed": "1"}, "speed of MoveTo_Goal must be a double"),
        ({"target": {"axis": [1, 2]}}, r"axis of Target must be a double\[3\]"),
        ({"target": 3}, "Target must be an object"),
    ],
)
def test_a_bad_value_is_named(values, words):
    with pytest.raises(InputError, match=words):
        from_json(interfaces.MoveTo.Goal, values)


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_whatever_is_accepted_can_be_sent(data):
    kinds = "Target", "Image", "DiagnosticStatus", "Plan", "PlanOptions", "GoalInfo"
    kind = getattr(interfaces, data.draw(st.sampled_from(kinds)))
    values = {data.draw(st.sampled_from(list(interfaces.fields_of(kind)))): data.draw(ANYTHING)}
    try:
        message = from_json(kind, values)
    except InputError:
        return
    assert to_json(deserialize_message(serialize_message(message), kind)) == to_json(message)
