"""Telling everyone where the job stands: status, feedback, markers and speech."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Protocol

from pib_core.errors import PibError
from pib_core.model import RobotModel
from pib_core.ros.client import Client
from pib_core.ros.host import Host
from pib_core.ros.interfaces import JobStatus
from pib_core.ros.messages import plan_to_msg
from pib_core.ros.transport import RunningGoal
from pib_core.trajectory import Trajectory

HEARTBEAT_PERIOD = 0.2  # s; the executor lifts the pen when the status stops coming
SEND_TIMEOUT = 1.0  # s


class Markers(Protocol):
    """A picture of the job, such as RViz shows."""

    def show_plan(self, plan: Trajectory, model: RobotModel) -> None: ...

    def show_progress(self, plan_time: float) -> None: ...


class Reporter:
    """The job's thread sets the state; a timer repeats it for as long as the job runs."""

    def __init__(self, host: Host, client: Client, markers: Markers | None) -> None:
        self.plan_time = 0.0
        self.announcer = Announcer(client)
        self._status, self._lock = JobStatus(speed=1.0), threading.RLock()
        self._listener: Callable[[JobStatus], None] | None = None
        self._publish_status = host.publisher("job_status")
        self._publish_plan, self._markers = host.publisher("job_plan"), markers
        self._controller, self._model = client.topic("executor/controller_state"), client.model
        self._timer = host.timer(HEARTBEAT_PERIOD, self._publish)
        self.enter(JobStatus.IDLE)

    def begin(self, name: str, listener: Callable[[JobStatus], None]) -> None:
        """Start the heartbeat of a new job; `listener` gets each status."""
        with self._lock:
            self._status, self.plan_time = JobStatus(name=name, speed=1.0), 0.0
            self._listener = listener
            self._timer.reset()

    def show_plan(self, name: str, plan: Trajectory, plan_time: float) -> None:
        """Publish the job's plan, of which `plan_time` seconds are drawn."""
        self._publish_plan(plan_to_msg(plan))
        model = self._model()
        with self._lock:
            if self._markers:
                self._markers.show_plan(plan, model)
            self._status.name, self._status.duration = name, plan.duration
            self.plan_time = plan_time

    def enter(self, state: str, message: str = "") -> None:
        """Publish a new JobStatus state at once."""
        with self._lock:
            self._status.state, self._status.message = state, message
            self._publish(changed=True)

    def end(self, state: str, message: str) -> None:
        """Publish the last state, and end the heartbeat."""
        with self._lock:
            self.enter(state, message)
            self._listener = None

    def _publish(self, changed: bool = False) -> None:
        with self._lock:
            if not (changed or self._listener):
                # From its own callback: rclpy raises if another thread cancels a timer that is due.
                self._timer.cancel()
                return
            status = self._status
            if self._controller.has_message:
                status.speed = self._controller.get().speed_scaling_factor or status.speed
            status.plan_time = float(self.plan_time)
            status.time_left = max(status.duration - status.plan_time, 0.0) / status.speed
            if status.state:
                self._publish_status(status)
                if self._listener:
                    self._listener(status)
            if status.duration and self._markers:
                self._markers.show_progress(status.plan_time)


class Announcer:
    """Speech about a job, from a thread of its own, so no audio fault holds the job up."""

    def __init__(self, client: Client) -> None:
        self.enabled = False
        self._speak, self._sender = client.action("speak"), ThreadPoolExecutor(1)
        self._sent: list[Future[RunningGoal]] = []

    def say(self, text: str) -> None:
        """Begin to say a text, if speech is enabled."""
        if self.enabled:
            self._sent.append(self._sender.submit(self._send, text))

    def finish(self) -> list[str]:
        """Let the last words be sent, and return what is known to have gone wrong."""
        sent, self._sent, problems = self._sent, [], set()
        for sending in wait(sent, SEND_TIMEOUT).done:
            try:
                if (goal := sending.result()).done:
                    goal.result()
            except PibError as error:
                problems.add(f"pib could not speak: {error}")
        return sorted(problems)

    def _send(self, text: str) -> RunningGoal:
        self._speak.wait(SEND_TIMEOUT / 2)
        return self._speak.start(text=text)
