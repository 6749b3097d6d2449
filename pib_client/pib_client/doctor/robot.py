"""A physical pib: its software, latency, power, motors, camera and audio. All by reading."""

import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from pib_audio.robot import MICROPHONE_TOPIC, SAMPLES_TYPE, SPEECH_SERVICE
from pib_client.doctor.findings import Finding, listed
from pib_core.address import Address
from pib_core.errors import PibError
from pib_core.joints import MOTORS
from pib_core.rosbridge import PORT, Message, Rosbridge
from pib_executor.hardware import camera
from pib_executor.hardware.features import CENTIDEGREES, RADIANS, Features
from pib_executor.hardware.link import (
    RAMPED_MOTORS,
    SHARP_RAMPS,
    SILENT,
    SWITCHED_OFF,
    UNPLUGGED,
    UNPOWERED,
)
from pib_executor.hardware.motor import BRICKLET, SERIAL, Motor
from pib_executor.hardware.motor_services import CONFIGURE, MOVE, MotorServices
from pib_executor.hardware.rosbridge import RELAY_TOPIC, STATE_TOPIC
from pib_executor.hardware.wiring import Wiring

CURRENT_TOPIC = "/motor_current", "diagnostic_msgs/DiagnosticStatus"
LISTENING_TIME = 2.5  # s; the slowest topics come once a second
ROSAPI_TIMEOUT = 2.0  # s; it is known to hang on some robots
ROUND_TRIPS = 8
SLOW = 0.15  # s of latency, above which a stop takes longer than 0.2 s
JPEG_START = "/9j/"  # in base64


def check_robot(robot: str, backend: str) -> Generator[Finding, None, Wiring | None]:
    """Yield the findings, and return the wiring if it could be read."""
    wiring = None
    try:
        wiring = Wiring.fetch(Address.parse(robot, PORT))
    except PibError as error:
        yield Finding("software", "problem", str(error))
    try:
        if backend == "rosbridge":
            with Rosbridge(robot) as bridge:
                yield from _check_through(bridge, wiring)
        elif wiring:
            yield from _check_bricklets(robot)
    except PibError as error:
        yield Finding("network", "problem", str(error))
    return wiring


def _check_bricklets(robot: str) -> Iterator[Finding]:
    from pib_executor.hardware import tinkerforge

    with closing(tinkerforge.TinkerforgeLink(Address.parse(robot, tinkerforge.PORT))) as link:
        link.survey()
    yield Finding("software", "ok", str(link.features))
    yield _latency(link.latency)
    yield Finding("power", "ok", "the servos have power")
    yield from _motors(link.motors, link.troubles)
    yield Finding("camera", "note", "camera and audio need rosbridge; leave out --backend")


def _check_through(bridge: Rosbridge, wiring: Wiring | None) -> Iterator[Finding]:
    heard: dict[str, list[Message]] = {}
    for (topic, kind), period in (
        (RELAY_TOPIC, 0),
        (STATE_TOPIC, 0),
        (CURRENT_TOPIC, 0),
        ((camera.TOPIC, "std_msgs/String"), 1000),
        ((MICROPHONE_TOPIC, SAMPLES_TYPE), 1000),
    ):
        bridge.subscribe(topic, kind, heard.setdefault(topic, []).append, throttle_rate=period)
    time.sleep(LISTENING_TIME)
    for topic in heard:
        bridge.unsubscribe(topic)
    if wiring:
        features = _described_by_rosapi(bridge, wiring.features)
        yield Finding("software", "ok", str(features))
        yield (latency := _round_trip(bridge))
        yield (power := _power(wiring, heard[RELAY_TOPIC[0]]))
        motors = {name: replace(m, features=features) for name, m in wiring.motors.items()}
        should_report = "problem" not in (latency.level, power.level)
        yield from _motors(motors, _troubles(motors, heard, should_report))
    yield _camera(heard[camera.TOPIC])
    yield from _audio(bridge, bool(heard[MICROPHONE_TOPIC]))


def _described_by_rosapi(bridge: Rosbridge, features: Features) -> Features:
    """The executor finds this out by trying, which a doctor must not."""
    call = partial(bridge.call, timeout=ROSAPI_TIMEOUT)

    def has_field(service: str, side: str, field: str) -> bool:
        kind = call("/rosapi/service_type", {"service": service})["type"]
        types = call(f"/rosapi/service_{side}_details", {"type": kind})["typedefs"]
        return field in types[0]["fieldnames"]

    with suppress(PibError, LookupError):
        return replace(
            features,
            layout=RADIANS if has_field(MOVE, "response", "results") else CENTIDEGREES,
            partial_settings=has_field(CONFIGURE, "request", "apply_fields"),
        )
    return features


def _round_trip(bridge: Rosbridge) -> Finding:
    services = MotorServices(bridge)
    try:
        for _ in range(ROUND_TRIPS):
            services.read(MOTORS[0])
    except PibError as error:
        return Finding("latency", "problem", str(error))
    return _latency(services.latency)


def _latency(seconds: float) -> Finding:
    text = f"pib answers in {1000 * seconds:.0f} ms"
    if seconds < SLOW:
        return Finding("latency", "ok", text)
    return Finding("latency", "note", f"{text}, and a stop takes as long; try a network cable")


def _power(wiring: Wiring, reports: list[Message]) -> Finding:
    if not wiring.relay:
        return Finding("power", "note", "pib has no relay to ask; check the servos' supply by eye")
    if not reports:
        cure = "check the relay bricklet's cable"
        return Finding("power", "problem", f"pib does not report its relay; {cure}")
    if not reports[-1]["turned_on"]:
        return Finding("power", "problem", UNPOWERED)
    return Finding("power", "ok", "the relay is on")


def _troubles(
    motors: Mapping[str, Motor], heard: Mapping[str, list[Message]], should_report: bool
) -> dict[str, str]:
    """pib reports the currents and the angles only of motors that answer."""
    answering = {status["name"] for status in heard[CURRENT_TOPIC[0]]}
    answering.update(name for state in heard[STATE_TOPIC[0]] for name in state["name"])
    # rosbridge drops some of the currents, so one motor speaks for its whole bricklet.
    bricklets = {m.pins[0].controller for m in motors.values() if m.name in answering}
    troubles = {}
    for name, motor in motors.items():
        if not motor.settings["turned_on"]:
            troubles[name] = SWITCHED_OFF
        elif should_report and motor.kind == SERIAL and name not in answering:
            troubles[name] = SILENT
        elif should_report and bricklets and motor.pins[0].controller not in bricklets:
            troubles[name] = UNPLUGGED
    return troubles


def _motors(motors: Mapping[str, Motor], troubles: Mapping[str, str]) -> Iterator[Finding]:
    troubles = {name: UNPLUGGED for name in MOTORS if name not in motors} | dict(troubles)
    working = [motor for name, motor in motors.items() if name not in troubles]
    serial = sum(motor.kind == SERIAL for motor in working)
    text = (
        f"{len(working)} of {len(MOTORS)} are set up, and {serial or 'none'} of them measure angles"
    )
    yield Finding("motors", "ok" if working else "problem", text)
    for trouble in dict.fromkeys(troubles.values()):
        names = [name for name in MOTORS if troubles.get(name) == trouble]
        yield Finding("motors", "note", f"{listed(names)}{': each' * (len(names) > 1)} {trouble}")
    ramped = [motor for motor in working if motor.name in RAMPED_MOTORS]
    notes = {
        "a lopsided range works only as far as its shorter side, as the motor is reversed; make "
        "it the same on both sides in Cerebra": [
            m.name
            for m in ramped
            if m.range[1] - m.range[0] < m.stored_range[1] - m.stored_range[0]
        ],
        "pib-ros may not sharpen the ramps, so corners come out round; check the range and the "
        "pulse widths in Cerebra": [
            m.name for m in ramped if m.kind == BRICKLET and not m.may_be_configured
        ],
        "the ramps are those that pib-ros sets while it runs; if it does not, `pib joints --robot "
        "HOST` on the same computer puts yours back": [
            m.name for m in ramped if SHARP_RAMPS.items() <= m.settings.items()
        ],
    }
    yield from (Finding("motors", "note", f"{listed(n)}: {note}") for note, n in notes.items() if n)


def _camera(frames: list[Message]) -> Finding:
    if any(frame["data"].startswith(JPEG_START) for frame in frames):
        return Finding("camera", "ok", "pictures arrive")
    said = f" (it says {frames[-1]['data'][:80]!r})" if frames else ""
    return Finding("camera", "note", f"no picture arrives{said}; check its cable and restart pib")


def _audio(bridge: Rosbridge, hears: bool) -> Iterator[Finding]:
    if hears:
        yield Finding("audio", "ok", "pib's microphone sends sound")
    else:
        yield Finding("audio", "note", "pib's microphone sends nothing; plug it in and restart pib")
    with suppress(PibError, LookupError):
        if SPEECH_SERVICE in bridge.call("/rosapi/services", timeout=ROSAPI_TIMEOUT)["services"]:
            yield Finding("audio", "ok", "pib offers its speech service")
        else:
            cure = "restart pib, or speak here with `pib say --to local`"
            yield Finding("audio", "note", f"pib offers no speech service; {cure}")
