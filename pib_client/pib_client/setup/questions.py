"""What `pib setup` asks about each motor, and the poses that can be judged by eye."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pib_core.errors import InputError
from pib_core.joints import FINGERS, PARTS, grip_pose
from pib_core.model import pib_model

TURNS = "anticlockwise", "clockwise"
HALF = math.pi / 4  # of a right angle
HOUR = math.pi / 6  # on a clock's face


@dataclass(frozen=True)
class Direction:
    """A question about the way in which a body part has just moved."""

    part: str
    question: str
    rising: str  # the answer if the joint's angle has risen
    falling: str


def direction_of(motor: str, angles: Mapping[str, float]) -> Direction:
    """`angles` must be right for the joints between the torso and this one."""
    side = "left" if "left" in motor else "right"
    kind = motor.replace(f"_{side}", "")
    if kind.startswith("shoulder"):
        part = f"{side} shoulder" if kind == "shoulder_vertical" else f"{side} upper arm"
        return _seen_along_axis(part, motor, angles)
    if kind.endswith("stretch"):
        finger = kind.removesuffix("_stretch")
        part = f"{side} thumb" if finger == "thumb" else f"{side} {finger} finger"
        return Direction(part, "Did it curl or straighten?", "curl", "straighten")
    twist = "Looking along it towards the {}, which way did it twist?"
    return {
        "turn_head_motor": Direction("head", "To which of pib's sides?", "right", "left"),
        "tilt_forward_motor": Direction("head", "Does it look further up or down?", "up", "down"),
        "upper_arm_rotation": Direction(f"{side} upper arm", twist.format("elbow"), *TURNS),
        "elbow": Direction(f"{side} elbow", "Did it bend or straighten?", "bend", "straighten"),
        "lower_arm_rotation": Direction(f"{side} forearm", twist.format("hand"), *TURNS),
        "wrist": Direction(f"{side} hand", "Towards its palm or its back?", "palm", "back"),
        "thumb_opposition": Direction(
            f"{side} thumb", "Did it swing in across the palm, or out?", "in", "out"
        ),
    }[kind]


def ask(question: str) -> str:
    """Return the typed line, or raise InputError when the input has ended."""
    print(question, end=" ", flush=True)
    line = sys.stdin.buffer.readline() if sys.stdin else b""
    answer = line.decode(errors="replace").lstrip("\ufeff").strip()
    if not line or not sys.stdin.isatty():
        print(answer, flush=True)
    if not line:
        raise InputError("the answers have run out; run `pib setup` again to go on from here")
    return answer


def choose(question: str, choices: Sequence[str]) -> str:
    """Ask until the answer is one of the choices, or the start of just one."""
    while True:
        answer = ask(f"{question} [{' / '.join(choices)}]").lower().replace("counter", "anti")
        fitting = [choice for choice in choices if choice.startswith(answer)]
        if len(fitting) == 1:
            return fitting[0]
        print(f"Please type one of: {', '.join(choices)}.")


def _seen_along_axis(part: str, motor: str, angles: Mapping[str, float]) -> Direction:
    model = pib_model()
    joint = model.joints[motor]
    axis = model.pose(joint.child, angles)[:3, :3] @ joint.axis
    side, outwards = ("left", 1) if "left" in motor else ("right", -1)
    viewpoints = {"the front": axis[0], f"pib's {side} side": outwards * axis[1], "above": axis[2]}
    best = max(viewpoints, key=lambda viewpoint: abs(viewpoints[viewpoint]))
    turns = TURNS if viewpoints[best] > 0 else TURNS[::-1]
    return Direction(part, f"Seen from {best}, which way did it turn?", *turns)


@dataclass(frozen=True)
class Landmark:
    """In `pose`, the `motors` are at their true angles if the statement holds."""

    motors: Sequence[str]
    pose: Mapping[str, float]
    statement: str
    rising: str  # which way the part turns when the angle rises


def landmarks_of(part: str) -> list[Landmark]:
    """Return each joint's zero, from the torso outwards, and then poses far to its sides."""
    if part == "head":
        return _of_head()
    side, _, limb = part.partition("_")
    return _of_arm(side) if limb == "arm" else _of_hand(side)


def _of_head() -> list[Landmark]:
    turn, tilt = PARTS["head"]
    rows = [
        (turn, 0.0, "the head faces straight ahead"),
        (tilt, 0.0, "the face is upright"),
        (turn, HALF, "the head faces halfway between ahead and pib's right"),
        (turn, -HALF, "the head faces halfway between ahead and pib's left"),
        (tilt, HOUR, "the face leans back as a clock's hand does at one"),
        (tilt, -HOUR, "the face leans forwards as a clock's hand does at one"),
    ]
    rising = {turn: "to pib's right", tilt: "up"}
    return [Landmark([m], {turn: 0.0, tilt: 0.0, m: a}, text, rising[m]) for m, a, text in rows]


def _of_arm(side: str) -> list[Landmark]:
    lift, swing, twist, elbow, roll, wrist = motors = PARTS[f"{side}_arm"]
    is_left = side == "left"
    ways = ("forwards", "backwards") if is_left else ("backwards", "forwards")
    rolls = ("inwards", "outwards") if is_left else ("outwards", "inwards")
    # The ways in which each part turns when its angle rises, and when it falls.
    turns = {lift: ways, swing: ways[::-1], twist: ways[::-1], roll: rolls}
    turns |= {elbow: ("inwards", "outwards"), wrist: ("forwards", "backwards")}
    waving = dict(zip(motors, (0, 0, 0, HALF, 0, 0), strict=True))

    def landmark(motor: str, angle: float, statement: str) -> Landmark:
        return Landmark(
            [motor], {**waving, motor: angle}, f"the {side} {statement}", turns[motor][0]
        )

    def both_sides(motor: str, angle: float, statement: str) -> list[Landmark]:
        sides = zip((angle, -angle), turns[motor], strict=True)
        return [landmark(motor, each, statement.format(way)) for each, way in sides]

    # With the arm straight out, the shoulder and the upper arm's twist would look alike.
    forwards = {**waving, swing: -HALF if is_left else HALF}
    return [
        Landmark([lift], forwards, f"the {side} upper arm is level", "down" if is_left else "up"),
        landmark(swing, 0, "upper arm points straight sideways"),
        landmark(twist, 0, "forearm leans neither forwards nor backwards"),
        landmark(elbow, HALF, "elbow makes a right angle"),
        landmark(roll, 0, "palm faces the front"),
        landmark(wrist, 0, "hand is in line with the forearm"),
        *both_sides(lift, HALF, "shoulder has tipped the forearm {}, halfway to level"),
        *both_sides(swing, HALF, "upper arm points halfway between sideways and {}"),
        *both_sides(twist, HALF, "upper arm has tipped the forearm {}, halfway to level"),
        landmark(elbow, 0, "elbow is halfway between a right angle and straight"),
        landmark(elbow, -HALF, "elbow is straight"),
        *both_sides(roll, HALF, "palm faces halfway between the front and {}"),
        *both_sides(wrist, HOUR, "hand leans {} as a clock's hand does at one"),
    ]


def _of_hand(side: str) -> list[Landmark]:
    """Each finger closes alone, so that no other is in its way."""
    thumb, *fingers = (f"{finger}_{side}_stretch" for finger in FINGERS)
    statements = {
        **{
            motor: f"{name} finger is fully curled, as in a fist"
            for motor, name in zip(fingers, FINGERS[1:], strict=True)
        },
        thumb: "thumb is fully curled",
        f"thumb_{side}_opposition": "thumb has swung in by a quarter turn",
    }
    opened = dict.fromkeys(PARTS[f"{side}_hand"], 0.0)
    return [
        Landmark(list(opened), opened, f"the {side} hand is just flat", "towards a fist"),
        *(
            Landmark([motor], {**opened, motor: 2 * HALF}, f"the {side} {text}", "further")
            for motor, text in statements.items()
        ),
        Landmark(
            fingers, grip_pose(side, "fist"), f"the {side} fingers just hold a thick pen", "further"
        ),
    ]
