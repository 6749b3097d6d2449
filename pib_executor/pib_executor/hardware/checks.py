"""What `pib doctor` finds out about pib's software, power, motors and camera. All by reading."""

from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from pib_core.address import Address
from pib_core.errors import PibError
from pib_core.findings import Finding, listed
from pib_core.joints import MOTORS
from pib_core.rosbridge import ROSAPI_TIMEOUT, Message, Rosbridge
from pib_executor.hardware import link
from pib_executor.hardware.camera import CAMERA_TOPIC
from pib_executor.hardware.currents import CURRENT_TOPIC
from pib_executor.hardware.motor import BRICKLET, CENTIDEGREES, RADIANS, SERIAL, Features, Motor
from pib_executor.hardware.motor_services import CONFIGURE, MOVE, MotorServices
from pib_executor.hardware.rosbridge import NO_RELAY, RELAY_TOPIC, STATE_TOPIC
from pib_executor.hardware.wiring import Wiring

# Each name and type, with the ms to leave between two messages.
STATUS_TOPICS = {RELAY_TOPIC: 0, STATE_TOPIC: 0, CURRENT_TOPIC: 0, CAMERA_TOPIC: 1000}
ROUND_TRIPS = 8
SLOW_LATENCY = 0.15  # s, above which a stop takes longer than 0.2 s
JPEG_START = "/9j/"  # in base64

Heard = Mapping[tuple[str, str], list[Message]]


def check_bricklets(robot: str) -> Iterator[Finding]:
    """Ask the Brick Daemon at this address. Raises a PibError if the motors cannot be driven."""
    from pib_executor.hardware.tinkerforge import TinkerforgeLink

    with closing(TinkerforgeLink(Address.parse(robot, TinkerforgeLink.default_port))) as bricklets:
        bricklets.survey()
    yield Finding("software", "ok", str(bricklets.features))
    yield _latency(bricklets.latency)
    yield Finding("power", "ok", "the servos have power")
    yield from _motors(bricklets.motors, bricklets.motor_faults)
    yield Finding("camera", "note", "camera and audio need rosbridge; leave out --backend")


def check_rosbridge(bridge: Rosbridge, wiring: Wiring | None, heard: Heard) -> Iterator[Finding]:
    """Judge the messages `heard` on STATUS_TOPICS; without a `wiring`, only the camera's."""
    if wiring:
        features = _described_by_rosapi(bridge, wiring.features)
        yield Finding("software", "ok", str(features))
        yield (latency := _round_trip(bridge))
        yield (power := _power(wiring, heard[RELAY_TOPIC]))
        motors = {name: replace(m, features=features) for name, m in wiring.motors.items()}
        should_report = "problem" not in (latency.level, power.level)
        yield from _motors(motors, _motor_faults(motors, heard, should_report))
    yield _camera(heard[CAMERA_TOPIC])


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
    if seconds < SLOW_LATENCY:
        return Finding("latency", "ok", text)
    return Finding("latency", "note", f"{text}, and a stop takes as long; try a network cable")


def _power(wiring: Wiring, reports: list[Message]) -> Finding:
    if not wiring.relay:
        return Finding("power", "note", "pib has no relay to ask; check the servos' supply by eye")
    if not reports:
        return Finding("power", "problem", NO_RELAY)
    if not reports[-1]["turned_on"]:
        return Finding("power", "problem", link.UNPOWERED)
    return Finding("power", "ok", "the relay is on")


def _motor_faults(motors: Mapping[str, Motor], heard: Heard, should_report: bool) -> dict[str, str]:
    """pib reports the currents and the angles only of motors that answer."""
    answering = {status["name"] for status in heard[CURRENT_TOPIC]}
    answering.update(name for state in heard[STATE_TOPIC] for name in state["name"])
    # rosbridge drops some of the currents, so one motor speaks for its whole bricklet.
    bricklets = {m.pins[0].controller for m in motors.values() if m.name in answering}
    faults = {}
    for name, motor in motors.items():
        if not motor.settings["turned_on"]:
            faults[name] = link.SWITCHED_OFF
        elif should_report and motor.kind == SERIAL and name not in answering:
            faults[name] = link.SILENT
        elif should_report and bricklets and motor.pins[0].controller not in bricklets:
            faults[name] = link.UNPLUGGED
    return faults


def _motors(motors: Mapping[str, Motor], faults: Mapping[str, str]) -> Iterator[Finding]:
    faults = {name: link.UNPLUGGED for name in MOTORS if name not in motors} | dict(faults)
    working = [motor for name, motor in motors.items() if name not in faults]
    serial = sum(motor.kind == SERIAL for motor in working)
    text = (
        f"{len(working)} of {len(MOTORS)} are set up, and {serial or 'none'} of them measure angles"
    )
    yield Finding("motors", "ok" if working else "problem", text)
    for fault in dict.fromkeys(faults.values()):
        names = [name for name in MOTORS if faults.get(name) == fault]
        yield Finding("motors", "note", f"{listed(names)}{': each' * (len(names) > 1)} {fault}")
    ramped = [motor for motor in working if motor.name in link.RAMPED_MOTORS]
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
            m.name for m in ramped if link.SHARP_RAMPS.items() <= m.settings.items()
        ],
    }
    yield from (Finding("motors", "note", f"{listed(n)}: {note}") for note, n in notes.items() if n)


def _camera(frames: list[Message]) -> Finding:
    if any(frame["data"].startswith(JPEG_START) for frame in frames):
        return Finding("camera", "ok", "pictures arrive")
    said = f" (it says {frames[-1]['data'][:80]!r})" if frames else ""
    return Finding("camera", "note", f"no picture arrives{said}; check its cable and restart pib")
