"""Sending goals to an executor in a test."""

from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pib_core.ros.messages import set_seconds

FOLLOW = "executor/follow_joint_trajectory"


def point(seconds, positions, **fields):
    message = JointTrajectoryPoint(positions=[float(angle) for angle in positions], **fields)
    set_seconds(message.time_from_start, seconds)
    return message


def send(session, trajectory, on_feedback=None, **fields):
    action = session.action(FOLLOW)
    return action.start(on_feedback, trajectory=trajectory, **fields)


def straight_to(angles, seconds=1.0):
    return JointTrajectory(joint_names=list(angles), points=[point(seconds, angles.values())])


def move(session, angles, seconds=1.0, on_feedback=None):
    return send(session, straight_to(angles, seconds), on_feedback)
