"""A drawing plan as Pinocchio and Coal see it, on the robot's URDF and its true meshes."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import coal
import numpy as np
import pinocchio
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree

from pib_core import Trajectory
from pib_core.arrays import Array
from pib_core.catalogue import load_model
from pib_core.model import RobotModel
from pib_core.model_sources import Register, entries
from pib_core.strokes import densify, runs_of

SAMPLES = 4  # on each curve between two points of a plan
FINE = 5e-6  # m between the points that stand for a line
CHECK_SPACING = 0.003  # m that the pen moves between two checks for collisions


class Verdict(NamedTuple):
    off_line: float  # m, the furthest that ink is from the strokes, or they from it
    off_paper: float  # m, in height while the pen is down
    tilt: float  # rad, the most between the pen and the paper's normal
    room: float  # rad or m by which all joints stay inside their limits
    speed: float  # the greatest share of a joint's speed limit in the URDF
    acceleration: float  # rad/s2 or m/s2, the greatest
    hits: set[tuple[str, str]]


def original_urdf(name: str) -> str:
    """Return the text of a model's own file; a xacro's is expanded by us."""
    file = next(entry.file for entry in entries(Register.load()) if entry.name == name)
    assert file is not None
    if file.suffix != ".urdf":
        return load_model(name).urdf
    packages = next(folder for folder in file.parents if folder.name == "share")
    return file.read_text().replace("package://", f"{packages}/")


def judged(model: RobotModel, plan: Trajectory, urdf: str) -> Verdict:
    """Follow a plan's cubic curves on a URDF, while all other joints are at the model's home."""
    assert plan.drawing is not None
    robot = pinocchio.buildModelFromXML(urdf)
    tool, paper, data = plan.drawing.tool, plan.drawing.paper, robot.createData()
    curve = CubicHermiteSpline(plan.times, plan.positions, plan.velocities)
    knots = np.arange(len(plan.times))
    times = np.interp(np.arange(SAMPLES * knots[-1] + 1) / SAMPLES, knots, plan.times)
    positions, speeds = curve(times), np.abs(curve(times, 1)).max(axis=0)
    postures = _configurations(robot, model, {**model.anatomy.home, **plan.named(positions)})
    frame, poses = robot.getFrameId(tool.link, pinocchio.BODY), []
    for posture in postures:
        pinocchio.forwardKinematics(robot, data, posture)
        poses.append(pinocchio.updateFramePlacement(robot, data, frame).homogeneous[:3])
    axes = np.array([paper.right, paper.up, np.cross(paper.right, paper.up)])
    tips = (np.array(poses) @ (*tool.tip, 1) - paper.center) @ axes.T
    upright = -(np.array(poses) @ (*tool.axis, 0)) @ axes[2]
    down = np.interp(times, plan.times, plan.drawing.pen_down) == 1
    lines = [tips[run, :2] for run in runs_of(down)], plan.drawing.strokes
    ink, strokes = (cKDTree(densify(each, FINE), compact_nodes=False) for each in lines)
    off_line = max(strokes.query(tips[down, :2])[0].max(), ink.query(strokes.data[::20])[0].max())

    joints = [robot.joints[robot.getJointId(name)] for name in plan.joint_names]
    room = min(
        min(
            values.min() - robot.lowerPositionLimit[j.idx_q],
            robot.upperPositionLimit[j.idx_q] - values.max(),
        )
        for j, values in zip(joints, positions.T, strict=True)
        if j.nq == 1
    )
    limits = np.array([robot.velocityLimit[joint.idx_v] or np.inf for joint in joints])
    bends = np.abs([curve(plan.times[:-1], 2), curve(plan.times[1:] - 1e-12, 2)])
    way = np.cumsum(np.linalg.norm(np.diff(tips, axis=0, prepend=tips[:1]), axis=1))
    checked = postures[np.unique(way // CHECK_SPACING, return_index=True)[1]]
    home = _configurations(robot, model, dict(model.anatomy.home))[0]
    return Verdict(
        float(off_line),
        float(np.abs(tips[down, 2]).max()),
        float(np.arccos(upright.min().clip(max=1))),
        float(room),
        float((speeds / limits).max()),
        float(bends.max()),
        set(_hits(robot, urdf, plan, home, checked)),
    )


def _configurations(robot: Any, model: RobotModel, motors: dict[str, Any]) -> Array:
    """Return Pinocchio's vectors, in which an endless joint is a cosine and a sine."""
    columns = []
    for name, joint in zip(robot.names[1:], robot.joints[1:], strict=True):
        own = model.joints[name]
        value = own.multiplier * motors[own.motor] + own.offset
        columns += [value] if joint.nq == 1 else [np.cos(value), np.sin(value)]
    return np.column_stack(np.broadcast_arrays(*columns))


def _hits(
    robot: Any, urdf: str, plan: Trajectory, home: Array, postures: Array
) -> Iterator[tuple[str, str]]:
    """Yield the shapes that meet the board, also at home, or that come to meet each other.

    Links on the two sides of one joint are let be, as are those that already meet at home.
    """
    assert plan.drawing is not None
    shapes = pinocchio.buildGeomFromUrdfString(robot, urdf, pinocchio.COLLISION)
    pose, size = plan.drawing.paper.board()
    board = pinocchio.GeometryObject("the board", 0, 0, pinocchio.SE3(pose), coal.Box(*size))
    last, bodies = shapes.addGeometryObject(board), shapes.geometryObjects
    for first, second in combinations(range(last + 1), 2):
        one, other = bodies[first].parentJoint, bodies[second].parentJoint
        if second == last or not {one, other} <= {max(one, other), robot.parents[max(one, other)]}:
            shapes.addCollisionPair(pinocchio.CollisionPair(first, second))
    data, results = robot.createData(), pinocchio.GeometryData(shapes)

    def meeting(posture: Array) -> set[tuple[str, str]]:
        if not pinocchio.computeCollisions(robot, data, shapes, results, posture, True):
            return set()
        pinocchio.computeCollisions(robot, data, shapes, results, posture, False)
        found = set()
        for index, pair in enumerate(shapes.collisionPairs):
            if (
                results.activeCollisionPairs[index]
                and results.collisionResults[index].isCollision()
            ):
                results.deactivateCollisionPair(index)
                found.add((bodies[pair.first].name, bodies[pair.second].name))
        return found

    yield from (pair for pair in meeting(home) if board.name in pair)
    for posture in postures:
        yield from meeting(posture)
