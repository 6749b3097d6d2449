"""A scripted owner, who answers `pib setup` by watching a stand-in's true motion."""

import math
import re
import sys
from contextlib import contextmanager
from unittest import mock

from pib_client.setup import guide, questions
from pib_client.setup.questions import landmarks_of
from pib_core import InputError
from pib_core.joints import PARTS
from pib_core.model import pib_model

VIEWPOINTS = {
    "the front": (1, 0, 0),
    "above": (0, 0, 1),
    "pib's left side": (0, 1, 0),
    "pib's right side": (0, -1, 0),
}
LANDMARKS = {mark.statement: mark for part in PARTS for mark in landmarks_of(part)}
# The pib command, without the slowness that a real owner's eyes and fingers need.
HASTY_PIB = [
    sys.executable,
    "-c",
    "from pib_client.cli import main; from pib_client.setup import guide;"
    "guide.NUDGE_SPEED *= 3; guide.POSE_SPEED = 1.0; main.main()",
]


def seen(question, motor, before, after):
    """Answer from the geometry of two poses alone."""
    model, side = pib_model(), "left" if "left" in motor else "right"
    link = model.joints[motor].child

    def place(name, angles=before):
        return model.pose(name, angles)[:3, 3]

    def shift(name):
        return place(name, after) - place(name)

    def nears(first, second):
        return shift(first) @ (place(second) - place(first)) > 0

    def turn_seen_from(viewer):
        rotation = model.pose(link, after)[:3, :3] @ model.pose(link, before)[:3, :3].T
        spin = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
        return "anticlockwise" if spin @ viewer > 0 else "clockwise"

    if viewpoint := re.search("Seen from (.*),", question):
        return turn_seen_from(VIEWPOINTS[viewpoint[1]])
    if "towards the elbow" in question:
        return turn_seen_from(place(f"upper_arm_{side}") - place(f"elbow_lower_{side}"))
    if "towards the hand" in question:
        return turn_seen_from(place(f"elbow_lower_{side}") - place(f"palm_{side}"))
    if "bend" in question:
        return "bend" if nears(f"palm_{side}", f"upper_arm_{side}") else "straighten"
    palm_side = model.pose(f"palm_{side}", before)[:3, 0]  # where the fist holds its pen
    if "its palm" in question:
        return "palm" if shift(f"middle_proximal_{side}") @ palm_side > 0 else "back"
    if motor in PARTS["head"]:
        gaze = (
            model.pose("camera_optical_frame", after) - model.pose("camera_optical_frame", before)
        )[:3, 2]
        return (
            ("up" if gaze[2] > 0 else "down")
            if "up" in question
            else "left"
            if gaze[1] > 0
            else "right"
        )
    closes = after[motor] > before[motor]
    return ("curl" if closes else "straighten") if "curl" in question else "in" if closes else "out"


def converse(process, answer):
    """Answer each prompt until `answer` returns None or the command ends; return all it said."""
    said, prompt = "", ""
    while character := process.stdout.read(1):
        said += character
        prompt = "" if character == "\n" else prompt + character
        if prompt.endswith(("press Enter. ", "] ", "-2: ")):
            if (reply := answer(prompt)) is None:
                break
            print(reply, file=process.stdin, flush=True)
    return said


class Owner:
    """Sees angles to the nearest degree. `measures` says for each part whether to do so."""

    def __init__(self, pib, measures=()):
        self._pib, self._answers = pib, iter(measures)
        self.watched, self.trims = [], 0

    def __call__(self, prompt):
        self._pib.wait_until_still(0.1)
        joints = self._pib.joints()
        if motor := re.search(r"\((\w+)\), and press", prompt):
            self.watched.append(motor[1])
            self._before = joints
        elif "Do that now" in prompt:
            return "yes" if next(self._answers, None) else "no"
        elif statement := re.search("Press Enter if (.*);", prompt):
            landmark = LANDMARKS[statement[1]]
            missing = min(landmark.pose[motor] - joints[motor] for motor in landmark.motors)
            degrees = round(math.degrees(missing))
            self.trims += bool(degrees)
            return degrees or ""
        elif prompt.endswith("] "):
            return seen(prompt, self.watched[-1], self._before, joints)
        return ""


@contextmanager
def answering(answer):
    """Have a set-up in this process answered as `converse` does, and without its slowness."""

    def ask(question):
        if (reply := answer(f"{question} ")) is None:
            raise InputError("the owner has left")
        return str(reply)

    hasty = {"NUDGE_SPEED": 3 * guide.NUDGE_SPEED, "POSE_SPEED": 1.0}
    with mock.patch.multiple(guide, ask=ask, **hasty), mock.patch.object(questions, "ask", ask):
        yield
