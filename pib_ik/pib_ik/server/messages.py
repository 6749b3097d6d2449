"""Conversion between the messages of general motion and our plain types."""

from typing import Any

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.ros import interfaces as msg
from pib_core.ros.interfaces import JointState, RunTrajectory
from pib_core.ros.messages import pose_from_msg
from pib_core.trajectory import Trajectory
from pib_ik.motion.checks import Checks
from pib_ik.motion.target_solver import TargetSolution
from pib_ik.motion.targets import Target, check_joints
from pib_ik.world.scene import Scene

MAX_BOARD_OFFSET = 0.5  # m


def link_name(frame: str, prefix: str) -> str:
    """Return a frame's name without the prefix."""
    return frame.lstrip("/").removeprefix(prefix.lstrip("/"))


def target_from_msg(message: msg.Target, frame_prefix: str) -> Target:
    """Return a target with the defaults filled in, or raise InputError."""
    return Target(
        mode=message.mode or (message.JOINTS if message.joint_names else message.POSE),
        part=message.part,
        frame=link_name(message.frame, frame_prefix),
        link=link_name(message.link, frame_prefix),
        joint_names=tuple(message.joint_names),
        positions=tuple(message.positions),
        pose=pose_from_msg(message.pose),
        weights=tuple(message.weights) or Target.weights,
        axis=tuple(message.axis) if any(message.axis) else Target.axis,
        direction=tuple(message.direction),
        distance=message.distance,
        closure=message.closure,
    )


def with_joint_state(scene: Scene, state: JointState) -> Scene:
    """Return the scene with the joints that a message names, or raise InputError."""
    check_joints(scene.model, state.name)
    what = "the positions, one for each joint,"
    return scene.moved(state.name, finite_array(state.position, (len(state.name),), what))


def report_pose(result: Any, solution: TargetSolution, positions: Array) -> None:
    """Fill the fields that SolveIk's response and MoveTo's result share."""
    result.joint_names, result.positions = list(solution.names), positions.tolist()
    result.position_error, result.orientation_error = solution.errors(positions)


def checks_from_msg(goal: RunTrajectory.Goal, plan: Trajectory) -> Checks:
    """Return how a goal wants to see the scene, or raise InputError."""
    kind, offset = goal.checks or goal.ALL, goal.board_offset
    kinds = goal.ALL, goal.PEN_ON_BOARD, goal.NO_BOARD, goal.BOXES_ONLY
    if kind not in kinds:
        raise InputError(f"there are no checks {kind!r}; try {', '.join(kinds)}")
    if not abs(offset) <= MAX_BOARD_OFFSET:
        raise InputError(f"the board can be {MAX_BOARD_OFFSET:g} m off at most, not {offset:g} m")
    flags = kind == goal.PEN_ON_BOARD, kind in kinds[:2], kind == goal.BOXES_ONLY
    return Checks(*flags, offset, plan.metadata.get("gearing", {}))
