"""The one typed client of pib's ROS interfaces, for programs and for pib's own nodes."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import fields
from typing import Any

from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.errors import UnavailableError, UnreachableError
from pib_core.model import RobotModel
from pib_core.objects import SceneObject
from pib_core.paper import Paper, Tool
from pib_core.plan_settings import PlanSettings, sketch_settings_for
from pib_core.profile import Profile
from pib_core.ros import messages
from pib_core.ros.interfaces import (
    MoveTo,
    PlanOptions,
    RunTrajectory,
    SketchOptions,
    SolveIk,
    Target,
)
from pib_core.ros.names import ACTIONS, FOLLOW, SERVICES
from pib_core.ros.object_messages import objects_from_msg, objects_to_msg
from pib_core.ros.options import VALUE_FIELDS, with_options
from pib_core.ros.state import RobotState
from pib_core.ros.transport import Action, RunningGoal, Service, Transport
from pib_core.trajectory import Trajectory

SKETCH_TIMEOUT = 180.0  # s, for a large photograph on a Raspberry Pi
SOLVE_TIMEOUT = 180.0  # s; as with a sketch, the first one may have to compile
EXECUTOR_TIMEOUT = 5.0  # s of silence; DDS takes 20 s to miss a killed process
HEAD_SPEED = 0.5  # of the limit
HEAD_SETTLING_TIME = 0.4  # s for the head to stop swaying, and older frames to pass

Checks = RunTrajectory.Goal  # holds the names of the kinds of collision check
Watch = Callable[[Any], object]
Condition = Callable[[], bool]


class Client(RobotState):
    """Calls block until the robot has finished, and raise the PibError that a node reports.

    A goal's `watch` gets its feedback in the calling thread, and `cancel_when` is asked often.
    """

    def __init__(self, transport: Transport, assume_ideal: bool = False) -> None:
        super().__init__(transport, assume_ideal)
        self.goals: set[RunningGoal] = set()  # that `run` is waiting for
        self.cancel_when: Condition = lambda: False  # is asked for every goal

    def connect(self, *names: str) -> None:
        """Begin to discover these services, actions and topics, so that they are ready in time."""
        openers = dict.fromkeys(SERVICES, self.service) | dict.fromkeys(ACTIONS, self.action)
        for name in names:
            openers.get(name, self.topic)(name)

    def service(self, name: str) -> Service:
        """Return the client of one of our SERVICES."""
        return self._endpoint(name, lambda: self.transport.service(name))

    def action(self, name: str) -> Action:
        """Return the client of one of our ACTIONS."""
        return self._endpoint(name, lambda: self.transport.action(name))

    def run(
        self, name: str, watch: Watch | None = None, cancel_when: Condition = bool, **goal: Any
    ) -> Any:
        """Send a goal to an action and return its result. An error here cancels it first."""
        feedback: deque[Any] = deque()

        def poll() -> bool:
            while watch and feedback and not running.done:
                watch(feedback.popleft())
            return self.cancel_when() or cancel_when()

        running = self.action(name).start(watch and feedback.append, **goal)
        self.goals.add(running)
        try:
            return running.result(poll)
        finally:
            self.goals.remove(running)

    def stop(self) -> None:
        """Hold all joints at once, and refuse every motion until `release`."""
        self.service("stop").call()

    def release(self) -> None:
        """Allow motion again after a stop."""
        self.service("release").call()

    def pause(self) -> None:
        """Have the running job lift its pen and wait. Raises RobotError if there is none."""
        self.service("pause").call()

    def resume(self) -> None:
        """Have the running job go on. Raises RobotError if there is none."""
        self.service("resume").call()

    def cancel_job(self) -> None:
        """Cancel the running job, whoever has started it."""
        for name in ("draw", "draw_brief"):
            self.service(f"{name}/_action/cancel_goal").call()

    def set_speed(self, speed: float) -> None:
        """Run all motion at this fraction of its planned speed."""
        self.service("executor/set_speed").call(speed=float(speed))

    def save_profile(self, profile: Profile) -> None:
        """Replace the executor's profile, and its file."""
        self.service("set_profile").call(profile=profile.to_json())

    def move(self, target: Target, **options: Any) -> MoveTo.Result:
        """Go to a target. `options` are those of `run` and the other fields of a MoveTo goal."""
        return self.run("move_to", target=target, **options)

    def move_joints(self, angles: Mapping[str, float], **options: Any) -> MoveTo.Result:
        """Go to these joint angles (rad), as `move` does."""
        return self.move(messages.joint_target(angles), **options)

    def look_at(self, place: ArrayLike) -> None:
        """Turn the head to a place (m) as far as the neck allows, and let the picture settle."""
        target = Target(mode=Target.LOOK_AT, part="head", pose=messages.position_msg(place))
        with suppress(
            UnreachableError
        ):  # It goes as near as it can, and the camera's view is wide.
            self.move(target, speed=HEAD_SPEED, move_to_closest=True)
        time.sleep(HEAD_SETTLING_TIME)

    def run_trajectory(self, trajectory: Trajectory, **options: Any) -> RunTrajectory.Result:
        """Pass a trajectory to the gate. `options` are those of `run` and of RunTrajectory."""
        return self.run("run_trajectory", plan=messages.plan_to_msg(trajectory), **options)

    def follow(self, trajectory: Trajectory, cancel_when: Callable[[float], bool]) -> None:
        """For the gate alone: have the executor run a trajectory, unchecked for collisions.

        `cancel_when` is asked with the seconds that have run.
        """
        elapsed, heard_at = 0.0, time.monotonic()
        clock_may_pause = self.transport.clock_may_pause

        def note(feedback: Any) -> None:
            nonlocal elapsed, heard_at
            elapsed = messages.seconds_of(feedback.desired.time_from_start)
            heard_at = time.monotonic()

        def poll() -> bool:
            if time.monotonic() - heard_at > EXECUTOR_TIMEOUT and not clock_may_pause:
                running.cancel()
                raise UnavailableError("the executor has stopped answering; start it again")
            return cancel_when(elapsed)

        message = messages.joint_trajectory_msg(trajectory)
        running = self.action(FOLLOW).start(note, trajectory=message)
        heard_at = time.monotonic()
        running.result(poll)

    def solve(self, target: Target) -> SolveIk.Response:
        """Return the joint angles that reach a target without a collision. Nothing moves."""
        return self.service("solve_ik").call(SOLVE_TIMEOUT, target=target)

    def set_box(self, name: str, center: Sequence[float] = (), size: Sequence[float] = ()) -> str:
        """Put an upright box (m) in the scene, or remove it by its name alone; list the boxes."""
        box = {"pose": messages.position_msg(center), "size": list(size)} if len(size) else {}
        return str(self.service("set_box").call(name=name, remove=not box, **box).message)

    def set_objects(
        self, objects: Iterable[SceneObject] = (), **options: Any
    ) -> dict[str, SceneObject]:
        """Put objects in the scene, and return all. `options` are those of SetObjects."""
        answer = self.service("set_objects").call(objects=objects_to_msg(objects), **options)
        return objects_from_msg(answer.objects)

    def set_pen(self, node: str, tool: Tool, paper: Paper, **options: Any) -> None:
        """Tell "ik" or "executor" where pen and paper are. `options` are those of SetPen."""
        pen = {"tool": messages.tool_to_msg(tool), "paper": messages.paper_to_msg(paper)}
        self.service(f"{node}/set_pen").call(EXECUTOR_TIMEOUT, **pen, **options)

    def ink(self) -> tuple[list[Array], Paper]:
        """Return a simulator's ink (m from the sheet's centre) and its sheet; others raise."""
        answer = self.service("executor/get_ink").call()
        return messages.strokes_from_msg(answer.ink), messages.paper_from_msg(answer.paper)

    def plan_settings(self) -> PlanSettings:
        """Return the planner's settings, which serve where a request does not say."""
        names = [member.name for member in fields(PlanSettings)]
        values = self.service("ik/get_parameters").call(names=names).values
        return PlanSettings(*(getattr(value, VALUE_FIELDS[value.type]) for value in values))

    def sketch(
        self,
        source: Mapping[str, Any],
        options: SketchOptions,
        plan_options: PlanOptions | None,
        place_paper: Callable[[RobotModel, Profile, PlanSettings], Profile] | None = None,
    ) -> Any:
        """Return the response for a `text`, a `camera_topic`, or a `path` and its `data`.

        With `plan_options`, the sketch is made for the paper and the pace that they will give.
        `place_paper` is the planner's `profile_for`, which knows the paper of any robot.
        """
        if plan_options is not None:
            settings, options = with_options(self.plan_settings(), plan_options), copy(options)
            profile = self.profile()
            profile = place_paper(self.model(), profile, settings) if place_paper else profile
            for name, value in sketch_settings_for(profile, settings).items():
                setattr(options, name, getattr(options, name) or value)
        kind = "text" if "text" in source else "image" if "camera_topic" in source else "file"
        return self.service(f"{kind}_to_sketch").call(SKETCH_TIMEOUT, **source, options=options)

    def answer_calibration(
        self, number: int, kind: str, jog: Sequence[float] = (0, 0, 0), photo: bytes = b""
    ) -> None:
        """Answer the prompt with this number. `jog` is in m. A late answer is an InputError."""
        jog, data = list(map(float, jog)), messages.packed_bytes(photo)
        self.service("answer_calibration").call(number=number, kind=kind, jog=jog, photo=data)
