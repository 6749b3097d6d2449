"""Describe the ROS types that we use, for machines without ROS. Run it after changing one."""

import importlib
import json
import re
from typing import Any

from portable.steps import ROOT

FILE = ROOT / "pib_core" / "pib_core" / "ros" / "interfaces.json"
STANDARD_TYPES = (
    "action_msgs/msg/GoalStatus",
    "action_msgs/srv/CancelGoal",
    "control_msgs/action/FollowJointTrajectory",
    "control_msgs/msg/JointTrajectoryControllerState",
    "diagnostic_msgs/msg/DiagnosticArray",
    "rcl_interfaces/srv/GetParameters",
    "std_msgs/msg/Bool",
    "std_msgs/msg/String",
    "std_srvs/srv/Trigger",
)
PARTS = {"srv": ("Request", "Response"), "action": ("Goal", "Result", "Feedback")}


def description() -> str:
    """Return the content of FILE, a type to a line, as the generated classes have them."""
    ours = (file.relative_to(ROOT) for file in ROOT.glob("pib_interfaces/*/*.*"))
    pending, types = [*STANDARD_TYPES, *(file.with_suffix("").as_posix() for file in ours)], {}
    while pending:
        package, kind, name = (path := pending.pop()).split("/")
        generated = getattr(importlib.import_module(f"{package}.{kind}"), name)
        parts = {part: _message(getattr(generated, part)) for part in PARTS.get(kind, ())}
        types[path] = parts or _message(generated)
        nested = re.findall(r"(\w+)/(\w+)", json.dumps(types[path]))
        pending += {f"{package}/msg/{name}" for package, name in nested} - types.keys()
    lines = (f"{json.dumps(path)}: {json.dumps(types[path])}" for path in sorted(types))
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _message(generated: Any) -> dict[str, Any]:
    values = {name: getattr(generated, name) for name in vars(type(generated)) if name.isupper()}
    values = {
        name: {"octet": ord(value)} if isinstance(value, bytes) else value
        for name, value in values.items()
        if not name.startswith("_")
    }
    return {"fields": generated.get_fields_and_field_types(), "values": values}


if __name__ == "__main__":
    FILE.write_text(description())
