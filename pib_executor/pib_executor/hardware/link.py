"""What the two ways into a physical pib have in common."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping

from pib_core.address import Address
from pib_core.errors import PibError
from pib_core.joints import MOTORS, PARTS
from pib_executor.hardware.ledger import ByMotor
from pib_executor.hardware.motor import BRICKLET, Features, Motor
from pib_executor.hardware.sensors import Sensors
from pib_executor.hardware.targets import Targets

# The servos' stock ramps would round every corner. These, in centidegrees/s2, only smooth the steps
# between two commands: each starts at once, and fades so that it lasts until the next. The speed
# limit stays the owner's.
SHARP_RAMPS = {"acceleration": 500000, "deceleration": 100000}
RAMPED_MOTORS = (*PARTS["head"], *PARTS["left_arm"], *PARTS["right_arm"])
LINK_TIMEOUT = 0.7  # s of silence after which the connection counts as lost
UNPOWERED = "pib's motors have no power; switch on its relay in Cerebra, and check its power supply"
NOT_ANSWERING = (
    "pib's motors do not answer; wait a minute if it is starting up, otherwise restart it"
)
UNPLUGGED = "is not connected; check its bricklet's cable, and the bricklet's UID in Cerebra"
SWITCHED_OFF = "is switched off; switch it on in Cerebra"
SILENT = "does not report its angle; check its cable and its power"


class Link(ABC):
    """One connection, from `open` to its first fault. Threads of its own talk to the robot."""

    default_port: int
    features: Features
    start_pose: Mapping[str, int]  # centidegrees; empty if pib does not say
    motors: Mapping[str, Motor]  # with the owner's settings, not ours
    targets: Targets
    latency: float  # s from sending a command until it is confirmed
    max_merged_periods = 3  # control periods that one command may stand for, near the paper

    def __init__(self, address: Address) -> None:
        self._address = address
        self.fault = ""
        self.motor_faults: dict[str, str] = {}  # why a motor cannot move, by name
        self.waiting_since = math.inf  # monotonic time of the oldest unconfirmed command
        self.sensors = Sensors()
        self.retries = 0  # calls that failed and were repeated
        self._closing = False
        self._threads: list[threading.Thread] = []

    def open(self) -> None:
        """Connect and read the motors' targets. Raises a PibError with the cure."""
        self._connect()
        self.motor_faults |= {name: UNPLUGGED for name in MOTORS if name not in self.motors}
        self._start_thread(self._send)

    def motor_fault(self, name: str) -> str:
        """Return why a motor cannot move; else ""."""
        is_silent = self.sensors.is_silent(name, time.monotonic())
        return SILENT if is_silent else self.motor_faults.get(name, "")

    def halt(self) -> None:
        """Send nothing more of what has been commanded so far."""
        self.targets.drop_unsent()

    def fail(self, fault: str) -> None:
        """End the link for this reason, unless it has one already."""
        self.fault = self.fault or fault

    def finish(self) -> None:
        """Deliver what is left to send, unless there is a fault, and send no more."""
        self._closing = True
        for thread in self._threads:
            thread.join()

    @abstractmethod
    def currents(self, names: Collection[str]) -> dict[str, float]:
        """Ask for these motors' currents (A), and return those that come. Raises a PibError."""

    @abstractmethod
    def restore_settings(self) -> None:
        """Instead of `open`: put back what earlier links have changed. Raises a PibError."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the connection, however far `open` has got."""

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _exchange(self) -> None:
        """Send the next targets, if any come soon."""

    def _start_thread(self, work: Callable[[], None]) -> None:
        """However the work ends, the link ends with it."""

        def run() -> None:
            try:
                work()
            except PibError as error:
                self.fail(str(error))
            finally:
                self.fail("the connection to pib has ended; try again")

        self._threads.append(threading.Thread(target=run, name="link", daemon=True))
        self._threads[-1].start()

    def _send(self) -> None:
        while not self.fault and not (self._closing and self._has_delivered()):
            self._exchange()

    def _has_delivered(self) -> bool:
        return not self.targets.backlog()[0] and self.waiting_since > time.monotonic()


def sharp_ramps(motors: Iterable[Motor]) -> ByMotor:
    """Serial servos keep theirs, since pib reads these numbers differently for them."""
    return {m.name: SHARP_RAMPS for m in motors if m.name in RAMPED_MOTORS and m.kind == BRICKLET}
