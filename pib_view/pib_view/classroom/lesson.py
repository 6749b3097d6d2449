"""The queue's turns at the robot."""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pib_core.errors import STOPPED, CancelledError, PibError, RobotError
from pib_core.ros.client import Client
from pib_core.ros.interfaces import JobStatus
from pib_core.ros.messages import packed_bytes
from pib_core.ros.state import JOB_AT_REST
from pib_view.classroom.errors import RefusalError
from pib_view.classroom.queue import Entry, Queue

SILENCE_TIMEOUT = 5.0  # s without a joint state, after which the robot counts as gone


@dataclass(frozen=True)
class RobotStatus:
    """`state` is absent, stopped, ready, working, drawing, paused, or board: waiting for one."""

    state: str = "absent"
    share: float = 0.0
    seconds_left: float = 0.0
    can_continue: bool = False  # the entry that was begun

    @property
    def is_busy(self) -> bool:
        """Whether a job is under way, ours or another's."""
        return self.state not in ("absent", "stopped", "ready")


class Lesson:
    """Goes by the job's status, not by its goal, so a restart or a lost link loses no track.

    `look` must be called often. `failure` is why the last drawing has ended early.
    """

    def __init__(self, client: Client, queue: Queue) -> None:
        self.robot, self.failure = RobotStatus(), ""
        self._client, self._queue = client, queue
        self._joints = client.transport.topic("joint_states", lossy=True)
        self._heard = 0, -SILENCE_TIMEOUT  # how many joint states, and when the last
        self._lock, self._is_sending, self._has_journal = threading.RLock(), False, False
        client.connect("stop", "release", "pause", "resume", "draw", "job_status", "stopped")
        client.connect("profile", "ik/get_parameters", "discard_job")

    def look(self) -> None:
        """Renew `robot`, and take an entry that is drawn out of the queue."""
        try:
            status, is_stopped = self._client.topic("job_status"), self._client.topic("stopped")
            if (count := self._joints.fetch()) != self._heard[0]:
                self._heard = count, time.monotonic()
            with self._lock:
                is_there = time.monotonic() - self._heard[1] < SILENCE_TIMEOUT
                job = status.get(0)
                if job.name == _job_name(self._queue.state.begun) and _is_drawn(job):
                    self._queue.remove(self._queue.state.begun)
                self.robot = (
                    self._status(job, is_stopped.get(0).data) if is_there else RobotStatus()
                )
        except PibError:
            self.robot = RobotStatus()

    def start(self, entry: Entry, has_fresh_paper: bool) -> None:
        """Begin an entry's drawing, or raise RefusalError."""
        with self._lock:
            self._check_ready()
            if self._queue.state.needs_paper and not has_fresh_paper:
                raise RefusalError("paper")
            data = packed_bytes(self._queue.sketch_file(entry))
            self._queue.change(begun=entry.id, needs_paper=True)
            self._send(path=_job_name(entry.id), data=data, single_pen=True)

    def continue_drawing(self) -> None:
        """Finish the entry that was cut short, on its sheet, or raise RefusalError."""
        with self._lock:
            self._check_ready()
            if not self.robot.can_continue:
                raise RefusalError("gone")
            self._send(resume=True)

    def remove(self, *entries: Entry) -> None:
        """Delete entries, and what the robot has kept of one that it has begun."""
        with self._lock:
            self.look()
            was_begun = any(entry.id == self._queue.state.begun for entry in entries)
            if was_begun and self.robot.is_busy:
                raise RefusalError("busy")
            has_journal = was_begun and self._has_journal
            self._queue.remove(*(entry.id for entry in entries))
        if has_journal:
            with suppress(PibError):  # The next drawing replaces it anyway.
                self._client.service("discard_job").call()

    def _check_ready(self) -> None:
        self.look()
        if self.robot.state != "ready":
            raise RefusalError(
                {"absent": "no_robot", "stopped": "stopped"}.get(self.robot.state, "busy")
            )

    def _send(self, **goal: Any) -> None:
        begun = self._queue.state.begun

        def check(feedback: Any) -> None:
            if feedback.status.duration and feedback.status.name != _job_name(begun):
                raise RobotError("the drawing that pib can finish is another; start this one anew")

        def run() -> None:
            try:
                self._client.run("draw", check, **goal)
                self._queue.remove(begun)  # Someone else's job may overtake its last status.
            except CancelledError:
                pass
            except PibError as error:
                self.failure = "" if STOPPED in str(error) else str(error)
            finally:
                self._is_sending = False

        self._is_sending, self.failure, self.robot = True, "", RobotStatus("working")
        threading.Thread(target=run, daemon=True).start()

    def _status(self, job: JobStatus, is_stopped: bool) -> RobotStatus:
        if job.state in JOB_AT_REST:
            begun = self._queue.state.begun
            state = "working" if self._is_sending else "stopped" if is_stopped else "ready"
            # After a restart of the nodes, the journal is still that of the last job.
            is_new, is_ours = job.state == JobStatus.IDLE, job.name == _job_name(begun)
            self._has_journal = bool(begun) and (is_new or is_ours)
            return RobotStatus(
                state, can_continue=self._has_journal and (is_new or job.plan_time > 0)
            )
        state = "drawing" if job.state == JobStatus.DRAWING else "working"
        if job.state in (JobStatus.PAUSED, JobStatus.CHANGING_PEN):
            state = "board" if job.state == JobStatus.PAUSED and job.message else "paused"
        # In coarse steps, so that a phone has to paint less often.
        share, left = job.plan_time / (job.duration or 1), math.ceil(job.time_left / 5) * 5
        return RobotStatus(state, round(share * 20) / 20, left)


def _job_name(entry_id: str) -> str:
    """Not the pupil's name, which has no place in logs and journals."""
    return f"classroom-{entry_id}"


def _is_drawn(job: JobStatus) -> bool:
    """It may have been stopped on its way back from the paper."""
    return job.state in JOB_AT_REST and bool(0 < job.duration <= job.plan_time)
