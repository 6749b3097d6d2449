"""The draw actions: one job at a time, from a picture to ink."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from pib_core.errors import CancelledError, InputError, PibError, RobotError
from pib_core.joints import ARMS
from pib_core.pen_rack import sleeve_tool
from pib_core.ros.client import Client
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import Draw, DrawBrief, JobStatus
from pib_core.ros.messages import plan_from_msg, plan_to_msg
from pib_core.trajectory import Trajectory, grip_of
from pib_draw.arm import Arm
from pib_draw.calibration.server import CalibrationServer
from pib_draw.job import Job
from pib_draw.journal import Journal, Progress, jobs_folder
from pib_draw.rack_job import RackJob
from pib_draw.status import Markers, Reporter
from pib_ik.drawing import profile_for

NAME_LENGTH = 60


class DrawServer:
    """Serves jobs and calibrations, which take turns with the arm. `address` is the robot's."""

    def __init__(self, host: Host, address: str = "", markers: Markers | None = None) -> None:
        self._client = client = Client(host.transport)
        client.connect("file_to_sketch", "image_to_sketch", "text_to_sketch")
        client.connect("plan_drawing", "ik/get_parameters")
        self._arm, self._reporter = Arm(client), Reporter(host, client, markers)
        self._address, self._busy, self._paused = address, threading.Lock(), threading.Event()
        self._jobs = [
            host.serve_action("draw", self._draw),
            host.serve_action("draw_brief", self._draw_brief),
        ]
        CalibrationServer(host, self._arm, self._busy, address)
        host.serve("pause", self._pause)
        host.serve("resume", self._resume)
        host.serve("discard_job", lambda *_: Journal.latest(self._journals()).discard())

    def _pause(self, _request: Any, _response: Any) -> None:
        if not any(server.busy for server in self._jobs):
            raise InputError("no drawing is running, so there is nothing to pause")
        self._paused.set()

    def _resume(self, _request: Any, _response: Any) -> None:
        if not any(server.busy for server in self._jobs):
            raise InputError(
                "no drawing is paused; for an interrupted one, send draw {resume: true}"
            )
        self._paused.clear()

    def _draw(self, goal: Goal) -> None:
        self._run(goal, lambda status: goal.feedback(Draw.Feedback(status=status)))

    def _draw_brief(self, brief: Goal) -> None:
        names, told = brief.request.get_fields_and_field_types(), ""
        request = Draw.Goal(**{name: getattr(brief.request, name) for name in names})
        goal = brief.with_messages(request, Draw.Result())

        def tell(status: JobStatus) -> None:
            nonlocal told
            tenths = int(10 * status.plan_time / (status.duration or 1))
            share = f" {10 * tenths} %" * (status.state == JobStatus.DRAWING)
            if (text := f"{status.state}{share}: {status.message}".removesuffix(": ")) != told:
                told = text
                brief.feedback(DrawBrief.Feedback(status=text))

        try:
            self._run(goal, tell)
        finally:
            result, plan = brief.result, goal.result.plan
            result.message, result.warnings = goal.result.message, goal.result.warnings
            result.strokes, result.duration = (
                len(plan.strokes.lengths),
                max(plan.times, default=0.0),
            )

    def _run(self, goal: Goal, listener: Callable[[JobStatus], None]) -> None:
        name = _input_name(goal.request)
        if not self._busy.acquire(blocking=False):
            raise RobotError("pib is drawing or calibrating; wait for that or cancel it")
        ending = JobStatus.FAILED, "internal error"
        try:
            self._paused.clear()
            self._reporter.begin(name, listener)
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
        enter, is_cancelled = self._reporter.enter, goal.cancelled.is_set
        _fill_result(self._client, goal.request, goal.result, enter, is_cancelled)
        plan = plan_from_msg(goal.result.plan)
        name = str(plan.metadata.get("name", name))

        def open_journal(progress: Progress) -> Journal | None:
            try:
                return Journal.begin(self._journals(), plan, progress)
            except InputError as error:
                goal.result.warnings.append(f"this job cannot be resumed after a crash: {error}")
                return None

        job = self._job(goal, plan, Progress(name, {}, goal.request.single_pen))
        is_text = goal.request.text or plan.metadata.get("is_text")
        title = name if is_text else PurePath(name).stem.replace("_", " ")
        self._reporter.announcer.say(f"I am going to {'write' if is_text else 'draw'} {title}.")
        job.run(open_journal, new_sheet=True)
        _add_findings(job, plan, goal.result)

    def _continue(self, goal: Goal) -> None:
        journal = Journal.latest(self._journals())
        try:
            plan, progress = journal.read()
            goal.result.plan = plan_to_msg(plan)
            job = self._job(goal, plan, progress)
            job.run(lambda _: journal, new_sheet=False)
            _add_findings(job, plan, goal.result)
        finally:
            journal.close()

    def _journals(self) -> Path:
        return jobs_folder(self._address, self._client.transport.namespace)

    def _job(self, goal: Goal, plan: Trajectory, progress: Progress) -> Job:
        arguments = self._arm, plan, progress, self._reporter, goal.cancelled, self._paused
        job = Job(*arguments, goal.result.warnings)
        if plan.drawing and plan.drawing.tool in map(sleeve_tool, ARMS):
            fetching = RackJob(*arguments, goal.result.warnings)
            job = fetching if fetching.has_pens() else job
        goal.check_cancelled()
        if idle := sorted(self._client.unknown_joints().intersection(grip_of(plan))):
            goal.result.warnings.append(
                f"{', '.join(idle)} did not close on the pen; run `pib setup` for that hand"
            )
        self._reporter.show_plan(progress.name, plan, progress.plan_time)
        return job


def _add_findings(job: Job, plan: Trajectory, result: Any) -> None:
    if isinstance(job, RackJob) and job.findings()["marks"]:
        result.plan = plan_to_msg(replace(plan, metadata={**plan.metadata, **job.findings()}))


def _input_name(request: Any) -> str:
    """Return a short name for a goal's input, or raise InputError unless it has exactly one."""
    inputs = {
        "path": (request.path or request.data) and (PurePath(request.path).name or "a picture"),
        "text": request.text and " ".join(request.text.split())[:NAME_LENGTH] + " ",
        "camera_topic": request.camera_topic and "what I see",
        "sketch": any(request.sketch.size) and "a sketch",
        "plan": request.plan.times and "a plan",
        "resume": request.resume and "the interrupted drawing",
    }
    given = [field for field, name in inputs.items() if name]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"give exactly one of {', '.join(inputs)}; this goal has {found}")
    return str(inputs[given[0]]).strip()


def _fill_result(
    client: Client,
    request: Any,
    result: Any,
    enter: Callable[[str], None],
    cancel_when: Callable[[], bool],
) -> None:
    """Put the sketch, the plan and their warnings in a Draw result. `enter` gets each state."""
    result.sketch, result.plan = request.sketch, request.plan
    if request.plan.times:
        return
    if not any(request.sketch.size):
        enter(JobStatus.SKETCHING)
        given = {name: getattr(request, name) for name in ("text", "camera_topic", "path", "data")}
        source = {name: value for name, value in given.items() if value}
        response = client.sketch(source, request.sketch_options, request.plan_options, profile_for)
        result.sketch, result.warnings = response.sketch, response.warnings
    enter(JobStatus.PLANNING)
    goal = {"sketch": result.sketch, "options": request.plan_options}
    planned = client.run("plan_drawing", cancel_when=cancel_when, **goal)
    result.plan, result.warnings = planned.plan, [*result.warnings, *planned.warnings]
