"""Calibration by a scripted user, on simulated robots with flaws that nothing was tuned on.

`./pib python -m benchmarks.calibration FILE.png` draws the manual's before-and-after picture.
"""

import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.calibration_rig import DRAGGED_BEYOND, INKED_WITHIN, CountingUser, Rig, Score, score
from benchmarks.figures import Figure
from pib_core.errors import PibError
from pib_core.files import write_whole
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory
from pib_draw.calibration.report import comparison_png
from pib_draw.settings import CalibrationSettings
from pib_ik import sketch_to_trajectory
from pib_sketch import image_to_sketch, text_to_sketch

# Development and the tests use seeds below 2000.
SEEDS, HARDER_SEEDS = range(2001, 2021), range(4001, 4041)
TEXT = "Good drawings,\neven with\na sloppy arm!"
SETUP = Profile().drawing_setup()
KEY_TIME, PHOTO_TIME = 2.0, 20.0  # s that a person is taken to need


@dataclass(frozen=True)
class Trial:
    """One robot, with a score for each drawing."""

    touches: int
    actions: int
    seconds: float  # of robot, computer and user together
    deepest_press: float  # m, while calibrating and drawing
    reported: float  # m RMS
    slowdown: float
    is_shrunk: bool
    drifted: list[Score]
    at_once: list[Score]  # before any drift


def measure(picture: Path) -> Iterable[Figure]:
    sketches = image_to_sketch(picture), text_to_sketch(TEXT)
    with ProcessPoolExecutor() as pool:
        for name, seeds, harder in (("Usual", SEEDS, False), ("Harder", HARDER_SEEDS, True)):
            trials = [t for t in pool.map(partial(_trial, sketches, harder), seeds) if t]
            for figure in _figures(trials, len(seeds), harder):
                yield replace(figure, name=f"{name}: {figure.name}")


def _figures(trials: Sequence[Trial], count: int, harder: bool) -> Iterable[Figure]:
    yield Figure(f"arms not calibrated, of {count}", count - len(trials), "", at_most=int(harder))
    yield from _quality([t.drifted for t in trials], *((0.8, 1.5) if harder else (0.4, 0.4)))
    if harder:
        for figure in _quality([trial.at_once for trial in trials], 0, 0):
            yield Figure(f"without drift, {figure.name}", figure.value, figure.unit)
    reported = 1000 * float(np.median([trial.reported for trial in trials]))
    yield Figure("RMS that the calibration reports, median", reported, "mm")
    for name, unit, values, target in (
        ("touches", "", [trial.touches for trial in trials], np.inf),
        ("actions of the user", "", [trial.actions for trial in trials], 40),
        ("time in all", "min", [trial.seconds / 60 for trial in trials], 10),
        ("drawing time against ideal", "x", [trial.slowdown for trial in trials], 1.3),
    ):
        yield Figure(f"{name}, median", float(np.median(values)), unit)
        yield Figure(f"{name}, most", max(values), unit, at_most=target)
    press, travel = max(t.deepest_press for t in trials), CalibrationSettings.pen_travel
    yield Figure("deepest press into the pen's travel", 1000 * press, "mm", at_most=999 * travel)
    yield Figure("arms whose reach shrank a drawing", sum(t.is_shrunk for t in trials), "")


def _trial(sketches: Sequence[Sketch], harder: bool, seed: int) -> Trial | None:
    rig = Rig(seed, SETUP, harder=harder)
    user, started = CountingUser(rig.simulator), time.monotonic()
    try:
        outcome = rig.procedure(user).full()
        # The computer's share includes the simulator's, which a real run does not have.
        seconds = rig.seconds + time.monotonic() - started
        profile = Profile(calibrations={SETUP.key: outcome.calibration.to_dict()})
        plans = [sketch_to_trajectory(sketch, profile) for sketch in sketches]
    except PibError as error:
        print(f"seed {seed}: {error}", file=sys.stderr)
        return None
    drifted = [_drawn(rig, plan, drifted=True) for plan in plans]
    return Trial(
        outcome.touches,
        user.actions,
        seconds + KEY_TIME * (user.actions - outcome.photos) + PHOTO_TIME * outcome.photos,
        rig.simulator.deepest_press,
        outcome.after,
        max(map(_slowdown, sketches, plans)),
        any(plan.metadata["warnings"] for plan in plans),
        drifted,
        [_drawn(rig, plan, drifted=False) for plan in plans] if harder else drifted,
    )


def _slowdown(sketch: Sketch, plan: Trajectory) -> float:
    """Compare with the ideal plan of the same size, as a drawing may have shrunk."""
    assert plan.drawing is not None
    width, height = 1000 * np.ptp(np.concatenate(plan.drawing.strokes), axis=0) + 20
    return plan.duration / sketch_to_trajectory(sketch, paper=f"{width:.1f}x{height:.1f}").duration


def _drawn(rig: Rig, plan: Trajectory, drifted: bool) -> Score:
    assert plan.drawing is not None
    return score(rig.draw(plan, drifted), plan.drawing.strokes)


def _quality(robots: Sequence[Sequence[Score]], median: float, worst: float) -> Iterable[Figure]:
    scores = [one for robot in robots for one in robot]
    errors, strays = ([1000 * getattr(s, name) for s in scores] for name in ("rms", "dragged"))
    inked = f"inked within {INKED_WITHIN * 1000:g} mm"
    stray = f"ink over {DRAGGED_BEYOND * 1000:g} mm from any line"
    yield Figure("RMS from ink to line, median", float(np.median(errors)), "mm", at_most=median)
    yield Figure("RMS from ink to line, worst", float(np.max(errors)), "mm", at_most=worst)
    yield Figure(f"lines {inked}, median", 100 * float(np.median([s.inked for s in scores])), "%")
    yield Figure(f"worst line {inked}", 100 * min(s.least_inked for s in scores), "%", at_least=98)
    yield Figure(f"{stray}, median", float(np.median(strays)), "mm")
    yield Figure(f"{stray}, worst", max(strays), "mm", at_most=0)


def before_and_after(picture: Path, seed: int) -> bytes:
    rig, sketch, panels = Rig(seed, SETUP, harder=True), image_to_sketch(picture), {}
    calibrated = Profile(calibrations={SETUP.key: rig.procedure().full().calibration.to_dict()})
    for name, profile in (("Before", Profile()), ("After pib calibrate", calibrated)):
        plan = sketch_to_trajectory(sketch, profile)
        assert plan.drawing is not None
        lines, ink = plan.drawing.strokes, rig.draw(plan)
        result = f"{score(ink, lines).rms * 1000:.1f} mm RMS" if ink else "the pen stays in the air"
        panels[f"{name}: {result} (simulated, seed {seed})"] = lines, ink
    return comparison_png(SETUP.paper, panels)


if __name__ == "__main__":
    write_whole(sys.argv[1], before_and_after(Path("examples/cat.png"), seed=2))
