"""From a target to joint values that are within the limits and clear of everything."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, unit_vector
from pib_core.joints import grip_pose
from pib_core.model import JointModel
from pib_core.rotations import rotation_onto
from pib_core.units import unit_of
from pib_ik.kinematics.objectives import (
    FULL_POSE,
    PEN_AXIS,
    LookAtObjective,
    Objective,
    PoseObjective,
)
from pib_ik.kinematics.solver import Filter, Solver, allow_all
from pib_ik.motion.routes import Router
from pib_ik.motion.targets import JOINT_MODES, Target, moving_joints, side_of, tip_of
from pib_ik.world.scene import Scene, allowed_gaps
from pib_ik.world.table import link_boxes

LIMIT_ROUNDING = 1e-4  # rad past a limit that still count as on it
LINE_STEP = 0.002  # m between the points of a straight advance
LINE_JUMP = 0.1  # rad from point to point, above which the arm is too near a singularity
AXIS_ONLY = (0, 0, 0, 1, 1, 0)
STAY_NEAR = (0.1, 0.1, 0.1, 1, 1, 0)


@dataclass(frozen=True, eq=False)
class TargetSolution:
    """Where joints are to go. With a `problem`, it is only the closest pose that was found."""

    scene: Scene
    names: tuple[str, ...]
    positions: Array
    errors: Callable[[Array], tuple[float, float]]  # of joint values, in m and rad
    problem: str = ""
    line: Array | None = None  # (N, M) points that must be followed to get there


TargetSolver = Callable[[Scene], TargetSolution]


def solve_target(
    scene: Scene, target: Target, solver: type[Solver] = Solver, in_view: Filter = allow_all
) -> TargetSolution:
    """Only postures that show the marker to `in_view` count. An unknown name is an InputError."""
    space = _FreeSpace(scene, moving_joints(scene, target), in_view)
    if target.mode in JOINT_MODES:
        return _to_joints(space, _joint_values(scene, target, space.names))
    tip = tip_of(scene, target)
    held = {name: scene.joints.get(name, 0.0) for name in scene.model.joints.keys() - space.names}
    placer = (solver if target.mode == "pose" else Solver)(scene.model, tip.link, tip.offset, held)
    frame = scene.pose(target.frame) if target.frame_pose is None else target.frame_pose
    pose = frame @ target.pose
    if target.mode == "advance":
        return _advance(space, placer, target.distance)
    if target.mode == "align":
        return _align(space, placer, frame[:3, :3] @ unit_vector(target.direction, "the direction"))
    if target.mode == "look_at":
        return _to_objective(space, placer, LookAtObjective(pose[:3, 3]), space.start)
    return _to_objective(
        space, placer, PoseObjective(pose, target.weights, frame[:3, :3]), space.start
    )


class _FreeSpace:
    """The poses that some joints may take: clear of all, or touching no more than at the start."""

    def __init__(self, scene: Scene, names: tuple[str, ...], in_view: Filter) -> None:
        self._in_view = in_view
        self.scene, self.names, self.start = scene, names, scene.positions(names)
        self.lower, self.upper = scene.model.limits(names)
        self.checker = scene.checker(names)
        self.floors = allowed_gaps(self.checker, self.start)

    def allows(self, postures: Array) -> NDArray[np.bool_]:
        return np.asarray(
            (self.checker.gaps(postures) >= self.floors).all(axis=1) & self._in_view(postures)
        )

    def obstacle(self, positions: Array) -> str:
        hit = self.checker.first_hit(positions, self.floors)
        return f"at the target, {hit}" if hit else ""

    def clear_pose_near(self, positions: Array) -> Array:
        """Back off from obstacles or, where that fails, towards the start."""
        retreat = Router(self.checker, self.lower, self.upper).retreat
        options = np.clip(np.linspace(retreat(positions)[-1], self.start), self.lower, self.upper)
        return retreat(options[self.allows(options).argmax()])[-1]


def _joint_values(scene: Scene, target: Target, names: tuple[str, ...]) -> Mapping[str, float]:
    if target.mode == "joints":
        return dict(zip(target.joint_names, target.positions, strict=True))
    model = scene.model
    values = np.array([model.anatomy.home[name] for name in names])
    if target.mode == "fingers" and model.is_pib:
        fist = grip_pose(side_of(scene, target), "fist")
        values = target.closure * np.array([fist[name] for name in names])
    elif target.mode == "fingers":
        opened, closed = _open_and_closed(scene, names)
        values = opened + target.closure * (closed - opened)
    return dict(zip(names, np.clip(values, *model.limits(names)), strict=True))


def _open_and_closed(scene: Scene, names: tuple[str, ...]) -> tuple[Array, Array]:
    """Return the two ends of a gripper's range; closed, its links lie nearer together."""
    model, ends = scene.model, np.nan_to_num(scene.model.limits(names), posinf=0, neginf=0)
    values = {**scene.joints, **dict(zip(names, ends.T, strict=True))}
    holder = model.joints[names[0]].parent
    links = [
        link
        for link in model.links
        if holder in (link, *(joint.parent for joint in model.chain(link)))
    ]
    points = [
        np.broadcast_to(model.pose(box.link, values) @ box.pose, (2, 4, 4))[:, :3, 3]
        for box in link_boxes(model, links)
    ]
    spread = np.var(points, axis=0).sum(axis=1) if points else np.arange(2)
    return (ends[0], ends[1]) if spread[0] > spread[1] else (ends[1], ends[0])


def _to_joints(space: _FreeSpace, values: Mapping[str, float]) -> TargetSolution:
    named = np.array([name in values for name in space.names])
    wanted = np.where(named, [values.get(name, 0.0) for name in space.names], space.start)
    positions = np.where(named, np.clip(wanted, space.lower, space.upper), space.start)
    problem = ""
    if (overrun := np.abs(wanted - positions)).max() > LIMIT_ROUNDING:
        worst = int(overrun.argmax())
        problem = _beyond_limits(space.scene.model.joints[space.names[worst]], wanted[worst])
    if obstacle := space.obstacle(positions):
        may_dodge = set(space.names).isdisjoint(space.scene.unknown)
        problem = problem or obstacle
        positions = space.clear_pose_near(positions) if may_dodge else space.start
    return TargetSolution(
        space.scene,
        space.names,
        positions,
        lambda at: (0.0, float(np.abs(at - wanted)[named].max())),
        problem,
    )


def _beyond_limits(joint: JointModel, value: float) -> str:
    unit, size = unit_of(joint)
    low, high, value = (float(each) / size for each in (joint.lower, joint.upper, value))
    return f"{joint.name} goes from {low:g} to {high:g} {unit}, not to {value:g}"


def _to_objective(
    space: _FreeSpace, solver: Solver, objective: Objective, start: Array
) -> TargetSolution:
    errors, solution = _errors_of(solver, objective), solver.solve(objective, start, space.allows)
    if solution.reached and space.allows(solution.positions[None])[0]:
        return TargetSolution(space.scene, space.names, solution.positions, errors)
    unhindered = solver.solve(objective, start)
    cause = "the target is out of reach"
    if unhindered.reached:
        cause = space.obstacle(unhindered.positions) or "at the target, the marker faces away"
    closest = space.clear_pose_near(solution.positions)
    distance, angle = errors(closest)
    problem = (
        f"{cause}; the closest pose is "
        f"{1000 * distance:.1f} mm and {math.degrees(angle):.1f} deg off"
    )
    return TargetSolution(space.scene, space.names, closest, errors, problem)


def _align(space: _FreeSpace, solver: Solver, direction: Array) -> TargetSolution:
    """Turn the axis, and keep the frame where it is as nearly as that allows."""
    pose = solver.forward(space.start)
    pose[:3, :3] = rotation_onto(direction, pose[:3, :3])
    near = solver.solve(PoseObjective(pose, STAY_NEAR), space.start, space.allows).positions
    return _to_objective(space, solver, PoseObjective(pose, AXIS_ONLY), near)


def _advance(space: _FreeSpace, solver: Solver, distance: float) -> TargetSolution:
    """Keep the whole orientation or, if that gets further, roll about the axis on the way."""
    origin = solver.forward(space.start)
    goal = origin.copy()
    goal[:3, 3] += distance * origin[:3, 2]
    attempts = []
    for weights in (FULL_POSE, PEN_AXIS):
        attempts.append(_straight_line(space, solver, origin, goal, weights))
        if not attempts[-1][1]:
            break
    line, cause = max(attempts, key=lambda attempt: len(attempt[0]))
    errors = _errors_of(solver, PoseObjective(goal, PEN_AXIS))
    reached = abs(distance) - errors(line[-1])[0]
    problem = cause and f"{cause} after {1000 * max(reached, 0):.0f} mm of the straight line"
    return TargetSolution(space.scene, space.names, line[-1], errors, problem, line)


def _straight_line(
    space: _FreeSpace, solver: Solver, origin: Array, goal: Array, weights: tuple[int, ...]
) -> tuple[Array, str]:
    """Return the points of the line as far as they can be followed, and what ended it early."""
    steps = math.ceil(np.linalg.norm(goal[:3, 3] - origin[:3, 3]) / LINE_STEP)
    points, cause = [space.start], ""
    for step in range(1, steps + 1):
        solution = solver.follow(
            PoseObjective(origin + (goal - origin) * step / steps, weights), points[-1]
        )
        if not solution.reached or np.abs(solution.positions - points[-1]).max() > LINE_JUMP:
            cause = "the joints' reach ends"
            break
        points.append(solution.positions)
    while len(points) > 1 and (hit := space.checker.first_hit(points, space.floors)):
        points, cause = points[: max(1, math.ceil(hit.index))], str(hit)
    return np.array(points), cause


def _errors_of(solver: Solver, objective: Objective) -> Callable[[Array], tuple[float, float]]:
    def errors(positions: Array) -> tuple[float, float]:
        solution = solver.evaluate(objective, positions)
        return solution.position_error, solution.orientation_error

    return errors
