"""What a scenario can set, each with its default and its limits."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.pen_colours import css_colour
from pib_core.settings import Settings, setting

DRIVES = ("omni", "differential", "fixed")
MAX_ROBOTS = MAX_OBJECTS = 100_000
MAX_WITH_PHYSICS = 500  # robots and loose objects
MAX_EXPOSED = 64
MAX_ACTIONS = 500_000  # in a file
MAX_STEPS = 10_000_000  # in a file
MAX_DISTANCE = 100_000.0  # m from the origin, along each axis
MAX_TIME = 1e6  # s
MAX_TURN = 1000.0  # rad
NAME = r"[A-Za-z]([A-Za-z0-9]|_(?!_|$))*"  # It may become a namespace, or name a file.
LONGEST_NAME = 60


@dataclass(frozen=True)
class FleetOptions(Settings):
    """For the whole fleet."""

    step: float = setting(0.1, "The time step", unit="s", low=0.001, high=1)
    duration: float = setting(
        0.0, "Of a run; by default until all is done", unit="s", low=0, high=MAX_TIME
    )
    target_speed: float = setting(0.0, "Times real time; 0 is as fast as possible", low=0)
    seed: int = setting(0, "For mixing models, and for `Fleet.random`", low=0, high=2**63)
    physics: bool = setting(False, "Let MuJoCo move robots and objects")


@dataclass(frozen=True)
class GridOptions(Settings):
    """For several robots or objects at once."""

    name: str = setting("", "Several are numbered, as in name_1")
    count: int = setting(1, "How many", low=1, high=MAX_ROBOTS)
    columns: int = setting(0, "How many in a row along x; 0 makes a square", low=0, high=MAX_ROBOTS)
    heading: float = setting(0.0, "From x towards y", unit="rad", low=-MAX_TURN, high=MAX_TURN)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name and (len(self.name) > LONGEST_NAME or not re.fullmatch(NAME, self.name)):
            raise InputError(
                f"{self.name!r} cannot be a name; use up to {LONGEST_NAME} letters from a to z, "
                "digits and single _, with a letter first"
            )


@dataclass(frozen=True)
class RobotOptions(GridOptions):
    """For a group of robots."""

    base: str = setting("", "The model that carries it, such as trolley")
    drive: str = setting("", "By default omni, or fixed if it has no base", choices=DRIVES)
    speed: float = setting(1.0, "The most", unit="m/s", low=0.001, high=100)
    acceleration: float = setting(1.0, "The most", unit="m/s2", low=0.001, high=10_000)
    turn_speed: float = setting(1.5, "The most", unit="rad/s", low=0.001, high=100)
    turn_acceleration: float = setting(3.0, "The most", unit="rad/s2", low=0.001, high=10_000)
    give_way: bool = setting(False, "Go around what is in the way, and wait for others")
    expose: bool = setting(False, "Serve each under its name as a ROS namespace")


@dataclass(frozen=True)
class ObjectOptions(GridOptions):
    """For a group of boxes."""

    fixed: bool = setting(False, "A part of the structure, which cannot be picked")
    color: str = setting("", "A CSS colour")
    mass: float = setting(1.0, "For physics", unit="kg", low=0.001, high=10_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.color and not css_colour(self.color):
            raise InputError(f'color must be such as orange or "#1f5fbf", not {self.color!r}')


@dataclass(frozen=True)
class Totals:
    """How much a fleet has. Making one over the limits raises InputError."""

    physics: bool
    robots: int = 0
    exposed: int = 0
    objects: int = 0
    loose: int = 0

    def __post_init__(self) -> None:
        moving = (self.robots + self.loose) * self.physics
        for total, most, what in (
            (self.robots, MAX_ROBOTS, "robots"),
            (self.exposed, MAX_EXPOSED, "exposed robots"),
            (self.objects, MAX_OBJECTS, "objects and blocks"),
            (moving, MAX_WITH_PHYSICS, "robots and loose objects with physics"),
        ):
            if total > most:
                raise InputError(f"the count makes {total:,} {what}; the limit is {most:,}")

    def with_robots(self, count: int, exposed: bool) -> "Totals":
        return replace(self, robots=self.robots + count, exposed=self.exposed + count * exposed)

    def with_objects(self, count: int, fixed: bool) -> "Totals":
        return replace(self, objects=self.objects + count, loose=self.loose + count * (not fixed))


def checked_place(values: Any, counts: Collection[int], what: str) -> list[float]:
    """Return so many coordinates within the hall, or raise InputError."""
    place: list[float] = finite_array(values, (None,), what).tolist()
    if len(place) not in counts:
        wanted = " or ".join(str(count) for count in counts if count)
        raise InputError(f"{what} must be {wanted} numbers, not {len(place)}")
    if max(map(abs, place), default=0.0) > MAX_DISTANCE:
        raise InputError(f"{what} is over the limit of {MAX_DISTANCE:,.0f} m; give metres")
    return place
