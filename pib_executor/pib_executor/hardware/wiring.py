"""What pib's REST server says about its motors: settings, ranges, inverts and pins."""

import http.client
import json
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from pib_core.address import Address
from pib_core.joints import MOTORS

TIMEOUT = 3.0  # s
RELAY_TYPE = "Solid State Relay Bricklet"
# pib's motor settings, by their name in ROS and in REST.
SETTING_NAMES = {
    "turned_on": "turnedOn",
    "pulse_width_min": "pulseWidthMin",
    "pulse_width_max": "pulseWidthMax",
    "rotation_range_min": "rotationRangeMin",
    "rotation_range_max": "rotationRangeMax",
    "velocity": "velocity",
    "acceleration": "acceleration",
    "deceleration": "deceleration",
    "period": "period",
    "visible": "visible",
    "invert": "invert",
}

MotorSettings = Mapping[str, int]


@dataclass(frozen=True)
class Pin:
    bricklet: str  # UID
    number: int
    direction: int  # -1 if inverted


@dataclass(frozen=True)
class Motor:
    """pib applies a motor's invert to a requested angle, then its range, then each pin's invert."""

    name: str
    settings: MotorSettings
    pins: tuple[Pin, ...]

    @property
    def direction(self) -> int:
        return -1 if self.settings["invert"] else 1

    @property
    def range(self) -> tuple[int, int]:
        """The lowest and highest angle that can be requested."""
        ends = self.settings["rotation_range_min"], self.settings["rotation_range_max"]
        low, high = sorted(self.direction * end for end in ends)
        return low, high

    def at_pin(self, angle: int, pin: Pin) -> int:
        return angle * self.direction * pin.direction

    def from_first_pin(self, target: int) -> int:
        """Undo the inverts, which pib leaves in what it reports."""
        return self.at_pin(target, self.pins[0])


@dataclass(frozen=True)
class Wiring:
    motors: Mapping[str, Motor]  # only those that have a pin
    relay: str  # its UID; empty if pib has none

    @property
    def bricklets(self) -> list[str]:
        return sorted({pin.bricklet for motor in self.motors.values() for pin in motor.pins})

    @classmethod
    def fetch(cls, address: Address) -> "Wiring":
        server = replace(address, port=address.rest_port)
        try:
            motors = map(_motor_of, _get(server, "/motor")["motors"])
            bricklets = _get(server, "/bricklet")["bricklets"]
            relays = [entry["uid"] for entry in bricklets if entry["type"] == RELAY_TYPE]
            return cls(
                {motor.name: motor for motor in motors if motor.pins and motor.name in MOTORS},
                next(filter(None, relays), ""),
            )
        except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError) as error:
            raise server.unreachable("pib's motor settings", error) from None


def _get(server: Address, path: str) -> Any:
    # Unlike urllib, http.client follows no redirect and uses no proxy.
    with closing(http.client.HTTPConnection(server.host, server.port, TIMEOUT)) as connection:
        connection.request("GET", path)
        return json.load(connection.getresponse())


def _motor_of(entry: Mapping[str, Any]) -> Motor:
    pins = [
        Pin(pin["bricklet"], int(pin["pin"]), -1 if pin["invert"] else 1)
        for pin in entry["brickletPins"]
        if pin["bricklet"]
    ]
    settings = {name: entry[rest_name] for name, rest_name in SETTING_NAMES.items()}
    return Motor(entry["name"], settings, tuple(pins))
