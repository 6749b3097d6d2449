"""pib's URDF as it holds for one robot."""

from xml.etree import ElementTree

from pib_core.joints import MOTORS
from pib_description import robot_description
from pib_executor.backend import Limits


def narrowed_description(limits: Limits, pen: str) -> str:
    """Return the URDF with these limits. `pen` is the one that is shown, such as fist_left."""
    robot = ElementTree.fromstring(robot_description(pen))
    values = {"lower": limits.lower, "upper": limits.upper, "velocity": limits.speed}
    for index, name in enumerate(MOTORS):
        for limit in robot.iterfind(f"joint[@name='{name}']/limit"):
            limit.attrib.update({key: repr(float(row[index])) for key, row in values.items()})
    return ElementTree.tostring(robot, encoding="unicode")
