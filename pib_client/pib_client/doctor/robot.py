"""A physical pib: its software, latency, power, motors, camera and audio. All by reading."""

import time
from collections.abc import Generator, Iterator
from contextlib import suppress

from pib_audio import MICROPHONE_TOPIC, SAMPLES_TYPE, SPEECH_SERVICE
from pib_core.address import Address
from pib_core.errors import PibError
from pib_core.findings import Finding
from pib_core.rosbridge import PORT, ROSAPI_TIMEOUT, Message, Rosbridge
from pib_executor.hardware import STATUS_TOPICS, Wiring, check_bricklets, check_rosbridge

LISTENING_TIME = 2.5  # s; the slowest topics come once a second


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
            yield from check_bricklets(robot)
    except PibError as error:
        yield Finding("network", "problem", str(error))
    return wiring


def _check_through(bridge: Rosbridge, wiring: Wiring | None) -> Iterator[Finding]:
    microphone = MICROPHONE_TOPIC, SAMPLES_TYPE
    heard: dict[tuple[str, str], list[Message]] = {}
    for topic, period in {**STATUS_TOPICS, microphone: 1000}.items():
        bridge.subscribe(*topic, heard.setdefault(topic, []).append, throttle_rate=period)
    time.sleep(LISTENING_TIME)
    for name, _ in heard:
        bridge.unsubscribe(name)
    yield from check_rosbridge(bridge, wiring, heard)
    yield from _audio(bridge, bool(heard[microphone]))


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
