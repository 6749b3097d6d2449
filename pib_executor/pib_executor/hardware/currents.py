"""The motors' currents, as pib reports them through rosbridge."""

import math
import threading
from collections.abc import Collection
from contextlib import suppress

from pib_core.rosbridge import Message, Rosbridge

CURRENT_TOPIC = "/motor_current", "diagnostic_msgs/DiagnosticStatus"
CURRENT_TIMEOUT = 1.5  # s; pib reports four times a second, but rosbridge drops some reports


def next_currents(address: str, motors: Collection[str]) -> dict[str, float]:
    """Return the currents (A) of those motors that report from now on. Raises a PibError.

    It takes a connection of its own, so that the reports cannot delay a motor's answer.
    """
    currents: dict[str, float] = {}
    complete = threading.Event()

    def hear(status: Message) -> None:
        with suppress(LookupError, TypeError, ValueError):
            milliamperes = float(status["values"][0]["value"])
            if status["name"] in motors and math.isfinite(milliamperes):
                currents[status["name"]] = milliamperes / 1000
        if len(currents) == len(motors):
            complete.set()

    with Rosbridge(address) as bridge:
        bridge.subscribe(*CURRENT_TOPIC, hear)
        complete.wait(CURRENT_TIMEOUT)
    return {name: currents[name] for name in motors if name in currents}
