"""The draw node: one job at a time, from a picture to ink."""

import threading
from pathlib import PurePath
from typing import Any

from std_srvs.srv import Trigger

from pib_core.errors import CancelledError, InputError, PibError, RobotError
from pib_core.files import safe_name, user_folder
from pib_core.joints import PARTS
from pib_core.ros.lifeline import hold_lifeline
from pib_core.ros.messages import plan_from_msg, plan_to_msg
from pib_core.ros.parameters import Parameters
from pib_core.ros.running import PibNode, run_node
from pib_core.ros.serving import Goal, ThreadedActionServer, serve
from pib_core.trajectory import Trajectory
from pib_draw.arm import Arm
from pib_draw.calibration.server import CalibrationServer
from pib_draw.job import Job
from pib_draw.journal import Journal, Progress
from pib_draw.planning import Planning, input_name
from pib_draw.settings import DrawSettings
from pib_draw.status import Reporter
from pib_interfaces.action import Draw
from pib_interfaces.msg import JobStatus


class DrawNode(PibNode):
    def __init__(self) -> None:
        super().__init__("draw")
        settings = Parameters(self, DrawSettings, read_only=True).current
        robot = (settings.robot or "local") + self.get_namespace().rstrip("/")
        self._shelf = user_folder("state") / "jobs" / safe_name(robot)
        hold_lifeline(self)
        self._arm, self._planning = Arm(self), Planning(self)
        self._reporter = Reporter(self, settings.frame_prefix)
        self._busy, self._paused = threading.Lock(), threading.Event()
        self._server = ThreadedActionServer(self, Draw, "draw", self._draw)
        self._calibration = CalibrationServer(self, self._arm, self._busy)
        serve(self, Trigger, "pause", self._pause)
        serve(self, Trigger, "resume", self._resume)

    def wind_down(self) -> None:
        self._server.cancel_all()
        self._calibration.cancel_all()

    def is_wound_down(self) -> bool:
        return not (self._server.busy or self._calibration.busy)

    def _pause(self, _request: Any, _response: Any) -> None:
        if not self._server.busy:
            raise InputError("no drawing is running, so there is nothing to pause")
        self._paused.set()

    def _resume(self, _request: Any, _response: Any) -> None:
        if not self._server.busy:
            raise InputError(
                "no drawing is paused; for an interrupted one, send draw {resume: true}"
            )
        self._paused.clear()

    def _draw(self, goal: Goal) -> None:
        name = input_name(goal.request)
        if not self._busy.acquire(blocking=False):
            raise RobotError("pib is drawing or calibrating; wait for that or cancel it")
        ending = JobStatus.FAILED, "internal error"
        try:
            self._paused.clear()
            self._reporter.begin(name, lambda status: goal.feedback(Draw.Feedback(status=status)))
            self._reporter.announcer.enabled = goal.request.speak
            self._arm.wait_until_ready()
            if goal.request.resume:
                self._continue(goal)
            else:
                self._start(goal, name)
            goal.result.message = "the drawing is finished"
            ending = JobStatus.DONE, goal.result.message
            self._reporter.announcer.say("I have finished. I hope you like it.")
        except PibError as error:
            cancelled = isinstance(error, CancelledError)
            ending = JobStatus.CANCELLED if cancelled else JobStatus.FAILED, str(error)
            raise
        finally:
            self._reporter.end(*ending)
            goal.result.warnings.extend(self._reporter.announcer.finish())
            self._busy.release()

    def _start(self, goal: Goal, name: str) -> None:
        self._planning.fill_result(goal, self._arm.facts.profile(), self._reporter.enter)
        plan = plan_from_msg(goal.result.plan)
        name = str(plan.metadata.get("name", name))

        def open_journal(progress: Progress) -> Journal | None:
            try:
                return Journal.begin(self._shelf, plan, progress)
            except InputError as error:
                goal.result.warnings.append(f"this job cannot be resumed after a crash: {error}")
                return None

        job = self._job(goal, plan, Progress(name, {}, goal.request.single_pen))
        title = name if goal.request.text else PurePath(name).stem.replace("_", " ")
        self._reporter.announcer.say(
            f"I am going to {'write' if goal.request.text else 'draw'} {title}."
        )
        job.run(open_journal, new_sheet=True)

    def _continue(self, goal: Goal) -> None:
        journal = Journal.latest(self._shelf)
        try:
            plan, progress = journal.read()
            goal.result.plan = plan_to_msg(plan)
            self._job(goal, plan, progress).run(lambda _: journal, new_sheet=False)
        finally:
            journal.close()

    def _job(self, goal: Goal, plan: Trajectory, progress: Progress) -> Job:
        job = Job(self._arm, plan, progress, self._reporter, goal.cancelled, self._paused)
        goal.check_cancelled()
        if plan.drawing:
            hand = PARTS["right_hand" if plan.drawing.tool.link.endswith("right") else "left_hand"]
            if idle := sorted(self._arm.unknown_joints().intersection(hand)):
                goal.result.warnings.append(
                    f"{', '.join(idle)} did not close on the pen; run `pib setup` for that hand"
                )
        self._reporter.show_plan(progress.name, plan, progress.plan_time)
        return job


def main() -> None:
    run_node(DrawNode)
