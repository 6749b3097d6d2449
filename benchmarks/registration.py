"""How well the colours of a drawing with the rack agree, on calibrated physics simulators.

Three pens draw the same five crosses. Each seed does so with the head camera's correction, and
without a camera.

    ./pib python -m benchmarks.registration [SEED ...]
"""

import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.calibration_rig import Rig
from pib_bringup import SystemSettings
from pib_client import drawings
from pib_client.session import LocalSession, Session
from pib_core.arrays import Array
from pib_core.errors import PibError
from pib_core.profile import Profile
from pib_core.ros.messages import sketch_to_msg
from pib_core.sketch import Sketch
from pib_core.strokes import densify

PENS, NODES = ("blue", "red", "green"), ("executor", "ik", "draw")
CENTRES = np.array([(0.1, 0.1), (0.9, 0.1), (0.9, 0.6), (0.1, 0.6), (0.5, 0.35)])
CROSS = np.array([[(-0.04, 0), (0.04, 0)], [(0, -0.04), (0, 0.04)]])
STROKES = list((CENTRES[:, None, None] + CROSS).reshape(-1, 2, 2))
SKETCH = Sketch((1, 0.7), STROKES * 3, PENS, np.repeat(range(3), len(STROKES)).tolist())
NEAR = 0.012  # m from a cross's line, within which ink is of that line


def misses(session: Session) -> tuple[Array, int]:
    """Return each pen's (3, 5, 2) errors (m) at the crosses, and the number of warnings."""
    fields = drawings.option_fields({}) | {"sketch": sketch_to_msg(SKETCH)}
    result = drawings.run_attended_job(session, None, None, rack=True, **fields)
    assert result.plan.drawing and result.ink
    errors = []
    for line in result.plan.drawing.strokes[: len(STROKES)]:
        across, middle = np.ptp(line, axis=0).argmin(), line.mean(axis=0)
        along = [ink for ink in result.ink if np.ptp(ink[:, 1 - across]) > NEAR]
        places = [np.median(densify([ink], 0.0002), axis=0) - middle for ink in along]
        errors.append([place[across] for place in places if np.hypot(*place) < NEAR])
    if any(len(each) != len(PENS) for each in errors):
        raise PibError("some lines are missing, broken or far off")
    return np.transpose(errors).reshape(len(PENS), -1, 2), len(result.warnings)


def calibrated(seed: int, folder: str) -> Path:
    """Return a profile for which the pen holder was calibrated, not the sleeve."""
    setup, path = Profile().drawing_setup(), Path(folder, "profile.json")
    errors = Rig(seed, setup).procedure().full().calibration
    Profile(calibrations={setup.key: errors.to_dict()}).save(path)
    return path


def main() -> None:
    print("seed  camera  between colours: RMS, worst  from the plan: RMS (mm)  warnings")
    for seed in map(int, sys.argv[1:] or range(1, 7)):
        with tempfile.TemporaryDirectory() as folder:
            profile = str(calibrated(seed, folder))
            settings = SystemSettings(sim="physics", flaws=seed, profile=profile, real_time=False)
            for camera in ("yes", "no"):  # Servers in this process publish no frames.
                start = Session.start if camera == "yes" else LocalSession
                with start(settings, NODES, {}) as session:
                    try:
                        errors, warnings = misses(session)
                    except PibError as error:
                        print(f"{seed:4}  {camera:6}  {error}", flush=True)
                        continue
                apart = 1000 * np.linalg.norm([a - b for a, b in combinations(errors, 2)], axis=2)
                off = 1000 * np.sqrt(np.square(errors).sum(axis=2).mean())
                figures = np.sqrt(np.mean(apart**2)), apart.max(), off
                print(
                    f"{seed:4}  {camera:6}", *(f"{x:15.2f}" for x in figures), warnings, flush=True
                )


if __name__ == "__main__":
    main()
