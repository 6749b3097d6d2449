"""The RViz configuration, fitted to a frame prefix. Its topics follow RViz's own namespace."""

import yaml

from pib_core.errors import InputError
from pib_description import package_file


def rviz_config(frame_prefix: str) -> str:
    """Return the YAML text, or raise InputError for a prefix that RViz cannot use."""
    if frame_prefix and not frame_prefix.endswith("/"):
        raise InputError(
            f"RViz finds the robot only under a frame prefix that ends with a /; "
            f"give {frame_prefix}/"
        )
    config = yaml.safe_load(package_file(__file__, "config/pib.rviz").read_bytes())
    manager = config["Visualization Manager"]
    options = manager["Global Options"]
    options["Fixed Frame"] = frame_prefix + options["Fixed Frame"]
    for display in manager["Displays"]:
        if "TF Prefix" in display:
            display["TF Prefix"] = frame_prefix.removesuffix("/")
    return yaml.safe_dump(config)
