"""The reading half of the client: what the executor and the draw node publish."""

import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from pib_core.errors import UnavailableError
from pib_core.joints import HOME
from pib_core.model import RobotModel, pib_model
from pib_core.motors import Motors
from pib_core.profile import Profile
from pib_core.ros.interfaces import DiagnosticArray, DiagnosticStatus, JobStatus, JointState
from pib_core.ros.messages import motors_from_msg
from pib_core.ros.names import DIAGNOSTICS
from pib_core.ros.transport import Topic, Transport

DISCOVERY_TIME = 5.0  # s after a node's start in which a publisher may still be unknown to it
CONNECTION_TIME = 20.0  # s that an executor may take to reach its robot
USUAL_WAIT = 0.5  # s within which a joint state comes when all is well
JOB_AT_REST = (JobStatus.IDLE, JobStatus.DONE, JobStatus.CANCELLED, JobStatus.FAILED)

Endpoint = TypeVar("Endpoint")
_parsed_model = lru_cache(maxsize=8)(RobotModel)  # A fleet's robots share a process.


class RobotState:
    """The robot as its topics tell. Calls may wait, so none is for the transport's own thread.

    What does not come raises UnavailableError. With `assume_ideal`, a missing executor is no
    error, and the answers are those of an ideal pib at home.
    """

    def __init__(self, transport: Transport, assume_ideal: bool = False) -> None:
        self.transport, self._assume_ideal = transport, assume_ideal
        self._discovered_at = time.monotonic() + DISCOVERY_TIME
        self._endpoints: dict[str, Any] = {}
        self._lock = threading.RLock()
        self._status: DiagnosticStatus | None = None

    def topic(self, name: str) -> Topic:
        """Return the subscription to one of our TOPICS."""
        return self._endpoint(name, lambda: self.transport.topic(name))

    def joints(self, timeout: float = CONNECTION_TIME) -> dict[str, float]:
        """Return the angles (rad) of the next joint state."""
        state = self._joint_state(timeout, fresh=True)
        return dict(zip(state.name, state.position, strict=True))

    def commanded_joints(self, fresh: bool = True) -> dict[str, float]:
        """Return the angles (rad) from which a motion starts. Measured ones lag behind them."""
        if self._is_absent("joint_states"):
            return dict(HOME)
        state = self._joint_state(CONNECTION_TIME, fresh and not self.transport.is_immediate)
        if state.header.frame_id != "measured":
            return dict(zip(state.name, state.position, strict=True))
        state = self.topic("executor/controller_state").get(CONNECTION_TIME, fresh)
        return dict(zip(state.joint_names, state.reference.positions, strict=True))

    def profile(self) -> Profile:
        """Return the profile that the executor holds."""
        return Profile() if self._is_absent("profile") else Profile.from_json(self._text("profile"))

    def model(self) -> RobotModel:
        """Return the model, its limits narrowed to what the robot's motors allow."""
        if self._is_absent("robot_description"):
            return pib_model()
        return _parsed_model(self._text("robot_description"))

    def motors(self) -> Motors:
        """Return the motors' start pose and ranges, as the robot's own software has them."""
        if self._is_absent("executor/motors"):
            return Motors()
        return motors_from_msg(self.topic("executor/motors").get(CONNECTION_TIME))

    def unknown_joints(self) -> frozenset[str]:
        """Return the joints that may turn either way, because `pib setup` has not tried them."""
        return self.motors().unknown_joints(self.profile())

    def diagnosis(self, timeout: float = CONNECTION_TIME) -> DiagnosticStatus:
        """Return the executor's next status on /diagnostics."""
        self._listen_to_diagnostics()
        deadline = time.monotonic() + timeout
        while self._status is None:
            if time.monotonic() > deadline:
                raise UnavailableError("no executor reports; check that pib's nodes are running")
            time.sleep(0.01)
        return self._status

    def _endpoint(self, name: str, make: Callable[[], Endpoint]) -> Endpoint:
        with self._lock:
            if name not in self._endpoints:
                self._endpoints[name] = make()
            return self._endpoints[name]

    def _text(self, name: str) -> str:
        return str(self.topic(name).get(CONNECTION_TIME).data)

    def _is_absent(self, name: str) -> bool:
        topic = self.topic(name)
        while self._assume_ideal and not topic.has_publisher:
            if time.monotonic() > self._discovered_at:
                return True
            time.sleep(0.01)
        return False

    def _joint_state(self, timeout: float, fresh: bool) -> JointState:
        """When none comes, the executor's diagnostics say why."""
        states = self.topic("joint_states")
        count = states.fetch() if fresh else 0
        try:
            return states.after(count, min(timeout, USUAL_WAIT))
        except UnavailableError:
            self._listen_to_diagnostics()
            return states.after(count, timeout - USUAL_WAIT, self._raise_fault)

    def _raise_fault(self) -> None:
        if (status := self._status) and status.level == status.ERROR:
            raise UnavailableError(status.message) from None

    def _listen_to_diagnostics(self) -> None:
        executor, self._status = f"{self.transport.namespace}/executor".lstrip("/"), None

        def keep(diagnostics: DiagnosticArray) -> None:
            for status in diagnostics.status:
                self._status = status if status.name == executor else self._status

        self._endpoint("diagnosis", lambda: self.transport.listen(DIAGNOSTICS, keep))
