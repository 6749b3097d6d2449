"""From the input of a Draw goal to its plan, through the sketch and IK nodes."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from rclpy.node import Node

from pib_core.errors import InputError
from pib_core.profile import Profile
from pib_core.ros.calling import Action, Service
from pib_core.ros.serving import Goal
from pib_ik.drawing.settings import PlanSettings
from pib_interfaces.action import PlanDrawing
from pib_interfaces.msg import JobStatus
from pib_interfaces.srv import FileToSketch, ImageToSketch, TextToSketch
from pib_sketch.settings import drawing_settings

SKETCH_TIMEOUT = 120.0  # s, for a large photograph on a Raspberry Pi
NAME_LENGTH = 60


def input_name(request: Any) -> str:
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


class Planning:
    def __init__(self, node: Node) -> None:
        self._file = Service(node, FileToSketch, "file_to_sketch")
        self._image = Service(node, ImageToSketch, "image_to_sketch")
        self._text = Service(node, TextToSketch, "text_to_sketch")
        self._planner = Action(node, PlanDrawing, "plan_drawing")

    def fill_result(self, goal: Goal, profile: Profile, enter: Callable[[str], None]) -> None:
        """Put the sketch, the plan and their warnings in the goal's result."""
        request, result = goal.request, goal.result
        result.sketch, result.plan = request.sketch, request.plan
        if request.plan.times:
            return
        if not any(request.sketch.size):
            enter(JobStatus.SKETCHING)
            response = self._sketch(request, profile)
            result.sketch, result.warnings = response.sketch, response.warnings
        goal.check_cancelled()
        enter(JobStatus.PLANNING)
        planning = self._planner.start(sketch=result.sketch, options=request.plan_options)
        planned = planning.result(goal.cancelled.is_set)
        result.plan, result.warnings = planned.plan, [*result.warnings, *planned.warnings]

    def _sketch(self, request: Any, profile: Profile) -> Any:
        options, placing = request.sketch_options, request.plan_options
        margin = placing.margin if placing.margin >= 0 else PlanSettings.margin
        paper = profile.drawing_setup(placing.arm, placing.grip, placing.paper).paper
        speed = placing.pen_speed or PlanSettings.pen_speed
        for name, value in drawing_settings(paper.size, margin, speed, placing.true_size).items():
            setattr(options, name, getattr(options, name) or value)
        if request.text:
            return self._text.call(SKETCH_TIMEOUT, text=request.text, options=options)
        if request.camera_topic:
            return self._image.call(
                SKETCH_TIMEOUT, camera_topic=request.camera_topic, options=options
            )
        return self._file.call(
            SKETCH_TIMEOUT, path=request.path, data=request.data, options=options
        )
