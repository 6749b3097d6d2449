"""Plans that draw, the sketches for them, and the ink that they leave."""

from dataclasses import replace
from functools import lru_cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, RobotError, UnreachableError
from pib_core.files import read_bytes
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings, sketch_settings_for
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory, angles_at, grip_of
from pib_fleet.arms.memory import THING, Memory
from pib_fleet.arms.rehearsal import Rehearsal
from pib_fleet.arms.stages import Stage, Stance
from pib_ik.drawing import Workspace, plan_drawing, profile_for
from pib_ik.world import PEN, Box

KEPT = 64  # sketches and drawings, each of which may take megabytes
FLUSH = 0.001  # m that a box may stand out of the paper's plane, and still be what it lies on
PERIOD = 0.01  # s between the simulator's steps

# For each plan: its strokes, the times (s) of their points, and the time at which each begins.
_inks: WeakKeyDictionary[Trajectory, tuple[list[Array], list[Array], Array]] = WeakKeyDictionary()


def sketch_for(model: RobotModel, path: str = "", text: str = "") -> Sketch:
    """Return the sketch of a file or a text, made for that robot's paper. Raises InputError."""
    if bool(path) == bool(text):
        raise InputError("give either a file or a text to draw")
    return _sketch(model, read_bytes(path) if path else None, str(path or text))


def plan_draw(stance: Stance, sketch: Sketch) -> list[Stage]:
    """Close the hand on a pen, draw on the robot's usual paper, and go back.

    The pen and the board are there for this plan only. One stage has `drawing` set.
    """
    return _draw(stance, sketch)


def ink_of(model: RobotModel, plan: Trajectory, until: float) -> list[Array]:
    """Return the lines (m from the paper's centre) that a plan's joints leave in `until` s."""
    if plan not in _inks:
        _inks[plan] = _simulated(model, plan)
    strokes, times, starts = _inks[plan]
    if not (begun := int(starts.searchsorted(until, "right"))):
        return []
    last = strokes[begun - 1][: times[begun - 1].searchsorted(until, "right")]
    return [*strokes[: begun - 1], last]


@lru_cache(maxsize=KEPT)
def _sketch(model: RobotModel, data: bytes | None, name: str) -> Sketch:
    import pib_sketch

    settings = sketch_settings_for(profile_for(model, Profile()), PlanSettings())
    if data is None:
        return pib_sketch.text_to_sketch(name, **settings)
    return pib_sketch.file_to_sketch(data, name, **settings)


@partial(Memory, size=KEPT)
def _draw(rehearsal: Rehearsal, sketch: Sketch) -> None:
    bare = rehearsal.now
    setup = profile_for(bare.model, bare.profile).drawing_setup()
    if any(load.link == setup.tool.link for load in bare.boxes):
        raise RobotError(f"the arm that draws holds {THING}; place that first")
    under = [box for box in bare.obstacles if _is_under(box, setup.paper)]
    others = [box for box in bare.obstacles if box not in under]
    workspace = Workspace(setup, PlanSettings(), bare.model, others, bare.joints)
    try:
        plan = plan_drawing(sketch, workspace)
    except UnreachableError as error:  # The cures that follow are flags of `pib draw`.
        raise UnreachableError(str(error).partition(";")[0]) from None
    rehearsal.go(grip := grip_of(plan))
    rehearsal.now = replace(rehearsal.now, tool=setup.tool, paper=setup.paper)
    rehearsal.go(angles_at(plan, 0.0))
    rehearsal.now = replace(rehearsal.now, contacts=[(PEN, box.name) for box in under])
    rehearsal.draw(plan)
    rehearsal.now = replace(rehearsal.now, contacts=())
    rehearsal.go_back(plan.joint_names)
    # It may have started where the board or the pen has no room.
    rehearsal.now = replace(bare, joints=rehearsal.now.joints)
    rehearsal.go_back(plan.joint_names)
    rehearsal.go_back(grip)


def _is_under(box: Box, paper: Paper) -> bool:
    """Whether a box reaches up to the paper's plane, as a desk does on which the sheet lies."""
    rise = np.abs(paper.axes[2] @ box.pose[:3, :3]) @ box.size / 2
    top = paper.from_base(box.pose[:3, 3])[2] + rise
    return not box.link and bool(-PlanSettings.lift < top < FLUSH)


def _simulated(model: RobotModel, plan: Trajectory) -> tuple[list[Array], list[Array], Array]:
    from pib_sim import IdealSimulator

    simulator = IdealSimulator(model)
    if plan.drawing:
        simulator.set_pen(plan.drawing.tool, plan.drawing.paper, new_sheet=True)
        times = np.arange(0, plan.duration + PERIOD, PERIOD)
        commands = np.zeros((len(times), len(model.motors)))  # Only the plan's carry the pen.
        commands[:, [model.motors.index(name) for name in plan.joint_names]] = plan.sample(times)[0]
        for step, command in enumerate(commands):
            simulator.step(command, PERIOD if step else 0.0)
    made = simulator.ink_times()
    return simulator.ink(), made, np.array([each[0] for each in made])
