"""What `pib setup` asks about each motor, in words that need no knowledge of its axes."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pib_core.errors import InputError
from pib_core.model import pib_model

TURNS = "anticlockwise", "clockwise"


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
