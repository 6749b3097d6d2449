"""The whole procedure on the physics simulator, without ROS."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.calibration_rig import CountingUser, Rig, score
from pib_core import CancelledError, InputError, Profile, Sketch, UnreachableError
from pib_core.model import pib_model
from pib_core.trajectory import single_point
from pib_draw.calibration.dialogue import Answer, Kind
from pib_draw.calibration.report import rms_distance
from pib_draw.calibration.scripted import ScriptedUser
from pib_ik import sketch_to_trajectory
from pib_ik.correction import correct
from pib_ik.drawing.pointing import solve_calibrated
from pib_ik.motion.targets import Target
from pib_ik.timing.waypoints import time_corners
from pib_ik.world import Scene
from pib_sim import FlawSettings
from pib_sketch import text_to_sketch

pytestmark = pytest.mark.long

A4 = Profile().drawing_setup()
A5 = Profile().drawing_setup(paper_size="A5")
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
FRAME_AND_DIAGONAL = [SQUARE * (277, 190) + 10, [(10, 200), (287, 10)]]


def sketch_of(strokes):
    """Take strokes that are given in millimetres from the top left of A4."""
    return Sketch((1, 210 / 297), [np.array(line) / 297 for line in strokes], true_size=0.297)


def plan_of(strokes):
    return sketch_to_trajectory(sketch_of(strokes), true_size=True)


def profile_of(outcome):
    return Profile(calibrations={A4.key: outcome.calibration.to_dict()})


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
        self.told = []
        self.tell = self.told.append

    def ask(self, prompt):
        if prompt.advice and prompt.advice not in self.advice[-1:]:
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


def drawn_text(rig, profile, **settings):
    plan = sketch_to_trajectory(text_to_sketch("pib draws"), profile, **settings)
    return score(rig.draw(plan, drifted=False), plan.drawing.strokes)


@pytest.fixture(scope="module")
def calibrated():
    rig = Rig(9, A4)
    return rig, rig.procedure().full()


@pytest.fixture(scope="module")
def harder():
    """This one has a servo of 270 degrees, and cannot reach the sheet's far right corner."""
    rig = Rig(1, A4, harder=True)
    user = CountingUser(rig.simulator)
    return rig, rig.procedure(user).full(), user.actions, rig.seconds


def test_a_harder_arm_takes_little_of_the_user_and_its_figure_holds_for_a_drawing(harder):
    rig, outcome, actions, seconds = harder
    assert outcome.touches <= 4
    assert actions <= 40
    assert seconds < 450
    assert outcome.before > 0.02 > 0.0008 > outcome.after
    assert outcome.picture.startswith(b"\x89PNG")
    result = drawn_text(rig, profile_of(outcome))
    assert result.rms < outcome.after + 0.0002
    assert result.inked > 0.97
    assert rig.simulator.deepest_press < 0.008


def test_a_drawing_shrinks_to_what_the_arm_reaches_unless_its_size_matters(harder):
    rig, outcome, _, _ = harder
    assert "largest drawings shrink" in outcome.message
    sketch = sketch_of(FRAME_AND_DIAGONAL)
    plan = sketch_to_trajectory(sketch, profile_of(outcome))
    assert "shrunk to 9" in plan.metadata["warnings"][0]
    assert score(rig.draw(plan, drifted=False), plan.drawing.strokes).rms < 0.0015
    with pytest.raises(UnreachableError, match=r"out of reach.*top right"):
        sketch_to_trajectory(sketch, profile_of(outcome), true_size=True)


@pytest.mark.parametrize("place", [(0.0, 0.0, 0.01), (-0.1, 0.06, 0.005), (0.09, -0.05, 0.04)])
def test_a_target_near_the_paper_is_reached_with_the_calibration(harder, place):
    rig, outcome, _, _ = harder
    pose = np.eye(4)
    pose[:3, 3] = A4.paper.to_base(place)
    scene = Scene(pib_model(), {}, A4.tool, A4.paper, profile=profile_of(outcome))
    solution = solve_calibrated(scene, Target(pose=pose))
    assert not solution.problem
    rig.follow(time_corners(solution.names, np.outer([0, 1], solution.positions), np.ones(6), 0.5))
    assert rig.simulator.watch_pen()[0] == pytest.approx(place, abs=0.005)

    there = scene.moved(solution.names, solution.positions)
    back = solve_calibrated(there, Target("advance", distance=-0.03))
    assert back.line[0] == pytest.approx(solution.positions)
    rig.follow(single_point(dict(zip(back.names, back.positions, strict=True))))
    assert rig.simulator.watch_pen()[0][2] == pytest.approx(place[2] + 0.029, abs=0.006)
    rig.stand_back()


def test_a_target_far_from_the_paper_is_left_as_it_is(harder):
    pose = np.eye(4)
    pose[:3, 3] = (0.35, 0.3, 0.95)
    scene = Scene(pib_model(), {}, A4.tool, A4.paper, profile=profile_of(harder[1]))
    solution = solve_calibrated(scene, Target(pose=pose))
    angles = dict(zip(solution.names, solution.positions, strict=True))
    assert A4.tool.tip_in_base(angles) == pytest.approx(pose[:3, 3], abs=1e-4)


def test_a_profile_of_the_first_release_still_draws_well():
    profile = Profile.load(Path(__file__).parent / "released/1d49ef6/files/profile.json")
    result = drawn_text(Rig(2, profile.drawing_setup()), profile)
    assert result.rms < 0.0003
    assert (result.least_inked, result.dragged) == (1, 0)


def test_lines_drawn_both_ways_coincide_in_spite_of_play(calibrated):
    rig, outcome = calibrated
    lines = [[(90, 100), (200, 100)], [(150, 50), (150, 160)]]
    plan = plan_of([way for line in lines for way in (line, line[::-1])])
    sloppy, good = (ink_of(rig, plan, known) for known in (None, outcome))
    assert len(good) == 4
    assert rms_distance(good[0], good[1:2]) < 0.0005
    assert rms_distance(good[2], good[3:]) < 0.0005
    assert not score(sloppy, plan.drawing.strokes).inked > 0.5


def test_small_squares_stay_squares(calibrated):
    rig, outcome = calibrated
    plan = plan_of([SQUARE * 6 + corner for corner in ((20, 20), (145, 100), (270, 185))])
    ink = ink_of(rig, plan, outcome)
    for drawn, square in zip(ink, plan.drawing.strokes, strict=True):
        assert np.ptp(drawn, axis=0) == pytest.approx((0.006, 0.006), abs=0.0012)
        assert rms_distance(square, [drawn]) < 0.0008


def test_the_quick_version_finds_paper_that_has_moved(calibrated):
    _, outcome = calibrated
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


@pytest.mark.exhaustive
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


def test_wrong_touches_and_bad_photos_are_questioned_and_the_head_camera_serves():
    touch = Answer(Kind.TOUCH)
    # By the count of crosses: a touch without any jog, and one 5 cm up in the air.
    wrong = {1: [touch], 3: [Answer(Kind.JOG, (0, 0, z)) for z in (0.05, -0.003)] + [touch]}
    spoilt = {
        1: lambda photo: edited(photo, lambda pixels: cv2.GaussianBlur(pixels, (0, 0), 4)),
        2: lambda photo: edited(photo, lambda pixels: pixels[:, : pixels.shape[1] // 4]),
        3: lambda _: Answer(Kind.KEEP),
        5: lambda _: Answer(Kind.PHOTO, photo=user.photos[3]),
        6: lambda _: Answer(Kind.PHOTO, photo=b"not a photo"),
        7: lambda _: Answer(Kind.CAMERA),
    }

    def slip(user, prompt, answer):
        if prompt.kind == Kind.TOUCH and wrong.get(len(user.crosses)):
            return wrong[len(user.crosses)].pop(0)
        return answer.photo and spoilt.get(len(user.photos), lambda _: None)(answer.photo)

    rig = Rig(4, A4)
    user = Fallible(rig, slip)
    assert rig.procedure(user).full().after < 0.0005
    told = [advice for advice in dict.fromkeys(user.advice) if "shortened" not in advice]
    of_touches = "not been lowered", "cross 9 does not fit"
    of_photos = "blurred", "markers can be", "no result", "not in the photo", "not a picture"
    assert len(told) == len(of_touches + of_photos), told
    for words, advice in zip(of_touches + of_photos, told, strict=True):
        assert words in advice
    assert rig.simulator.deepest_press < 0.008


def test_a_long_step_that_is_pressed_near_the_paper_is_shortened():
    def slip(user, prompt, answer):
        if user.advice:
            raise CancelledError("far enough")
        if len(user.crosses) == 2 and user.rig.simulator.watch_pen()[0][2] < 0.012:
            return Answer(Kind.JOG, (0, 0, -0.06))
        return None

    rig = Rig(4, A4)
    user = Fallible(rig, slip)
    with pytest.raises(CancelledError):
        rig.procedure(user).full()
    assert "shortened" in user.advice[0]
    assert rig.simulator.deepest_press < 0.008


@pytest.mark.exhaustive
def test_a_run_that_ends_early_is_continued_on_a_board_that_has_moved(tmp_path):
    def leave(user, prompt, answer):
        if len(user.photos) == 3:
            raise CancelledError("the bell has rung")

    def going_on(kind):
        return Fallible(rig, lambda _, prompt, __: prompt.kind == Kind.SHEET and Answer(kind))

    rig, notes = Rig(7, A5), tmp_path / "run.npz"
    with pytest.raises(CancelledError):
        rig.procedure(Fallible(rig, leave), notes=notes).full()

    kept = rig.procedure(user := going_on(Kind.KEEP), notes=notes).full()
    assert "touches: 3, photos: 2" in user.advice[0]
    assert (kept.touches, kept.photos) == (0, 0)
    assert "lines may have gaps" in kept.message
    assert drawn_text(Rig(7, A5), profile_of(kept), paper="A5").rms < 2 * kept.after

    move_board(rig, (0.004, -0.003, 0.004))
    outcome = rig.procedure(going_on(Kind.CONTINUE), notes=notes).full()
    assert outcome.touches == 1
    assert drawn_text(rig, profile_of(outcome), paper="A5").rms < 0.0005
    assert rig.simulator.deepest_press < 0.008


@pytest.mark.exhaustive
def test_a_board_that_shifts_between_patterns_is_named_and_measured_again():
    def slip(user, prompt, answer):
        if answer.photo and len(user.photos) == 3:
            move_board(user.rig, (0.003, 0.002, 0))

    rig = Rig(7, A5)
    user = Fallible(rig, slip)
    outcome = rig.procedure(user).full()
    assert any("may have shifted" in text for text in user.told)
    assert drawn_text(rig, profile_of(outcome), paper="A5").rms < 0.0005


@pytest.mark.exhaustive
def test_a_dry_pen_is_blamed_only_after_measuring_again_and_is_not_driven_in():
    rig = Rig(5, A5)
    rig.simulator.ink = list
    user = Fallible(rig, lambda *_: None)
    with pytest.raises(InputError, match="twice seen to touch"):
        rig.procedure(user).full()
    assert len(user.crosses) == 6
    assert rig.simulator.deepest_press < 0.008


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("arm", "grip", "error"), [("right", "fist", 0.001), ("left", "finger", 0.0015)]
)
def test_other_arms_and_grips(arm, grip, error):
    setup = Profile().drawing_setup(arm, grip)
    rig = Rig(2, setup, harder=True)
    profile = Profile(
        arm, grip, calibrations={setup.key: rig.procedure().full().calibration.to_dict()}
    )
    assert drawn_text(rig, profile).rms < error
    assert rig.simulator.deepest_press < 0.008


@pytest.mark.exhaustive
def test_a_result_that_is_worse_than_the_old_profile_does_not_replace_it(calibrated):
    def slip(user, prompt, answer):
        return Answer(Kind.KEEP) if len(user.photos) == 3 else None

    rig, old = Rig(9, A4), replace(A4, calibration=calibrated[1].calibration.to_dict())
    with pytest.raises(InputError, match="the old profile should do better"):
        rig.procedure(Fallible(rig, slip), old).full()
