"""pib as a Webots PROTO, generated from the URDF.

It has no Physics nodes, so Webots moves it kinematically: it neither sags nor shakes.
"""

from dataclasses import replace

import numpy as np

from pib_core.camera import FIELD_OF_VIEW, IMAGE_SIZE, OPTICAL_FRAME
from pib_core.joints import ARMS
from pib_core.model import JointModel, RobotModel, pib_model
from pib_core.paper import Tool, default_tool
from pib_core.ros.webots import PEN_LINKS
from pib_description import robot_description
from pib_webots.vrml import node, placement, pose_of, quoted, value_text, visual

HEADER = "#VRML_SIM R2025a utf8"
ROBOT_NAME = "pib"
CAMERA, SPEAKER = "camera", "speaker"
PEN_FIELD_TYPES = {"translation": "SFVec3f", "rotation": "SFRotation", "transparency": "SFFloat"}

# A Pen paints the first shape along its -z. It sits a little up the barrel, so that its ray starts
# above the paper, and the barrel's shapes end above it, so that they are not in the ray.
PEN_SETBACK = 0.001  # m
PEN_REACH = 0.0003  # m past the tip
BARREL_GAP = 0.0005  # m
LEAD_SIZE = 0.0004  # m; Webots paints one dot a step, about twice this wide
# A kinematic motor takes its maxTorque as its acceleration. This is full speed within one step.
MOTOR_TORQUE = 1000
SPEED_MARGIN = 2  # times the URDF's limit, which the executor enforces


def pen_name(arm: str) -> str:
    """Return the name of the Pen device in this arm's hand."""
    return f"{arm}Pen"


def sensor_name(joint: str) -> str:
    """Return the name of a joint's PositionSensor device."""
    return f"{joint}_sensor"


def pen_field(arm: str, field: str) -> str:
    """Return the PROTO field that sets the translation, rotation or transparency of a pen."""
    return pen_name(arm) + field.title()


def pen_placement(tool: Tool) -> dict[str, tuple[float, ...]]:
    """Return the Pen's translation and rotation in the tool's link."""
    back = -np.array(tool.axis)
    across = np.linalg.svd(back[None])[2][-1]
    return placement(pose_of([across, np.cross(back, across), back], tool.tip + PEN_SETBACK * back))


def pib_proto() -> str:
    """Return the text of Pib.proto."""
    model = RobotModel(robot_description("none"))
    interface = []
    for arm in ARMS:
        values = {**pen_placement(default_tool(arm, "fist")), "transparency": 1}
        for field, kind in PEN_FIELD_TYPES.items():
            interface.append(f"field {kind} {pen_field(arm, field)} {value_text(values[field])}")
    robot = node(
        "Robot",
        name=quoted(ROBOT_NAME),
        controller=quoted("<extern>"),
        supervisor=True,
        children=_children(model, model.root),
    )
    title = "# The pib humanoid. Generated from pib_description's URDF; do not edit."
    return f"{HEADER}\n{title}\n\nPROTO Pib {value_text(interface)}\n{{\n{robot}\n}}\n"


def _children(model: RobotModel, link: str) -> list[str]:
    children = [visual(shape) for shape in model.links[link].visuals] + _devices(link)
    for joint in model.joints.values():
        if joint.parent == link and (inside := _children(model, joint.child)):
            solid = node(
                "Solid", **placement(joint.origin), name=quoted(joint.child), children=inside
            )
            children.append(solid if joint.kind == "fixed" else _hinge(joint, solid))
    return children


def _hinge(joint: JointModel, solid: str) -> str:
    motor = node(
        "RotationalMotor",
        name=quoted(joint.name),
        minPosition=repr(joint.lower),  # not rounded, or Webots would warn at each limit
        maxPosition=repr(joint.upper),
        maxVelocity=SPEED_MARGIN * joint.velocity,
        maxTorque=MOTOR_TORQUE,
        sound=quoted(""),
    )
    axis, anchor = joint.origin[:3, :3] @ joint.axis, joint.origin[:3, 3]
    return node(
        "HingeJoint",
        jointParameters=node("HingeJointParameters", axis=axis, anchor=anchor),
        device=[motor, node("PositionSensor", name=quoted(sensor_name(joint.name)))],
        endPoint=solid,
    )


def _devices(link: str) -> list[str]:
    if link in PEN_LINKS:
        return [_pen(PEN_LINKS[link])]
    if link != OPTICAL_FRAME:
        return []
    camera = node(
        "Camera",
        **placement(pose_of([(0, 0, 1), (-1, 0, 0), (0, -1, 0)])),  # It looks along x, with z up.
        name=quoted(CAMERA),
        fieldOfView=FIELD_OF_VIEW,
        width=IMAGE_SIZE[0],
        height=IMAGE_SIZE[1],
    )
    return [camera, node("Speaker", name=quoted(SPEAKER))]


def _pen(arm: str) -> str:
    exposed = {field: f"IS {pen_field(arm, field)}" for field in PEN_FIELD_TYPES}
    transparency = exposed.pop("transparency")
    tip_in_pen = pose_of([(1, 0, 0), (0, -1, 0), (0, 0, -1)], (0, 0, BARREL_GAP))
    barrel = [
        visual(replace(shape, origin=tip_in_pen @ shape.origin), transparency=transparency)
        for shape in pib_model().links["pen_fist_left"].visuals
    ]
    return node(
        "Pen",
        **exposed,
        name=quoted(pen_name(arm)),
        inkDensity=1,
        leadSize=LEAD_SIZE,
        maxDistance=PEN_SETBACK + PEN_REACH,
        write=False,
        children=barrel,
    )
