"""`pib calibrate` and the calibrate action, with real nodes on the physics simulator."""

import json
import queue
import re

import numpy as np
import pytest

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core import CancelledError, InputError, Profile, RobotError
from pib_core.ros.messages import position_msg
from pib_interfaces.msg import Target
from tests.support import run_pib

pytestmark = pytest.mark.long

SLOPPY = ("--sim", "physics", "--flaws", 2)


def test_auto_calibrates_a_new_profile_and_a_drawing_shows_the_gain(tmp_path):
    profile = tmp_path / "new" / "profile.json"
    flags = (*SLOPPY, "--harder", "--paper", "A5", "--out", tmp_path)
    told = run_pib("calibrate", *flags, "--auto", "--profile", profile).stdout
    assert "3 touches" in told
    assert (tmp_path / "calibration-sheet.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")
    stored = json.loads(profile.read_text())
    assert list(stored["calibrations"]) == ["left_fist"]
    assert stored["papers"] == stored["tools"] == {}
    told = run_pib("draw", "--text", "pib", *flags, "--profile", profile).stdout
    assert float(re.search(r"([\d.]+) mm RMS", told)[1]) < 1.5  # with the drift

    system = SystemSettings(
        sim="physics", flaws=2, harder=True, profile=str(profile), real_time=False
    )
    with Session.start(system, ("executor", "ik")) as session:
        place = (0.03, -0.02, 0.01)
        session.move(Target(pose=position_msg(Profile().drawing_setup().paper.to_base(place))))
        assert session.service("executor/stand_by").call().tip == pytest.approx(place, abs=0.005)


def test_a_person_at_the_terminal_is_guided_and_a_refusal_keeps_the_profile(tmp_path):
    profile = tmp_path / "profile.json"
    Profile(poses={"wave": {"elbow_left": 1.0}}).save(profile)
    before = profile.read_bytes()
    typed = ["", "sideways", "lower 61", "left nan", "Left 5 mm", "", "touch"]
    flags = (*SLOPPY, "--profile", profile, "--out", tmp_path)
    done = run_pib("calibrate", *flags, input="\n".join(typed), succeeds=False)
    assert done.stdout.count("take smaller steps") == 2
    assert len(set(re.findall("The simulated tip is .*", done.stdout))) == 3
    assert "not been lowered" in done.stdout
    assert "the profile is unchanged" in done.stderr
    assert profile.read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ((), "ideal simulator"),
        (("--auto",), "only with --sim physics"),
        (("--sheet-only", "--paper", "A6"), "A5 or larger"),
        ((*SLOPPY, "--profile", f"{__file__}/profile.json"), "cannot write"),
        (("--sim", "physics", "--harder", "--profile", "new.json"), "needs a seed"),
        ((*SLOPPY, "--pen-travel", "0"), "pen_travel must be"),
    ],
)
def test_mistakes_are_told_before_anything_starts(flags, words, tmp_path):
    assert words in run_pib("calibrate", *flags, "--out", tmp_path, succeeds=False).stderr


def test_the_action_takes_one_answer_a_prompt_holds_the_arm_and_lifts_on_cancel():
    settings = SystemSettings(sim="physics", real_time=False)
    with Session.start(settings, ("executor", "ik", "draw")) as session:
        answer = session.service("answer_calibration").call
        with pytest.raises(InputError, match="no calibration is running"):
            answer(number=1, kind="ready")
        prompts, action = queue.SimpleQueue(), session.action("calibrate")
        goal = action.start(lambda sent: prompts.put(sent.prompt))

        def next_prompt(after):
            while (prompt := prompts.get(timeout=120)).number <= after or prompt.kind == "wait":
                pass
            return prompt.number

        number = next_prompt(0)
        with pytest.raises(InputError, match="takes ready"):
            answer(number=number, kind="jog")
        with pytest.raises(RobotError, match="calibrating"):
            session.action("draw").start(text="x").result()
        answer(number=number, kind="ready")
        number, watch = next_prompt(number), session.service("executor/stand_by").call
        assert watch().tip[2] > 0.045
        while not watch().touching:
            answer(
                number=number,
                kind="jog",
                jog=np.array([0, 0, -max(0.005, min(0.06, watch().tip[2] / 2))]),
            )
            with pytest.raises(InputError, match="wait for the next prompt"):
                answer(number=number, kind="jog", jog=np.array([0, 0, -0.005]))
            number = next_prompt(number)
        goal.cancel()
        with pytest.raises(CancelledError):
            goal.result()
        assert watch().tip[2] > 0.02
        assert not session.profile().calibrations

        prompts = queue.SimpleQueue()
        goal = action.start(lambda sent: prompts.put(sent.prompt))
        answer(number=(number := next_prompt(0)), kind="ready")
        next_prompt(number)
        assert watch().tip[2] > 0.045, "the next one starts from where that one left the pen"
        goal.cancel()
        goal.wait()
