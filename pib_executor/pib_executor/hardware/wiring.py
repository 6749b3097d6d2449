"""What pib's REST server says about its motors: settings, ranges, pins and the start pose."""

import http.client
import json
import re
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any

from pib_core.address import Address
from pib_core.joints import MOTORS
from pib_executor.hardware.features import (
    CONTROLLER,
    DIRECTIONS,
    INVERT,
    PINS,
    Features,
    UnsupportedError,
)
from pib_executor.hardware.motor import BRICKLET, SERIAL, Motor, Pin

TIMEOUT = 3.0  # s
RELAY_TYPE = "Solid State Relay Bricklet"
START_POSE = "/pose/by-name/Startup%2FResting"
KINDS = {BRICKLET: BRICKLET, "tinkerforge_servo": BRICKLET, SERIAL: SERIAL}
NOT_SETTINGS = ("name", "id", PINS, CONTROLLER, "channel")
NEEDED_NUMBERS = (
    *("pulse_width_min", "pulse_width_max", "rotation_range_min", "rotation_range_max"),
    *("velocity", "acceleration", "deceleration", "turned_on"),
)
FAILURES = (OSError, http.client.HTTPException, ValueError, LookupError, TypeError, AttributeError)


@dataclass(frozen=True)
class Wiring:
    features: Features
    motors: Mapping[str, Motor]  # only those that are plugged in somewhere
    relay: str  # its UID; empty if pib has none
    start_pose: Mapping[str, int]  # centidegrees; empty if pib does not say

    @property
    def controllers(self) -> list[str]:
        return sorted({pin.controller for motor in self.motors.values() for pin in motor.pins})

    @classmethod
    def fetch(cls, address: Address) -> "Wiring":
        """Raises UnavailableError, or UnsupportedError for what cannot be driven."""
        server = replace(address, port=address.rest_port)
        try:
            entries = [e for e in _get(server, "/motor")["motors"] if e["name"] in MOTORS]
            if not entries:
                raise UnsupportedError("it has none of the motors that pib-ros knows by name")
            features = Features.of_entry(entries[0], _version(server))
            motors = [_motor_of(entry, features) for entry in entries]
            bricklets = _get(server, "/bricklet")["bricklets"]
            relays = [entry["uid"] for entry in bricklets if entry["type"] == RELAY_TYPE]
        except FAILURES as error:
            raise server.unreachable("pib's motor settings", error) from None
        wired = {motor.name: motor for motor in motors if motor.pins}
        return cls(features, wired, next(filter(None, relays), ""), _start_pose(server))


def _get(server: Address, path: str) -> Any:
    # Unlike urllib, http.client follows no redirect and uses no proxy.
    with closing(http.client.HTTPConnection(server.host, server.port, TIMEOUT)) as connection:
        connection.request("GET", path)
        return json.load(connection.getresponse())


def _version(server: Address) -> str:
    with suppress(*FAILURES):
        return str(re.findall(r"\d[\w.+-]{0,30}", _get(server, "/version")["version"])[0])
    return ""


def _start_pose(server: Address) -> dict[str, int]:
    with suppress(*FAILURES):
        positions = _get(server, START_POSE)["motorPositions"]
        return {e["motorName"]: int(e["position"]) for e in positions if e["motorName"] in MOTORS}
    return {}


def _motor_of(entry: Mapping[str, Any], features: Features) -> Motor:
    """Every other key counts as a setting, so that one which we do not know is written back too."""
    name = entry["name"]
    settings = {
        re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", key): value
        for key, value in entry.items()
        if key not in NOT_SETTINGS
    }
    for key in NEEDED_NUMBERS:
        if not isinstance(settings.get(key), int | float):
            raise UnsupportedError(f"{name} has no number for its setting `{key}`")
    direction = settings.get(features.direction)
    if direction not in DIRECTIONS[features.direction]:
        raise UnsupportedError(f"{name} has the unknown `{features.direction}` {direction!r}")
    if features.direction != INVERT and settings.get(INVERT):
        raise UnsupportedError(f"{name} has both `{features.direction}` and `{INVERT}`")
    if features.wiring == PINS:
        pins = [
            Pin(pin["bricklet"], int(pin["pin"]), -1 if pin.get("invert") else 1)
            for pin in entry[PINS]
            if pin["bricklet"]
        ]
        return Motor(name, settings, tuple(pins), features)
    controller = entry[CONTROLLER]
    if not controller or not controller["address"] or entry["channel"] is None:
        return Motor(name, settings, (), features)
    if controller["kind"] not in KINDS:
        raise UnsupportedError(
            f"{name} is a motor of the kind {controller['kind']}",
            f"pib-ros drives only {BRICKLET} and {SERIAL}",
        )
    pin = Pin(controller["address"], int(entry["channel"]))
    return Motor(name, settings, (pin,), features, KINDS[controller["kind"]])
