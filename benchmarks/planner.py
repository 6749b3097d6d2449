"""Drawing plans beside pib-sdk, roboticstoolbox and toppra, and their growth with size."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, median_seconds
from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core import Profile, Sketch, Trajectory
from pib_core.arrays import Array
from pib_core.model import RobotModel, pib_model
from pib_core.ros.messages import sketch_to_msg
from pib_core.strokes import densify
from pib_ik import PlanSettings, sketch_to_trajectory
from pib_ik.drawing.workspace import Workspace
from pib_sketch import image_to_sketch

SETTINGS, SETUP = PlanSettings(), Profile().drawing_setup()
PATH_SPACING = 0.0005  # m between the points of the IK comparison
GRID_DENSITIES = (8, 7, 6, 5)  # of toppra's grid points between two points of a plan
SMALL, LARGE = 20_000, 200_000  # points of a sketch
CANCEL_AFTER = (0.02, 0.1, 0.2, 0.3, 0.4)  # s, to meet the stages of a large plan
MOST_GROWTH = 1.3  # of the cost per point, from the small sketch to the large one


def measure(picture: Path) -> Iterable[Figure]:
    sketch = image_to_sketch(picture)
    plan = sketch_to_trajectory(sketch)  # which loads the compiled code
    unused, start = RobotModel(pib_model().urdf), time.perf_counter()
    sketch_to_trajectory(sketch, model=unused)
    first = 1000 * (time.perf_counter() - start)
    yield Figure("First plan for a paper, which solves the posture", first, "ms", at_most=80)
    later = 1000 * median_seconds(lambda: sketch_to_trajectory(sketch), 21)
    yield Figure("Later plans", later, "ms", at_most=7)
    yield Figure("Points in the plan", len(plan.times), "", at_most=8000)
    yield from _picture_to_plan(picture)
    yield from _path_ik(plan)
    yield from _drawing_time(plan)
    yield from _growth("one stroke", points_per_stroke=LARGE)
    yield from _growth("strokes of 20 points", points_per_stroke=20)
    yield _cancel_time()


def picture_to_plan_works(picture: Path) -> tuple[Callable[[], object], Callable[[], object]]:
    """Return ours and pib-sdk's.

    Both read the file, trace it and solve it over the same A4 sheet, with their defaults.
    Ours also times the plan and checks it for collisions, and reuses the posture of the first plan.
    """
    from pib_sdk.features import drawing
    from pib_sdk.kinematics import ArmKinematics, pose_from_xyz_rpy

    # pib-sdk has its own frame (x left, y back) and aims the palm, so its sheet goes where the
    # palm is when our pen is on the sheet's centre.
    palm = ArmKinematics("left").forward(Workspace(SETUP).posture.solve([0, 0, 0]).joints[0])
    width, height = 1000 * np.subtract(SETUP.paper.size, 2 * SETTINGS.margin)
    corner = pose_from_xyz_rpy(palm.translation - (width / 2, height / 2, 0))
    surface = drawing.DrawingSurface(corner, width, height, lift_mm=1000 * SETTINGS.lift)

    return (
        lambda: sketch_to_trajectory(image_to_sketch(picture)),
        lambda: drawing.sketch_to_trajectory(drawing.image_to_sketch(picture), surface, "left"),
    )


def _picture_to_plan(picture: Path) -> Iterator[Figure]:
    ours, theirs = map(median_seconds, picture_to_plan_works(picture), (21, 3))
    yield Figure("Picture to plan, ours", ours, "s")
    yield Figure("Picture to plan, pib-sdk", theirs, "s")
    yield Figure("Picture to plan: ours / pib-sdk", ours / theirs, "", at_most=0.1)


def _path_ik(plan: Trajectory) -> Iterator[Figure]:
    """Both solve the same points along the strokes, for position only and to our tolerance.

    roboticstoolbox is called as its users call it: from Python, starting at the last solution. Its
    targets are built beforehand. Ours also checks joint limits, tilt and collisions.
    """
    from roboticstoolbox import ET
    from roboticstoolbox.ets.ETS import ETS

    assert plan.drawing is not None
    points = densify(plan.drawing.strokes, PATH_SPACING)
    places, workspace = np.c_[points, np.zeros(len(points))], Workspace(SETUP)
    steps = []
    for joint in pib_model().chain(SETUP.tool.link):
        steps += [ET.SE3(joint.origin), ET.Rz(qlim=np.array([joint.lower, joint.upper]))]
    poses = np.tile(np.eye(4), (len(places) + 1, 1, 1))
    poses[:, :3, 3] = [SETUP.tool.tip, *SETUP.paper.to_base(places)]
    arm, targets = ETS([*steps, ET.SE3(poses[0])]), list(poses[1:])
    mask, half_square = np.array([1.0, 1, 1, 0, 0, 0]), SETTINGS.tolerance**2 / 2

    def theirs() -> list[Array]:
        solved = [plan.positions[0]]
        for target in targets:
            solved.append(arm.ik_LM(target, q0=solved[-1], mask=mask, tol=half_square)[0])
        return solved[1:]

    costs = {}
    for name, solve in (("ours", lambda: workspace.probe(places)[0]), ("roboticstoolbox", theirs)):
        costs[name] = median_seconds(solve) / len(places)
        tips = SETUP.tool.tip_in_base(plan.named(np.array(solve())))
        error = np.linalg.norm(SETUP.paper.from_base(tips) - places, axis=1).max()
        yield Figure(f"Path IK, {name}: per point", 1e6 * costs[name], "us")
        yield Figure(f"Path IK, {name}: worst error", 1000 * error, "mm")
    ratio = costs["ours"] / costs["roboticstoolbox"]
    yield Figure("Path IK: ours / roboticstoolbox", ratio, "", at_most=0.5)


def _toppra_duration(plan: Trajectory, density: int) -> float | None:
    """Return the time that toppra finds for the plan's own joint curves, hops included.

    It gets the same limits and a grid several times as fine as the plan, and need only keep the
    limits at its grid points. The pen speed reaches it as joint speed limits that vary on the way.
    On some grids it gives up with a numerical error; the result is then None.
    """
    import toppra
    from toppra.constraint import (
        DiscretizationType,
        JointAccelerationConstraint,
        JointVelocityConstraintVarying,
    )

    assert plan.drawing is not None
    # The curvature jumps at the plan's points, so the grid lies between them.
    knots = np.arange(len(plan.times))
    between = np.arange(0.5 / density, knots[-1], 1 / density)
    grid = np.asarray(np.interp(np.r_[0, between, knots[-1]], knots, plan.times))
    positions, velocities = plan.sample(grid)
    jacobians = Workspace(SETUP).posture.chain.state(positions).jacobian[:, :3]
    pen_speeds = np.linalg.norm(jacobians @ velocities[..., None], axis=1).clip(min=1e-9)
    inking = np.interp(grid, plan.times, plan.drawing.pen_down) == 1
    by_pen = np.where(inking[:, None], np.abs(velocities) * SETTINGS.pen_speed / pen_speeds, np.inf)
    limits = by_pen.clip(1e-9, SETTINGS.joint_speed)[..., None] * (-1, 1)
    limits_at = dict(zip(grid.tolist(), limits, strict=True))
    accelerations = np.full(len(plan.joint_names), SETTINGS.joint_acceleration)
    solver = toppra.algorithm.TOPPRA(
        [
            JointVelocityConstraintVarying(limits_at.__getitem__),
            JointAccelerationConstraint(accelerations, DiscretizationType.Collocation),
        ],
        toppra.SimplePath(plan.times, plan.positions, plan.velocities),
        gridpoints=grid,
    )
    rates = solver.compute_parameterization(0, 0)[1]
    return None if rates is None else float(np.sum(2 * np.diff(grid) / (rates[:-1] + rates[1:])))


def _drawing_time(plan: Trajectory) -> Iterator[Figure]:
    best = next(filter(None, (_toppra_duration(plan, density) for density in GRID_DENSITIES)))
    yield Figure("Drawing time, ours", plan.duration, "s")
    yield Figure("Drawing time, toppra", best, "s")
    yield Figure("Drawing time: ours / toppra", plan.duration / best, "", at_most=1.1)


def _scribble(points: int, points_per_stroke: int) -> Sketch:
    """Loops all over the sheet, so tight that the planner can drop none of the points."""
    steps = np.arange(points)[:, None]
    curve = 0.5 + 0.48 * np.sin(steps * (0.0011, 0.0007)) + 0.01 * np.sin(0.4 * steps + (0, 1.5))
    return Sketch((1, 1), np.split(curve, range(points_per_stroke, points, points_per_stroke)))


def _cost(sketch: Sketch) -> tuple[float, int]:
    """Return the seconds and the peak bytes that planning takes."""
    seconds = median_seconds(lambda: sketch_to_trajectory(sketch))
    tracemalloc.start()
    sketch_to_trajectory(sketch)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def _growth(kind: str, points_per_stroke: int) -> Iterator[Figure]:
    small, large = (_cost(_scribble(points, points_per_stroke)) for points in (SMALL, LARGE))
    yield Figure(f"{LARGE:,} points as {kind}: time", large[0], "s")
    yield Figure(f"{LARGE:,} points as {kind}: peak memory", large[1] / 2**20, "MB")
    for what, before, after in zip(("time", "memory"), small, large, strict=True):
        title = f"{LARGE:,} points as {kind}: {what} per point / that of {SMALL:,}"
        yield Figure(title, (after / LARGE) / (before / SMALL), "", at_most=MOST_GROWTH)


def _cancel_time() -> Figure:
    """Time from asking to cancel until the result arrives, in another process than the node's."""
    sketch, waits = sketch_to_msg(_scribble(LARGE, points_per_stroke=20)), []
    with Session.start(SystemSettings(), ("ik", "executor")) as session:
        for delay in CANCEL_AFTER:
            goal = session.action("plan_drawing").start(sketch=sketch)
            time.sleep(delay)
            asked = time.perf_counter()
            goal.cancel()
            if goal.wait().error == "cancelled":
                waits.append(time.perf_counter() - asked)
    return Figure(
        f"Cancelling a plan of {LARGE:,} points: longest wait", max(waits), "s", at_most=0.2
    )
