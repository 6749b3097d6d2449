"""Calibration by a scripted user, on 20 simulated robots with flaws that nothing was tuned on.

`./pib python -m benchmarks.calibration FILE.png` draws the manual's before-and-after picture.
"""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.calibration_rig import DRAGGED_BEYOND, INKED_WITHIN, Rig, Score, score
from benchmarks.figures import Figure
from pib_core.errors import InputError
from pib_core.files import write_whole
from pib_core.profile import Profile
from pib_core.trajectory import Trajectory
from pib_draw.calibration.report import comparison_png
from pib_ik import sketch_to_trajectory
from pib_ik.correction import correct
from pib_sketch import image_to_sketch, text_to_sketch

SEEDS = range(2001, 2021)  # Development and the tests use seeds below 2000.
TEXT = "Good drawings,\neven with\na sloppy arm!"
SETUP = Profile().drawing_setup()


@dataclass(frozen=True)
class Trial:
    """One robot, with a score for each drawing."""

    touches: int
    photos: int
    robot_time: float  # s
    deepest_press: float  # m, while calibrating and drawing calibrated
    slowdown: float
    calibrated: list[Score]
    uncalibrated: list[Score]


def measure(picture: Path) -> Iterable[Figure]:
    plans = [sketch_to_trajectory(s) for s in (image_to_sketch(picture), text_to_sketch(TEXT))]
    trials = []
    for seed in SEEDS:
        with suppress(InputError):
            trials.append(_trial(seed, plans))
    yield Figure(f"Calibrations refused, of {len(SEEDS)}", len(SEEDS) - len(trials), "", at_most=0)
    yield from _quality("Calibrated", [trial.calibrated for trial in trials], targets=True)
    yield from _quality("Uncalibrated", [trial.uncalibrated for trial in trials], targets=False)
    yield Figure("Touches, most", max(trial.touches for trial in trials), "", at_most=9)
    yield Figure("Photos, most", max(trial.photos for trial in trials), "", at_most=3)
    minutes = max(trial.robot_time for trial in trials) / 60
    yield Figure("Robot time to calibrate, most", minutes, "min", at_most=10)
    press = max(trial.deepest_press for trial in trials) * 1000
    yield Figure("Deepest press into the pen's 8 mm of travel", press, "mm")
    slowdown = float(np.median([trial.slowdown for trial in trials]))
    yield Figure("Drawing time, calibrated against ideal, median", slowdown, "x")


def _trial(seed: int, plans: Sequence[Trajectory]) -> Trial:
    rig = Rig(seed, SETUP)
    outcome, robot_time = rig.procedure().full(), rig.seconds
    setup = replace(SETUP, calibration=outcome.calibration.to_dict())
    corrected = [correct(plan, setup) for plan in plans]
    calibrated, press = [_drawn(rig, plan) for plan in corrected], rig.simulator.deepest_press
    slowdown = sum(plan.duration for plan in corrected) / sum(plan.duration for plan in plans)
    uncalibrated = [_drawn(rig, plan) for plan in plans]
    return Trial(
        outcome.touches, outcome.photos, robot_time, press, slowdown, calibrated, uncalibrated
    )


def _drawn(rig: Rig, plan: Trajectory) -> Score:
    assert plan.drawing is not None
    return score(rig.draw(plan), plan.drawing.strokes)


def _quality(name: str, robots: Sequence[Sequence[Score]], targets: bool) -> Iterable[Figure]:
    scores = [one for robot in robots for one in robot]
    errors = [one.rms * 1000 for one in scores if not np.isnan(one.rms)]
    inked = f"inked within {INKED_WITHIN * 1000:g} mm"
    figures = [
        Figure("RMS from ink to line, median", float(np.median(errors)), "mm", at_most=1.5),
        Figure("RMS from ink to line, worst", max(errors), "mm", at_most=2.5),
        Figure(f"lines {inked}, median", 100 * float(np.median([s.inked for s in scores])), "%"),
        Figure(f"worst line {inked}", 100 * min(s.least_inked for s in scores), "%", at_least=98),
        Figure(
            f"ink dragged over {DRAGGED_BEYOND * 1000:g} mm from any line, worst",
            1000 * max(one.dragged for one in scores),
            "mm",
            at_most=0,
        ),
        Figure(f"drawings without any ink, of {len(scores)}", len(scores) - len(errors), ""),
    ]
    for figure in figures:
        shown = figure if targets else Figure(figure.name, figure.value, figure.unit)
        yield replace(shown, name=f"{name}: {figure.name}")


def before_and_after(picture: Path, seed: int) -> bytes:
    rig, plan = Rig(seed, SETUP), sketch_to_trajectory(image_to_sketch(picture))
    assert plan.drawing is not None
    setup = replace(SETUP, calibration=rig.procedure().full().calibration.to_dict())
    lines, inks = plan.drawing.strokes, {}
    for name, motion in (("Before", plan), ("After pib calibrate", correct(plan, setup))):
        ink = rig.draw(motion)
        inks[f"{name}: {score(ink, lines).rms * 1000:.1f} mm RMS (simulated, seed {seed})"] = ink
    return comparison_png(SETUP.paper, lines, inks)


if __name__ == "__main__":
    write_whole(sys.argv[1], before_and_after(Path("examples/cat.png"), seed=2))
