"""The robot as the gate reaches it, and the services that change the one scene."""

import time
from collections.abc import Collection
from dataclasses import replace

from pib_core.arrays import finite_array
from pib_core.errors import InputError, RobotError
from pib_core.model import RobotModel
from pib_core.objects import Objects, standing
from pib_core.paper import Paper, Tool, default_tool
from pib_core.pen_rack import sleeve_tool
from pib_core.profile import Profile
from pib_core.ros.client import Client
from pib_core.ros.host import Host
from pib_core.ros.interfaces import JobStatus, SetBox, SetPen
from pib_core.ros.messages import paper_from_msg, plan_from_msg, pose_from_msg, tool_from_msg
from pib_core.ros.names import FOLLOW
from pib_core.trajectory import Trajectory
from pib_ik.motion.queues import POLL_PERIOD
from pib_ik.motion.targets import MAX_DISTANCE, limb_of, parts_of
from pib_ik.world import Scene, arms_parked_in_board
from pib_ik.world.boxes import Box, boxes_of

STATES_AT_THE_PAPER = (JobStatus.DRAWING, JobStatus.PAUSED, JobStatus.CHANGING_PEN)
# Seconds by which a goal may overtake the topic that allows it.
STATUS_LAG, RELEASE_LAG = 2.0, 0.5

Pen = tuple[Tool | None, Paper | None]


class ServedRobot:
    """The gate's `Robot`. Its calls may wait, so none is for the spinning thread."""

    def __init__(self, host: Host) -> None:
        self.objects: Objects = {}  # replaced whole, never changed
        self.emptied_hands: set[str] = set()  # palms that have grasped since the pen was set
        self.client = Client(host.transport, assume_ideal=True)
        self.client.connect("joint_states", "executor/motors", "robot_description", "profile")
        self.client.connect("stopped", "job_status", "job_plan", FOLLOW)
        self.follow = self.client.follow
        self._boxes: dict[str, Box] = {}
        # What replaces the profile's pen and paper, until the profile gets new ones.
        self._pens: dict[Pen, Pen] = {}
        self._drawing: tuple[int, Trajectory | None] = 0, None  # with the number of its message
        host.serve("set_box", self._set_box)
        host.serve("ik/set_pen", self._set_pen, may_wait=True)

    def boxes(self) -> list[Box]:
        things = (box for each in standing(self.objects) for box in boxes_of(each, False))
        return [*self._boxes.values(), *things]

    def scene(self, fresh: bool = False) -> Scene:
        model, profile = self.client.model(), self.client.profile()
        usual = _usual_pen(model, profile)
        tool, paper = self._pens.get(usual, usual)
        joints, motors = self.client.commanded_joints(fresh), self.client.motors()
        unknown = motors.unknown_joints(profile)
        boxes, objects = list(self._boxes.values()), self.objects
        scene = Scene(model, joints, boxes=boxes, profile=profile, unknown=unknown, objects=objects)
        if tool is None or tool.link not in model.links:
            return scene
        start_pose = motors.start_angles(profile)
        parked = arms_parked_in_board(replace(scene, paper=usual[1]), start_pose)
        return replace(scene, tool=self._pen_in_hand(tool), paper=None if parked else paper)

    def _pen_in_hand(self, tool: Tool) -> Tool | None:
        """A pen from the rack, or else `tool` unless its hand has been put to other work."""
        held = [each for each in self.objects.values() if each.held_by]
        if pens := [each for each in held if each.kind == "pen"]:
            return sleeve_tool(max(pens, key=lambda pen: pen.link == tool.link).held_by)
        return None if tool.link in self.emptied_hands.union(e.link for e in held) else tool

    def is_stopped(self) -> bool:
        stopped, deadline = self.client.topic("stopped"), time.monotonic() + RELEASE_LAG
        while stopped.has_publisher and stopped.has_message and stopped.get().data:
            if time.monotonic() > deadline:
                return True
            time.sleep(POLL_PERIOD)
        return False

    def drawing(self) -> Trajectory | None:
        if self._job_state() not in STATES_AT_THE_PAPER:
            return None
        plans = self.client.topic("job_plan")
        if (count := plans.fetch()) != self._drawing[0] or not count:
            self._drawing = count, plan_from_msg(plans.get())
        return self._drawing[1]

    def check_not_drawing_with(self, joints: Collection[str]) -> None:
        deadline = time.monotonic() + STATUS_LAG
        while self._job_state() == JobStatus.DRAWING and (plan := self.drawing()):
            model = self.client.model()
            arm, hand = limb_of(model, plan.joint_names)
            if {arm, hand}.isdisjoint(parts_of(model, joints)):
                return
            if time.monotonic() > deadline:
                raise RobotError(f"{arm} is drawing; pause or cancel the drawing first")
            time.sleep(POLL_PERIOD)

    def check_free_for_pen(self, tool: Tool) -> None:
        """Raise RobotError rather than let a drawing's fist close on what the hand holds."""
        for thing in self.objects.values():
            if thing.link == tool.link and thing.kind != "pen":
                raise RobotError(f"the {thing.held_by} hand holds {thing.name}; place that first")

    def _job_state(self) -> str:
        status = self.client.topic("job_status")
        return str(status.get().state) if status.has_publisher and status.has_message else ""

    def _set_pen(self, request: SetPen.Request, response: SetPen.Response) -> None:
        tool, paper = tool_from_msg(request.tool), paper_from_msg(request.paper)
        model = self.client.model()
        model.chain(tool.link)
        self.check_free_for_pen(tool)
        self._pens = {_usual_pen(model, self.client.profile()): (tool, paper)}
        self.emptied_hands.discard(tool.link)

    def _set_box(self, request: SetBox.Request, response: SetBox.Response) -> None:
        if not request.name:
            raise InputError("the box needs a name, by which it can be replaced or removed")
        if not request.remove:
            pose, size = pose_from_msg(request.pose), finite_array(request.size, (3,), "the size")
            if size.min() <= 0 or max(size.max(), abs(pose).max()) > MAX_DISTANCE:
                raise InputError(
                    f"a box needs sides above zero, and a size and place within {MAX_DISTANCE:g} m"
                )
            self._boxes[request.name] = Box(f"the box {request.name!r}", pose, size)
        elif not self._boxes.pop(request.name, None):
            known = ", ".join(self._boxes) or "none"
            raise InputError(f"there is no box {request.name!r}; the boxes are: {known}")
        response.message = f"boxes: {', '.join(self._boxes) or 'none'}"


def _usual_pen(model: RobotModel, profile: Profile) -> Pen:
    """Another robot than pib has a board only once its user or a drawing has placed one."""
    setup, anatomy = profile.drawing_setup(), model.anatomy
    if model.is_pib:
        return setup.tool, setup.paper
    if not anatomy.arms:
        return None, None
    tool = profile.tools.get(setup.key) or default_tool(setup.arm, setup.grip, model)
    stated = Paper.from_dict(anatomy.paper) if anatomy.paper else None
    return tool, profile.papers.get(setup.key, stated)
