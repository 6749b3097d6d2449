"""Moving joints, and playing trajectories, through a session."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from control_msgs.action import FollowJointTrajectory

from pib_client.drawings import run_job
from pib_client.goals import reach_goal, reporting
from pib_client.session import Session
from pib_client.tasks import Progress
from pib_core.limits import check_limits
from pib_core.motors import check_known
from pib_core.ros.messages import joint_trajectory_msg, plan_to_msg, seconds_of
from pib_core.trajectory import Trajectory
from pib_interfaces.action import MoveTo
from pib_interfaces.msg import Target


def move_joints(
    session: Session,
    angles: Mapping[str, float],
    speed: float = 1.0,
    progress: Progress | None = None,
    has_board: bool = True,
) -> None:
    """Without `has_board`, the route takes board and pen to be away."""
    action = "move_to" if has_board else "ik/move_without_board"
    target = Target(mode=Target.JOINTS, joint_names=list(angles), positions=list(angles.values()))
    with reporting(progress) as watch:
        reach_goal(session, MoveTo, action, watch, target=target, speed=speed)


def known_part_of(session: Session, pose: Mapping[str, float]) -> dict[str, float]:
    """Return a pose without its joints of unknown direction; raise RobotError if none is left."""
    unknown = session.unknown_joints()
    known = {name: angle for name, angle in pose.items() if name not in unknown}
    if not known:
        check_known(pose, unknown)
    if len(known) < len(pose):
        logging.getLogger(__name__).warning(
            "pib: warning: %d joints stay where they are, since `pib setup` has not tried them",
            len(pose) - len(known),
        )
    return known


def check_playable(session: Session, trajectory: Trajectory) -> None:
    """Raise, before anything moves, if a trajectory breaks a limit or hits something."""
    from pib_core.joints import grip_pose
    from pib_draw.clearance import Clearance
    from pib_ik.collision import check_trajectory

    model = session.model()
    check_limits(trajectory, model)
    check_known(trajectory.joint_names, session.unknown_joints())
    setup, joints = session.profile().drawing_setup(), session.joints()
    if drawing := trajectory.drawing:
        clearance = Clearance(model, trajectory)
        # A calibrated plan commands the pen below the ideal paper, where the real one is.
        lowered = replace(drawing, paper=clearance.paper_at(clearance.lowest))
        trajectory = replace(trajectory, drawing=lowered)
        joints |= grip_pose(clearance.arm, clearance.grip)
    check_trajectory(trajectory, joints, model, tool=setup.tool, paper=setup.paper)


def play_trajectory(
    session: Session, trajectory: Trajectory, progress: Progress | None = None
) -> None:
    """Check a trajectory, go to its start and run it. A drawing runs as a job."""
    check_playable(session, trajectory)
    if trajectory.drawing:
        session.require("draw")
        run_job(session, progress, None, plan=plan_to_msg(trajectory))
        return

    def share(feedback: Any) -> float:
        return seconds_of(feedback.desired.time_from_start) / trajectory.duration

    start = trajectory.positions[0].tolist()
    move_joints(session, dict(zip(trajectory.joint_names, start, strict=True)))
    with reporting(progress, share) as watch:
        if len(trajectory.times) > 1:
            name, message = "executor/follow_joint_trajectory", joint_trajectory_msg(trajectory)
            reach_goal(session, FollowJointTrajectory, name, watch, trajectory=message)
