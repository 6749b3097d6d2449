"""Reading trajectory files: ours, and those of the pib3 library."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.files import PathLike, parse_json, read_bytes, reading
from pib_core.joints import PARTS, motor_name
from pib_core.plan_settings import PlanSettings
from pib_core.trajectory import Trajectory, monotone_velocities
from pib_ik.timing import retime

PIB3_PERIOD = 0.05  # s; pib3 plays its waypoints at 20 Hz
# pib3 stores an arm's Denavit-Hartenberg angles, in which all but two joints turn the other way.
PIB3_ARM_SIGNS = (-1, -1, -1, 1, 1, -1)
PIB3_SIGNS = dict(zip(PARTS["left_arm"] + PARTS["right_arm"], PIB3_ARM_SIGNS * 2, strict=True))


def load_trajectory(path: PathLike) -> Trajectory:
    """Read a file of ours, or time one of pib3's. Raises InputError."""
    data = read_bytes(path)
    with reading(path):
        document = parse_json(data)
        if "format" not in document and ("waypoints" in document or "points" in document):
            return _from_pib3(document)
        return Trajectory.from_dict(document)


def _from_pib3(document: Mapping[str, Any]) -> Trajectory:
    unit, frame = document.get("unit", "radians"), document.get("coordinate_frame", "webots")
    if unit != "radians":
        raise InputError(f"a pib3 trajectory must be in radians, not {unit!r}")
    if frame not in ("webots", "robot"):
        raise InputError(f"a pib3 coordinate_frame is webots or robot, not {frame!r}")
    names = list(map(motor_name, document.get("link_names") or document["joint_names"]))
    rows = document["waypoints"] if "waypoints" in document else document["points"]
    positions = finite_array(rows, (None, len(names)), "waypoints")
    positions = positions * [PIB3_SIGNS.get(name, 1) for name in names]
    if frame == "robot":  # There a finger is closed at -90 deg and open at 90.
        fingers = np.isin(names, PARTS["left_hand"] + PARTS["right_hand"])
        positions[:, fingers] = (np.pi / 2 - positions[:, fingers]) / 2
    metadata: dict[str, Any] = {"source": "pib3"}
    if (version := str(document.get("format_version", "1.0"))) != "1.0":
        metadata["warnings"] = [f"this pib3 file has version {version}; it is read as 1.0"]
    # Keep pib3's pace where the joints can follow, and slow down where they cannot.
    times = PIB3_PERIOD * np.arange(len(positions), dtype=np.float64)
    given = Trajectory(names, times, positions, monotone_velocities(times, positions), metadata)
    return retime(given, PlanSettings.joint_speed, PlanSettings.joint_acceleration)
