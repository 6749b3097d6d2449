"""The shapes that pib-backend has had, as parameters of the stand-ins."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Shape:
    """`Shape()` is pib-backend 0.5. Each later change is a field, as they shipped one by one."""

    controller: bool = False  # wired by `controller` and `channel`; clamps before it inverts
    upper_endpoint: bool = False  # in place of `invert`
    raw_reads: bool = True  # a reversed motor's angle is read back mirrored
    radians: bool = False  # and a request that is out of range is refused, not clamped
    results: bool = False  # replies list each motor's error code
    threads: bool = False  # rosbridge gives each call a thread
    apply_fields: bool = False
    joint_states: bool = False  # also: reads give the ramp, and several joints get no echo
    serial: bool = False  # Feetech servos, which measure their angles
    state_period: float = 0.1  # s; an earlier release took 0.4 s to sweep its serial servos
    version: str = ""
    # What no release that we have read does, but the next might:
    reverses: bool = True  # whether the direction setting turns commands round at all
    added_setting: bool = False  # `holdTime`, in the REST server and in the ROS message


CONTROLLER = Shape(controller=True)
RADIANS = replace(
    CONTROLLER, upper_endpoint=True, raw_reads=False, radians=True, results=True, threads=True
)
NEWEST = replace(RADIANS, apply_fields=True, joint_states=True, version="0.6.0")
SHAPES = {
    "0.5": Shape(),
    "controller": CONTROLLER,
    "radians": RADIANS,
    "newest": NEWEST,
    "serial": replace(NEWEST, serial=True),
}
