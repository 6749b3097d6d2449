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
from pib_executor.hardware.motor import (
    BRICKLET,
    CONTROLLER,
    DIRECTIONS,
    INVERT,
    PINS,
    SERIAL,
    UPPER_ENDPOINT,
    Features,
    Motor,
    Pin,
    UnsupportedError,
)

TIMEOUT = 3.0  # s
RELAY_TYPE = "Solid State Relay Bricklet"
START_POSE = "/pose/by-name/Startup%2FResting"
KINDS = {BRICKLET: BRICKLET, "tinkerforge_servo": BRICKLET, SERIAL: SERIAL}
NOT_SETTINGS = ("name", "id", PINS, CONTROLLER, "channel")
REQUIRED_NUMBERS = (
    *("pulse_width_min", "pulse_width_max", "rotation_range_min", "rotation_range_max"),
    *("velocity", "acceleration", "deceleration", "turned_on"),
)
REST_ERRORS = (
    OSError,
    http.client.HTTPException,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
)


@dataclass(frozen=True)
class Wiring:
    """The motors of one pib, as its REST server describes them."""

    features: Features
    motors: Mapping[str, Motor]  # only those that are plugged in somewhere
    relay: str  # its UID; empty if pib has none
    start_pose: Mapping[str, int]  # centidegrees; empty if pib does not say

    @property
    def controllers(self) -> list[str]:
        """The UIDs or serial ports that have a motor, sorted."""
        return sorted({pin.controller for motor in self.motors.values() for pin in motor.pins})

    @classmethod
    def fetch(cls, address: Address) -> "Wiring":
        """Ask the REST server. Raises UnavailableError or UnsupportedError."""
        server = replace(address, port=address.rest_port)
        try:
            entries = [e for e in _get(server, "/motor")["motors"] if e["name"] in MOTORS]
            if not entries:
                raise UnsupportedError("it has none of the motors that pib-ros knows by name")
            features = _features_of(entries[0], _version(server))
            motors = [_motor_of(entry, features) for entry in entries]
            bricklets = _get(server, "/bricklet")["bricklets"]
            relays = [entry["uid"] for entry in bricklets if entry["type"] == RELAY_TYPE]
        except REST_ERRORS as error:
            raise server.unreachable("pib's motor settings", error) from None
        wired = {motor.name: motor for motor in motors if motor.pins}
        return cls(features, wired, next(filter(None, relays), ""), _start_pose(server))


def _get(server: Address, path: str) -> Any:
    # Unlike urllib, http.client follows no redirect and uses no proxy.
    with closing(http.client.HTTPConnection(server.host, server.port, TIMEOUT)) as connection:
        connection.request("GET", path)
        return json.load(connection.getresponse())


def _version(server: Address) -> str:
    with suppress(*REST_ERRORS):
        return str(re.findall(r"\d[\w.+-]{0,30}", _get(server, "/version")["version"])[0])
    return ""


def _start_pose(server: Address) -> dict[str, int]:
    with suppress(*REST_ERRORS):
        positions = _get(server, START_POSE)["motorPositions"]
        return {e["motorName"]: int(e["position"]) for e in positions if e["motorName"] in MOTORS}
    return {}


def _features_of(entry: Mapping[str, Any], version: str) -> Features:
    wiring = next((key for key in (CONTROLLER, PINS) if key in entry), None)
    if wiring is None:
        raise UnsupportedError(f"its motors have neither `{CONTROLLER}` nor `{PINS}`")
    if "upperEndpoint" not in entry and INVERT not in entry:
        raise UnsupportedError(f"its motors have neither `upperEndpoint` nor `{INVERT}`")
    return Features(wiring, UPPER_ENDPOINT if "upperEndpoint" in entry else INVERT, version)


def _motor_of(entry: Mapping[str, Any], features: Features) -> Motor:
    """Every other key counts as a setting, so that one which we do not know is written back too."""
    name = entry["name"]
    settings = {
        re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", key): value
        for key, value in entry.items()
        if key not in NOT_SETTINGS
    }
    for key in REQUIRED_NUMBERS:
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
