import numpy as np
import pytest

from pib_core import InputError, Profile, Trajectory
from pib_core.errors import UnavailableError, UnreachableError
from pib_core.joints import MOTORS, PARTS
from pib_core.limits import Limits, check_limits
from pib_core.model import pib_model
from pib_core.ros.client import Client
from pib_core.ros.local import LocalHost, LocalTransport
from pib_executor.backend import Backend
from pib_executor.controller import SPEED_RAMP, Controller
from pib_executor.goal import CANCELLED, SUCCEEDED, Code, Goal, RefusedError
from pib_executor.motion import Motion
from pib_executor.pen_services import PenReflex, PenServices
from pib_executor.profile_service import ProfileService

ELBOW, WRIST, HEAD = "elbow_left", "wrist_left", "turn_head_motor"
OVER_THE_SHEET = dict(zip(PARTS["left_arm"], np.radians([46, -42, -61, 59, 60, 21]), strict=True))


class Recorder(Backend):
    """Closes `gain` of the gap to each command, and remembers them all."""

    def __init__(self, start, gain):
        self.angles = np.array([start.get(name, 0.0) for name in MOTORS])
        self.speeds, self.gain, self.measured = np.zeros(len(MOTORS)), gain, gain < 1
        self.commands, self.problem, self.behind = [], "", False

    def connect(self):
        pass

    def positions(self):
        return self.angles

    def velocities(self):
        return self.speeds

    def command(self, positions):
        self.commands.append(positions)
        step = self.gain * (positions - self.angles)
        self.angles, self.speeds = self.angles + step, step / self.period

    def fault(self):
        return self.problem

    def is_behind(self):
        return self.behind


class Rig:
    def __init__(self, start=None, gain=1.0):
        self.backend = Recorder(start or {}, gain)
        self.controller = Controller(self.backend)
        self.controller.go_online()
        self.outcomes = {}

    def start(self, joint, points, **fields):
        """Each point is a time, a position, and perhaps a velocity and an acceleration."""
        rows = np.array([[*point, np.nan, np.nan][:4] for point in points], float)
        goal = Goal([joint], rows[:, 0], rows[:, 1:, None], **fields)
        motion = Motion(goal, lambda outcome: self.outcomes.update({motion: outcome}))
        self.controller.start(motion)
        return motion

    def run(self, periods=3000, batch=1):
        for _ in range(periods // batch):
            if self.controller.has_work.is_set():
                self.controller.advance(batch)

    def track(self, joint):
        return np.array([command[MOTORS.index(joint)] for command in self.backend.commands])


@pytest.mark.parametrize(
    ("point", "at_a_quarter"),
    [((1, 1), 0.25), ((1, 1, 0), 0.15625), ((1, 1, 0, 0), 0.103515625)],
    ids=["linear", "cubic", "quintic"],
)
def test_the_arm_blends_from_where_it_is(point, at_a_quarter):
    rig = Rig()
    motion = rig.start(ELBOW, [point])
    rig.run()
    assert rig.outcomes[motion] is SUCCEEDED
    assert rig.track(ELBOW)[[24, -1]] == pytest.approx([at_a_quarter, 1])
    assert len(rig.backend.commands) in (100, 101)
    assert not rig.track(WRIST).any()
    assert not rig.controller.snapshot().desired[1:].any()


def test_batches_send_the_same_commands_as_single_periods():
    tracks = []
    for batch in (1, 70):
        rig = Rig()
        rig.start(ELBOW, [(0.333, 0.2, 0.5), (1.005, 0.4, 0)], delay=0.255)
        rig.controller.set_speed(0.6)
        rig.run(batch=batch)
        tracks.append(rig.track(ELBOW))
    np.testing.assert_allclose(*tracks, atol=1e-12)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        ([(2, 1.6)], r"elbow_left would reach 91\.673 deg, outside .* -45 to 90"),
        ([(2, 1.5, 1), (4, 1.5, 0)], "position limits"),  # only the curve between them is outside
        ([(2, -0.7, 3), (4, 0, 0)], "position limits"),  # only the blend is
        ([(0.3, 1)], r"191 deg/s, over its speed limit of 160"),
        ([(0.5, 1, 0)], "speed limit"),  # only the cubic's peak is too fast
        ([(0.05, 0.1024, 0)], "speed limit"),  # by 10 %, however briefly
        ([(0, 0.5), (1, 0.6)], "would jump by 28.6 deg"),
        ([(1, 1e308, 1e308), (2, -1e308, 0)], "limit"),
        ([(1, 0.5, 0.2)], "end with velocity 0"),
        ([(1, 0.1), (1, 0.2)], "rise from point to point"),
        ([(-1, 0.1)], "zero or more"),
    ],
)
def test_a_refused_goal_moves_nothing_and_replaces_nothing(points, reason):
    rig = Rig()
    running = rig.start(ELBOW, [(1, 0.1)])
    with pytest.raises((RefusedError, UnreachableError), match=reason):
        rig.start(ELBOW, points)
    rig.run()
    assert rig.outcomes == {running: SUCCEEDED}
    assert rig.track(ELBOW).max() == pytest.approx(0.1)


def at_full_speed(random):
    """Time a straight move of the left arm as MoveIt does: bang-coast-bang, sampled at 10 Hz."""
    limits, arm = Limits.of_model(), [MOTORS.index(name) for name in PARTS["left_arm"]]
    while True:
        start, end = random.uniform(limits.lower[arm], limits.upper[arm], (2, len(arm)))
        speed = (limits.speed[arm] / np.abs(end - start)).min()  # of the share of the way
        acceleration = random.uniform(2, 20) / np.abs(end - start).max()
        if (ramp := speed / acceleration) + 0.1 < 1 / speed:
            break
    duration = ramp + 1 / speed
    times = np.append(np.arange(0, duration - 1e-6, 0.1), duration)
    rising, falling = times.clip(0, ramp), (times - duration + ramp).clip(0, ramp)
    shares = [
        acceleration * (rising**2 - falling**2) / 2 + speed * (times - rising),
        acceleration * (rising - falling),
        acceleration * ((times < ramp) * 1.0 - (falling > 0)),
    ]
    states = np.transpose(shares)[:, :, None] * (end - start)
    states[:, 0] += start
    return times, states


@pytest.mark.parametrize("derivatives", [1, 2])
def test_trajectories_at_the_speed_limit_are_accepted_and_faster_ones_are_not(derivatives):
    random, arm = np.random.default_rng(0), PARTS["left_arm"]
    for _ in range(200):
        times, states = at_full_speed(random)
        states[:, 1 + derivatives :] = np.nan
        rig = Rig(dict(zip(arm, states[0, 0], strict=True)))
        with pytest.raises(UnreachableError, match="speed limit"):
            hasty = states * 1.1 ** np.arange(3)[:, None]
            rig.controller.start(Motion(Goal(arm, times / 1.1, hasty)))
        rig.controller.start(Motion(Goal(arm, times, states)))
        check_limits(Trajectory(arm, times, states[:, 0], states[:, 1]), pib_model())
        assert len(rig.controller.motions) == 1


def test_a_joint_outside_its_limit_may_come_in_but_not_go_further():
    outside = np.radians(30.1)
    rig = Rig({WRIST: outside})
    with pytest.raises(UnreachableError, match="position limits"):
        rig.start(WRIST, [(1, outside + 0.001)])
    motion = rig.start(WRIST, [(0, outside, 0), (1, 0, 0)])
    rig.run()
    assert rig.outcomes[motion] is SUCCEEDED


def test_a_point_at_time_zero_is_reached_within_the_speed_limit():
    rig = Rig()
    motion = rig.start("upper_arm_left_rotation", [(0, 0.009, 1.7), (0.1, 0.179, 1.7), (1, 0.8, 0)])
    rig.run()
    steps = np.diff(rig.track("upper_arm_left_rotation"), prepend=0)
    assert rig.outcomes[motion] is SUCCEEDED
    assert steps.min() >= 0
    assert steps.max() <= np.radians(100) * 0.01


def test_a_future_stamp_is_waited_for():
    rig = Rig()
    rig.start(ELBOW, [(1, 1)], delay=0.5)
    rig.start(HEAD, [(0, 0.5), (1, 1)], delay=0.5)
    rig.start(WRIST, [(0, 0.009), (1, 0.1)], delay=0.001)  # no time for a blend, and no need
    rig.run()
    assert rig.track(ELBOW)[[49, 99, 149]] == pytest.approx([0, 0.5, 1])
    assert rig.track(HEAD)[[24, 49, 149]] == pytest.approx([0.25, 0.5, 1])


def test_a_past_stamp_skips_points_or_is_too_old():
    rig = Rig()
    with pytest.raises(RefusedError) as refusal:
        rig.start(ELBOW, [(1, 1)], delay=-1.5)
    assert refusal.value.code == Code.OLD_HEADER_TIMESTAMP
    rig.start(ELBOW, [(0.5, -0.5), (1.5, 0.5), (2, 0)], delay=-1)
    rig.run()
    assert rig.track(ELBOW)[[24, 49, 99]] == pytest.approx([0.25, 0.5, 0])


def test_a_dense_goal_that_was_stamped_on_sending_is_joined():
    rig = Rig()
    points = [(time, 0.5 * (1 - np.cos(time * np.pi))) for time in np.linspace(0, 1, 101)]
    motion = rig.start(ELBOW, points, delay=-0.0499)
    rig.run()
    assert rig.outcomes[motion] is SUCCEEDED


def test_a_goal_replaces_only_those_on_its_joints_and_takes_over_their_velocity():
    rig = Rig()
    old, other = rig.start(ELBOW, [(1, 1, 0)]), rig.start(HEAD, [(1, -1)])
    rig.run(50)
    new = rig.start(ELBOW, [(2, 0, 0)])
    rig.run()
    assert (rig.outcomes[old].code, rig.outcomes[other]) == (Code.INVALID_GOAL, SUCCEEDED)
    assert rig.outcomes[new] is SUCCEEDED
    assert np.abs(np.diff(rig.track(ELBOW), 2)).max() < 7 * 0.01**2


def test_cancel_holds_the_last_command():
    rig = Rig()
    motion = rig.start(ELBOW, [(1, 1)])
    rig.run(30)
    rig.controller.cancel(motion)
    rig.run()
    assert rig.outcomes[motion] is CANCELLED
    assert motion.time == pytest.approx(0.3)
    assert rig.track(ELBOW)[29:] == pytest.approx(0.3)
    assert not rig.controller.has_work.is_set()


def test_speed_changes_by_a_ramp_and_holds_for_later_goals():
    rig = Rig()
    rig.start(ELBOW, [(1, 1)])
    rig.run(10)
    rig.controller.set_speed(0.25)
    rig.run(100)
    speeds = np.diff(rig.track(ELBOW)) / 0.01
    assert speeds[[0, -1]] == pytest.approx([1, 0.25])
    assert np.abs(np.diff(speeds)).max() == pytest.approx(SPEED_RAMP * 0.01)
    assert rig.controller.snapshot().desired[1, MOTORS.index(ELBOW)] == pytest.approx(0.25)
    rig.run()
    rig.start(HEAD, [(1, 1)])
    rig.run(100)
    assert rig.track(HEAD)[-1] == pytest.approx(0.25)


@pytest.mark.parametrize("speed", [0, -1, 1.01, float("nan")])
def test_bad_speeds_are_refused(speed):
    with pytest.raises(InputError, match="above 0 and at most 1"):
        Rig().controller.set_speed(speed)


def test_a_blocked_joint_breaks_the_path_tolerance_and_is_not_pushed_further():
    rig = Rig(gain=0.0)
    motion = rig.start(ELBOW, [(1, 1)], path_tolerance=[(ELBOW, 0.1, 0, 0)])
    rig.run()
    assert rig.outcomes[motion].code == Code.PATH_TOLERANCE_VIOLATED
    assert "position of elbow_left" in rig.outcomes[motion].reason
    assert (rig.track(ELBOW).max(), rig.track(ELBOW)[-1]) == pytest.approx((0.1, 0), abs=0.011)


def test_the_backends_known_lag_is_no_path_error():
    rig = Rig(gain=0.1)
    rig.backend.lead = 0.09
    motion = rig.start(ELBOW, [(2, 1, 0)], path_tolerance=[(ELBOW, 0.01, 0, 0)])
    rig.run()
    assert rig.outcomes[motion] is SUCCEEDED


@pytest.mark.parametrize(
    ("fields", "code", "arrives"),
    [
        ({}, Code.SUCCESSFUL, True),  # by the default tolerance on velocity
        ({"goal_time_tolerance": 0.1}, Code.GOAL_TOLERANCE_VIOLATED, False),
        ({"goal_tolerance": [(ELBOW, 0, -1, 0)]}, Code.SUCCESSFUL, False),
        ({"goal_tolerance": [(ELBOW, 0.001, -1, 0)]}, Code.SUCCESSFUL, True),
        ({"goal_tolerance": [(ELBOW, -2, -1, 0)]}, Code.SUCCESSFUL, True),
        ({"goal_tolerance": [(ELBOW, 0, -1, 0), (HEAD, 1, 0, 0)]}, Code.SUCCESSFUL, True),
    ],
)
def test_goal_tolerances_on_a_lagging_joint(fields, code, arrives):
    rig = Rig(gain=0.1)
    motion = rig.start(ELBOW, [(1, 1)], **fields)
    while motion not in rig.outcomes:
        rig.controller.advance()
    assert rig.outcomes[motion].code == code
    assert (rig.backend.angles[MOTORS.index(ELBOW)] > 0.999) == arrives


def test_a_goal_ends_only_when_the_robot_has_settled_and_waits_while_it_is_behind():
    rig = Rig()
    rig.backend.settling_time = 0.2
    motion = rig.start(ELBOW, [(0.5, 0.1)])
    rig.backend.behind = True
    rig.run(10)
    assert (motion.time, rig.backend.commands) == (0, [])
    rig.backend.behind = False
    rig.run()
    assert len(rig.backend.commands) == pytest.approx(70, abs=1)


def test_after_a_fault_the_next_goal_starts_where_the_robot_is():
    rig = Rig()
    motion = rig.start(ELBOW, [(1, 1)])
    rig.run(50)
    rig.backend.problem = "check the cable"
    rig.run()
    assert rig.outcomes[motion].reason == "check the cable"
    assert rig.controller.snapshot() is None
    with pytest.raises(RefusedError, match="check the cable"):
        rig.start(ELBOW, [(1, 1)])
    rig.backend.problem, rig.backend.angles = "", np.full(len(MOTORS), 0.3)
    rig.controller.go_online()
    rig.start(ELBOW, [(1, 0.4)])
    rig.run(1)
    assert rig.backend.commands[50] == pytest.approx(0.3, abs=0.0011)


@pytest.mark.parametrize(("start", "rise"), [(OVER_THE_SHEET, 0.02), ({}, 0.0)])
def test_the_reflex_lifts_a_pen_near_the_sheet_whatever_else_happens(start, rise):
    rig, setup = Rig(start), Profile().drawing_setup()
    rig.controller.set_speed(0.01)
    PenReflex(setup.tool, setup.paper, 0.02).lift_pen(rig.controller, pib_model())
    if rise:
        with pytest.raises(RefusedError, match="lifting its pen"):
            rig.start(ELBOW, [(1, 1)])
    rig.controller.shut_down()
    rig.run(200)
    after = setup.tool.tip_in_base(dict(zip(MOTORS, rig.backend.angles, strict=True)))
    assert after - setup.tool.tip_in_base(start) == pytest.approx([0, 0, rise], abs=1e-4)
    with pytest.raises(RefusedError, match="shutting down"):
        rig.start(HEAD, [(1, 1)])


def test_the_reflex_cannot_be_armed_again_during_the_last_lift(tmp_path):
    rig, setup, transport = Rig(OVER_THE_SHEET), Profile().drawing_setup(), LocalTransport()
    host, client = LocalHost(transport, "executor", {}), Client(transport)
    profiles = ProfileService(host, rig.controller, str(tmp_path / "profile.json"))
    PenServices(host, rig.controller, profiles)
    client.set_pen("executor", setup.tool, setup.paper)
    rig.controller.shut_down()
    with pytest.raises(UnavailableError, match="shutting down"):
        client.set_pen("executor", setup.tool, setup.paper, lift=0.02)
    transport.closed.set()
