"""What goes wrong in jobs and with motors, on the simulator and on both stand-ins."""

import math
import os
import signal
import subprocess
import time
from contextlib import ExitStack, suppress
from functools import lru_cache

import numpy as np
import pytest

from pib_core.errors import CancelledError, PibError, RobotError, UnreachableError
from pib_core.profile import Profile
from pib_core.ros.messages import sketch_to_msg
from pib_core.sketch import Sketch
from pib_core.strokes import ink_length
from pib_executor.pen_services import HEARTBEAT_TIMEOUT
from pib_interfaces.msg import JobStatus
from tests.stand_ins.ink import farthest
from tests.stand_ins.mishaps import survive
from tests.stand_ins.rig import Rig
from tests.stand_ins.usual import QUICK
from tests.support import running_pib, usually, wait_until

pytestmark = pytest.mark.long

TOLERANCE = 0.001  # m
LIFTED = 0.005  # m
ELBOW = "elbow_left"
LINES = Sketch((1.0, 0.3), [np.array([(0, y), (1, y)]) for y in (0.0, 0.15, 0.3)])
LINE = Sketch((1.0, 0.3), [np.array([(0, 0.0), (1, 0.0)])])
DASH = Sketch((1.0, 0.3), [np.array([(0, 0.3), (0.2, 0.3)])])
PAPER = "80x40"


SIM, ROSBRIDGE, TINKERFORGE = "sim", "rosbridge", "tinkerforge"


def on(*backends):
    return pytest.mark.parametrize("rig", usually(*backends), indirect=True)


@pytest.fixture(scope="module")
def started():
    """Return a backend's rig. Only the last one keeps running, so the tests are in that order."""
    with ExitStack() as stack:

        @lru_cache(maxsize=1)
        def start(backend):
            stack.close()
            return stack.enter_context(Rig(backend, QUICK))

        yield start


@pytest.fixture
def rig(started, request):
    """One test's failure must not leave the next with a busy or broken robot."""
    rig = started(request.param)
    if rig.pib:
        rig.pib.answer(True)
        rig.pib.switch_relay(True)
    if rig.session is None or not rig.is_idle():
        rig.stop_nodes()
        rig.start_nodes()
    rig.session.release()
    rig.wait_until_connected()
    yield rig
    assert not rig.dead_nodes()


def covered(rig):
    """Return the length (m) of the ink, as all these lines run from left to right."""
    return sum(np.ptp(line[:, 0]) for line in rig.ink())


def wait_for_ink(rig, length):
    rig.wait_for(JobStatus.DRAWING)
    # Asking for the ink is work for this process, which also has to play the robots.
    rig.wait_in_job(lambda: time.sleep(0.03) or covered(rig) > length)


def check_drawn(rig, plan):
    assert max(rig.ink_errors(plan)) < TOLERANCE


def check_next_job_is_drawn(rig):
    plan = rig.plan(DASH, paper=PAPER)
    rig.draw(plan).result()
    check_drawn(rig, plan)


@on(ROSBRIDGE, TINKERFORGE, SIM)
def test_a_stop_holds_all_joints_until_released(rig):
    plan = rig.plan(LINE, paper=PAPER, pen_speed=0.025)
    job = rig.draw(plan)
    wait_for_ink(rig, 0.002)
    rig.session.stop()
    with pytest.raises(RobotError, match="pib release"):
        job.result()
    if rig.pib:
        rig.pib.wait_until_still()
    held = rig.joints()
    with pytest.raises(RobotError, match="pib release"):
        rig.start_job(resume=True).result()
    assert rig.joints() == held
    rig.session.release()
    rig.start_job(resume=True).result()
    check_drawn(rig, plan)


@on(ROSBRIDGE, TINKERFORGE)
def test_motors_that_never_answer_time_out_and_the_job_resumes(rig):
    plan = rig.plan(LINE, paper=PAPER)
    job = rig.draw(plan)
    wait_for_ink(rig, 0.002)
    rig.pib.answer(False)
    with pytest.raises(PibError, match=r"do not answer|bricklets' cables"):
        job.result()
    rig.pib.answer(True)
    rig.wait_until_connected()
    rig.start_job(resume=True).result()
    check_drawn(rig, plan)


@on(ROSBRIDGE, TINKERFORGE)
def test_a_narrowed_range_is_refused_before_any_motion(rig):
    def set_range(low, high):
        rig.pib.node.apply_settings(ELBOW, rotationRangeMin=low, rotationRangeMax=high)
        rig.pib.network(rig.backend).mend()  # The bricklets do not tell of a new range.
        wait_until(lambda: math.isclose(rig.limits(ELBOW)[1], math.radians(high / 100)))
        rig.wait_until_connected()

    angle = rig.pib.channel(ELBOW).target
    set_range(angle - 300, angle + 300)
    try:
        rig.pib.servos.forget()
        with pytest.raises(UnreachableError, match=r"fit|--paper"):
            rig.start_job(sketch=sketch_to_msg(LINES)).result()
        assert rig.pib.largest_move() < math.radians(0.25)
    finally:
        set_range(-9000, 9000)


@on(ROSBRIDGE, TINKERFORGE)
def test_sigterm_lifts_the_pen_and_puts_the_settings_back(rig):
    plan = rig.plan(LINE, paper=PAPER, pen_speed=0.005)
    rig.draw(plan)
    wait_for_ink(rig, 0.001)
    rig.process("executor").terminate()
    assert rig.process("executor").wait(60) == 0
    rig.stop_nodes()
    assert rig.pen_height() > LIFTED
    assert farthest(rig.ink(), plan.drawing.strokes) < TOLERANCE
    assert rig.pib.channel(ELBOW).motion == (16000, 10000, 5000)


@on(TINKERFORGE, ROSBRIDGE, SIM)
def test_cancel_in_mid_stroke_drags_no_line_into_the_next_job(rig):
    plan = rig.plan(LINE, paper=PAPER, pen_speed=0.01)
    job = rig.draw(plan)
    wait_for_ink(rig, 0.002)
    job.cancel()
    with pytest.raises(CancelledError):
        job.result()
    missing, stray = rig.ink_errors(plan)
    assert stray < TOLERANCE < missing
    assert rig.pen_height() > LIFTED
    check_next_job_is_drawn(rig)


@on(TINKERFORGE)
def test_the_arm_stays_put_when_its_connection_returns(rig):
    job = rig.draw(rig.plan(LINE, paper=PAPER, pen_speed=0.01))
    wait_for_ink(rig, 0.002)
    rig.pib.network(rig.backend).cut(silently=True)
    assert not job.wait().success
    rig.pib.network(rig.backend).mend()
    rig.wait_until_connected()
    time.sleep(1.5 * HEARTBEAT_TIMEOUT)
    assert rig.pen_height() < TOLERANCE


@on(TINKERFORGE, ROSBRIDGE)
def test_unpowered_motors_are_named_and_the_next_job_is_accepted(rig):
    plan = rig.plan(DASH, paper=PAPER)
    rig.pib.switch_relay(False)
    with pytest.raises(PibError, match="no power"):
        rig.draw(plan).result()
    rig.pib.switch_relay(True)
    rig.wait_until_connected()
    check_next_job_is_drawn(rig)


@on(TINKERFORGE, ROSBRIDGE)
def test_no_drawing_without_a_set_up(rig):
    plan = rig.plan(DASH, paper=PAPER)
    rig.session.save_profile(Profile())
    try:
        with pytest.raises(RobotError, match="pib setup"):
            rig.draw(plan).result()
    finally:
        rig.session.save_profile(rig.pib.profile())
    assert rig.pib.largest_move() == 0


@on(TINKERFORGE, ROSBRIDGE)
def test_a_job_survives_a_kill_or_a_dropped_connection(rig):
    mishap, seed = {"rosbridge": ("cable pulled", 1), "tinkerforge": ("all killed", 2)}[rig.backend]
    aftermath = survive(rig, mishap, seed)
    assert max(aftermath.missing, aftermath.stray) < TOLERANCE


@on(SIM, ROSBRIDGE, TINKERFORGE)
def test_pauses_in_the_first_middle_and_last_stroke_leave_no_trace(rig):
    plan = rig.plan(LINES, paper=PAPER, pen_speed=0.025)  # A pause takes under a stroke's time.
    job, stroke = rig.draw(plan), ink_length(plan.drawing.strokes) / 3
    for index in range(3):
        wait_for_ink(rig, (index + 0.05) * stroke)
        rig.session.pause()
        rig.wait_for(JobStatus.PAUSED)
        assert rig.pen_height() > LIFTED
        assert rig.ink_errors(plan)[0] > TOLERANCE
        rig.session.resume()
    job.result()
    check_drawn(rig, plan)
    assert covered(rig) == pytest.approx(3 * stroke, rel=0.05)  # Nothing is drawn twice.


@on(SIM)
def test_a_pause_that_is_over_before_the_arm_has_halted_cancels_nothing(rig):
    plan = rig.plan(LINE, paper=PAPER, pen_speed=0.01)
    job = rig.draw(plan)
    wait_for_ink(rig, 0.001)
    for _ in range(20):  # The job looks every 20 ms, so it sees some of these and not others.
        with suppress(RobotError):
            rig.session.pause()
            time.sleep(0.02)
            rig.session.resume()
    job.result()
    check_drawn(rig, plan)


@on(SIM)
def test_a_new_job_may_follow_a_stop_that_left_the_pen_down(rig):
    job = rig.draw(rig.plan(LINE, paper=PAPER, pen_speed=0.01))
    wait_for_ink(rig, 0.002)
    rig.session.stop()
    job.wait()
    rig.session.release()
    check_next_job_is_drawn(rig)
    assert rig.pen_height() > LIFTED


@on(SIM, ROSBRIDGE, TINKERFORGE)
def test_ctrl_c_lifts_the_pen(rig, tmp_path):
    plan, path = rig.plan(LINE, paper=PAPER, pen_speed=0.005), tmp_path / f"{rig.backend}.json"
    plan.save(path)
    variables = {**os.environ, **rig.session.variables}
    with running_pib("run", path, "--attach", env=variables, stderr=subprocess.PIPE) as command:
        wait_until(lambda: rig.pen_height() < TOLERANCE)
        command.send_signal(signal.SIGINT)
        assert command.wait(60) == 130
    assert rig.pen_height() > LIFTED
