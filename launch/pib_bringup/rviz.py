"""The RViz configuration, fitted to a robot and a frame prefix. Topics follow RViz's namespace."""

import yaml

from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_description import package_file


def rviz_config(frame_prefix: str, model: RobotModel) -> str:
    """Return the YAML text, or raise InputError for a prefix that RViz cannot use."""
    if frame_prefix and not frame_prefix.endswith("/"):
        raise InputError(
            f"RViz finds the robot only under a frame prefix that ends with a /; "
            f"give {frame_prefix}/"
        )
    config = yaml.safe_load(package_file(__file__, "config/pib.rviz").read_bytes())
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame_prefix + model.root
    if not model.is_pib:  # The stored view is of pib's table.
        manager["Views"]["Current"]["Focal Point"] = {"X": 0.0, "Y": 0.0, "Z": 0.2}
    for display in manager["Displays"]:
        if "TF Prefix" in display:
            display["Name"] = model.name
            display["TF Prefix"] = frame_prefix.removesuffix("/")
    return yaml.safe_dump(config)
