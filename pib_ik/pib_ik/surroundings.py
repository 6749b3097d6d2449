"""The scene as the IK node knows it, and the services that change it."""

from dataclasses import replace

from rclpy.node import Node

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.paper import Paper, Tool
from pib_core.ros.messages import paper_from_msg, tool_from_msg
from pib_core.ros.serving import serve
from pib_core.ros.topics import RobotFacts
from pib_ik.boxes import Box
from pib_ik.messages import pose_from_msg
from pib_ik.scene import Scene
from pib_ik.start_pose import arms_parked_in_board
from pib_ik.targets import FARTHEST
from pib_ik.threaded_service import serve_in_threads
from pib_interfaces.srv import SetBox, SetPen

Pen = tuple[Tool, Paper]


class Surroundings:
    def __init__(self, node: Node, facts: RobotFacts) -> None:
        self._facts = facts
        self._boxes: dict[str, Box] = {}
        # What stands in for the profile's pen and paper, until the profile gets new ones.
        self._stand_in: dict[Pen, Pen] = {}
        serve(node, SetBox, "set_box", self._set_box)
        serve_in_threads(node, SetPen, "ik/set_pen", self._set_pen)

    def boxes(self) -> list[Box]:
        return list(self._boxes.values())

    def scene(self, fresh: bool = False) -> Scene:
        """With `fresh`, wait for the next joint state. Not for the spinning thread."""
        model, profile = self._facts.model(), self._facts.profile()
        setup = profile.drawing_setup()
        tool, paper = self._stand_in.get((setup.tool, setup.paper), (setup.tool, setup.paper))
        joints, motors = self._facts.joints(fresh), self._facts.motors()
        unknown = motors.unknown_joints(profile)
        scene = Scene(model, joints, boxes=self.boxes(), profile=profile, unknown=unknown)
        if tool.link not in model.links:
            return scene
        parked = arms_parked_in_board(
            replace(scene, paper=setup.paper), motors.start_angles(profile)
        )
        return replace(scene, tool=tool, paper=None if parked else paper)

    def _set_pen(self, request: SetPen.Request, response: SetPen.Response) -> None:
        tool, paper = tool_from_msg(request.tool), paper_from_msg(request.paper)
        self._facts.model().chain(tool.link)
        setup = self._facts.profile().drawing_setup()
        self._stand_in = {(setup.tool, setup.paper): (tool, paper)}

    def _set_box(self, request: SetBox.Request, response: SetBox.Response) -> None:
        if not request.name:
            raise InputError("the box needs a name, by which it can be replaced or removed")
        if not request.remove:
            pose, size = pose_from_msg(request.pose), finite_array(request.size, (3,), "the size")
            if size.min() <= 0 or max(size.max(), abs(pose).max()) > FARTHEST:
                raise InputError(
                    f"a box needs sides above zero, and a size and place within {FARTHEST:g} m"
                )
            self._boxes[request.name] = Box(f"the box {request.name!r}", pose, size)
        elif not self._boxes.pop(request.name, None):
            known = ", ".join(self._boxes) or "none"
            raise InputError(f"there is no box {request.name!r}; the boxes are: {known}")
        response.message = f"boxes: {', '.join(self._boxes) or 'none'}"
