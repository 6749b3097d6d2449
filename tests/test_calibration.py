"""The whole procedure on the physics simulator, without ROS."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.calibration_rig import Rig, score
from pib_core import CancelledError, InputError, Profile, Sketch
from pib_draw.calibration.dialogue import Answer, Kind
from pib_draw.calibration.report import rms_distance
from pib_draw.calibration.scripted import ScriptedUser
from pib_ik import sketch_to_trajectory
from pib_ik.correction import correct
from pib_sim import FlawSettings

pytestmark = pytest.mark.long

A4 = Profile().drawing_setup()
A5 = Profile().drawing_setup(paper_size="A5")
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
FRAME_AND_DIAGONAL = [SQUARE * (277, 190) + 10, [(10, 200), (287, 10)]]


def plan_of(strokes):
    """Plan strokes that are given in millimetres from the top left of A4."""
    sketch = Sketch((1, 210 / 297), [np.array(line) / 297 for line in strokes], true_size=0.297)
    return sketch_to_trajectory(sketch, true_size=True)


def ink_of(rig, plan, outcome=None):
    setup = replace(A4, calibration=outcome and outcome.calibration.to_dict())
    return rig.draw(correct(plan, setup))


def move_board(rig, shift):
    paper = rig.setup.paper
    moved = replace(paper, center=tuple(paper.to_base(shift)))
    rig.simulator.set_pen(rig.setup.tool, moved, new_sheet=False)


class Fallible(ScriptedUser):
    """Lets `slip(user, prompt, answer)` change answers, and notes the advice that follows."""

    def __init__(self, rig, slip):
        super().__init__(rig.simulator)
        self.rig, self.slip, self.advice, self.crosses, self.photos = rig, slip, [], [], []

    def ask(self, prompt):
        if prompt.advice:
            self.advice.append(prompt.advice)
        if prompt.kind == Kind.TOUCH and prompt.cross not in self.crosses[-1:]:
            self.crosses.append(prompt.cross)
        answer = super().ask(prompt)
        if answer.photo:
            self.photos.append(answer.photo)
        return self.slip(self, prompt, answer) or answer


def edited(photo, edit):
    pixels = cv2.imdecode(np.frombuffer(photo, np.uint8), cv2.IMREAD_GRAYSCALE)
    return Answer(Kind.PHOTO, photo=bytes(cv2.imencode(".jpg", edit(pixels))[1]))


@pytest.fixture(scope="module")
def calibrated():
    rig = Rig(9, A4)
    outcome = rig.procedure().full()
    return rig, outcome, rig.seconds


def test_it_takes_little_of_the_user_and_tells_the_gain(calibrated):
    _, outcome, seconds = calibrated
    assert outcome.touches == 9
    assert outcome.photos <= 3
    assert seconds < 600
    assert outcome.before > 0.005 > 0.001 > outcome.after
    assert outcome.picture.startswith(b"\x89PNG")


def test_lines_drawn_both_ways_coincide_in_spite_of_play(calibrated):
    rig, outcome, _ = calibrated
    lines = [[(90, 100), (200, 100)], [(150, 50), (150, 160)]]
    plan = plan_of([way for line in lines for way in (line, line[::-1])])
    sloppy, good = (ink_of(rig, plan, known) for known in (None, outcome))
    assert len(good) == 4
    assert rms_distance(good[0], good[1:2]) < 0.0005
    assert rms_distance(good[2], good[3:]) < 0.0005
    assert not score(sloppy, plan.drawing.strokes).inked > 0.5


def test_small_squares_stay_squares(calibrated):
    rig, outcome, _ = calibrated
    plan = plan_of([SQUARE * 6 + corner for corner in ((20, 20), (145, 100), (270, 185))])
    ink = ink_of(rig, plan, outcome)
    for drawn, square in zip(ink, plan.drawing.strokes, strict=True):
        assert np.ptp(drawn, axis=0) == pytest.approx((0.006, 0.006), abs=0.0012)
        assert rms_distance(square, [drawn]) < 0.0008


def test_the_quick_version_finds_paper_that_has_moved(calibrated):
    _, outcome, _ = calibrated
    rig, plan = Rig(9, A4), plan_of(FRAME_AND_DIAGONAL)
    move_board(rig, (0.015, -0.01, -0.008))
    assert score(ink_of(rig, plan, outcome), plan.drawing.strokes).inked < 0.1
    found = rig.procedure(setup=replace(A4, calibration=outcome.calibration.to_dict())).quick()
    result = score(ink_of(rig, plan, found), plan.drawing.strokes)
    assert (found.touches, found.photos) == (5, 0)
    assert result.rms < 0.001
    assert result.least_inked >= 0.98
    with pytest.raises(InputError, match="full one first"):
        rig.procedure().quick()


def test_on_a_tilted_board_a_sagging_arm_neither_skips_nor_drags():
    others = dict.fromkeys(("flaw_offset", "flaw_gain", "flaw_board_shift", "flaw_tip_shift"), 0.0)
    rig = Rig(3, A4, FlawSettings(flaw_board_turn=np.radians(4), flaw_sag=np.radians(1), **others))
    outcome, plan = rig.procedure().full(), plan_of(FRAME_AND_DIAGONAL)
    rig.simulator.deepest_press = 0.0
    ink = ink_of(rig, plan, outcome)
    result = score(ink, plan.drawing.strokes)
    assert (len(ink), result.least_inked, result.dragged) == (2, 1, 0)
    assert rig.simulator.deepest_press < 0.007
    assert score(ink_of(rig, plan), plan.drawing.strokes).dragged > 0.05


def test_wrong_touches_and_bad_photos_are_refused_with_advice_and_the_head_camera_serves():
    def wrong_touch(user, prompt):
        height, first_time = user.rig.simulator.watch_pen()[0][2], len(user.crosses) <= 9
        if len(user.crosses) == 1 and not user.advice:
            return Answer(Kind.TOUCH)  # without any jog
        if len(user.crosses) == 4 and first_time and len(user.advice) == 1 and height <= 0.006:
            return Answer(Kind.TOUCH)  # in the air
        return None

    def slip(user, prompt, answer):
        if prompt.kind != Kind.PHOTO:
            return prompt.kind == Kind.TOUCH and not prompt.advice and wrong_touch(user, prompt)
        return {
            1: lambda: edited(answer.photo, lambda pixels: cv2.GaussianBlur(pixels, (0, 0), 4)),
            2: lambda: edited(answer.photo, lambda pixels: pixels[:, : pixels.shape[1] * 2 // 5]),
            4: lambda: Answer(Kind.PHOTO, photo=user.photos[2]),
            5: lambda: Answer(Kind.PHOTO, photo=b"not a photo"),
            6: lambda: Answer(Kind.CAMERA),
        }.get(len(user.photos), lambda: None)()

    rig = Rig(4, A4)
    user = Fallible(rig, slip)
    assert rig.procedure(user).full().after < 0.001
    of_touches = "not been lowered", "cross 4"
    of_photos = "blurred", "markers can be read", "not in the photo", "not a picture"
    for words, advice in zip(of_touches + of_photos, user.advice, strict=True):
        assert words in advice


def test_a_user_who_insists_on_the_wrong_cross_ends_it():
    class Mistaken(ScriptedUser):
        def ask(self, prompt):
            wrong = prompt.cross[0] > 0 and prompt.cross[1] > 0
            return super().ask(replace(prompt, cross=(prompt.cross[0], 0)) if wrong else prompt)

    rig = Rig(6, A5)
    with pytest.raises(InputError, match="too far from where cross 3 must be"):
        rig.procedure(Mistaken(rig.simulator)).full()


def test_good_touches_are_not_refused_when_the_fit_rests_where_play_changes_sides():
    def slip(user, prompt, answer):
        if len(user.crosses) == 4:
            raise CancelledError("far enough")

    rig = Rig(1010, A4)
    user = Fallible(rig, slip)
    with pytest.raises(CancelledError):
        rig.procedure(user).full()
    assert not user.advice


def test_a_fit_that_would_make_things_worse_is_refused():
    def slip(user, prompt, answer):
        if answer.photo and len(user.photos) == 2:
            move_board(user.rig, (0.002, 0.001, 0))

    rig = Rig(7, A5)
    with pytest.raises(InputError, match="would make things worse"):
        rig.procedure(Fallible(rig, slip)).full()
