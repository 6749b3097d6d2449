"""The controls that are always in sight: stop, the job's state, pause, resume and speed."""

import viser

from pib_core.ros.interfaces import JobStatus
from pib_core.ros.state import JOB_AT_REST
from pib_view.feeds import SILENCE_TIMEOUT
from pib_view.panels.cards import Card, Tone, minutes_and_seconds, sentence
from pib_view.panels.context import Context, set_value

TITLES: dict[str, tuple[str, Tone]] = {
    JobStatus.IDLE: ("Ready", "plain"),
    JobStatus.SKETCHING: ("Finding the lines", "plain"),
    JobStatus.PLANNING: ("Planning", "plain"),
    JobStatus.APPROACHING: ("Moving to the paper", "plain"),
    JobStatus.DRAWING: ("Drawing", "plain"),
    JobStatus.PAUSED: ("Paused", "warning"),
    JobStatus.CHANGING_PEN: ("Change the pen", "warning"),
    JobStatus.RETURNING: ("Moving back", "plain"),
    JobStatus.DONE: ("Finished", "good"),
    JobStatus.CANCELLED: ("Cancelled", "warning"),
    JobStatus.FAILED: ("The drawing failed", "error"),
}
STOP_COLOR = (205, 20, 20)
WAITING = (JobStatus.PAUSED, JobStatus.CHANGING_PEN)
INTERRUPTED = (JobStatus.CANCELLED, JobStatus.FAILED)


class JobPanel:
    """Controls any job, whoever has started it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        gui, client, handler = context.server.gui, context.client, context.notice.handler
        self._stop = gui.add_button("Stop (Esc)", color=STOP_COLOR, icon=viser.Icon.HAND_STOP)
        stop = handler("Could not stop", self._stop_robot)
        self._stop.on_click(stop)
        gui.add_command("Stop the robot", hotkey="escape").on_trigger(stop)
        self._release = gui.add_button("Release", color="green", icon=viser.Icon.LOCK_OPEN)
        self._release.on_click(handler("Could not release", client.release))
        self._state = Card(gui)
        self._pause = gui.add_button("Pause", color="dark", icon=viser.Icon.PLAYER_PAUSE)
        self._pause.on_click(handler("Could not pause", client.pause))
        self._resume = gui.add_button("Resume", color="green", icon=viser.Icon.PLAYER_PLAY)
        self._resume.on_click(handler("Could not resume", client.resume))
        self._cancel = gui.add_button("Cancel the drawing", color="gray", icon=viser.Icon.X)
        self._cancel.on_click(handler("Could not cancel", client.cancel_job))
        self._continue = gui.add_button("Continue where it ended", icon=viser.Icon.PLAYER_PLAY)
        self._continue.on_click(
            handler("Could not continue", lambda: client.run("draw", resume=True))
        )
        self._speed = gui.add_slider("Speed (%)", 10, 100, 5, 100, marks=())
        self._speed.on_update(handler("Could not change the speed", self._set_speed))
        self._reported_speed = 100

    def update(self) -> None:
        feeds = self._context.feeds
        status, stopped, runs = feeds.status.value, feeds.stopped.value, feeds.job_runs
        self._stop.visible, self._release.visible = not stopped, stopped
        self._pause.visible = runs and status.state not in (*WAITING, JobStatus.RETURNING)
        self._resume.visible = runs and status.state in WAITING
        self._cancel.visible = runs
        unfinished = status.state in INTERRUPTED and 0 < status.plan_time < status.duration
        self._continue.visible = unfinished and not self._context.busy_reason
        if runs and round(100 * status.speed) != self._reported_speed:
            self._reported_speed = round(100 * status.speed)
            set_value(self._speed, self._reported_speed)
        self._show_state(status)

    def _show_state(self, status: JobStatus) -> None:
        feeds = self._context.feeds
        if feeds.angles.age > SILENCE_TIMEOUT:
            self._state.show(
                "No robot", "Check that pib's nodes run and the robot is connected.", "error"
            )
        elif feeds.stopped.value:
            self._state.show("Stopped", "Nothing moves until you press Release.", "error")
        elif status.state not in JOB_AT_REST and not feeds.job_runs:
            self._state.show("No word of the drawing", "Start pib's nodes again.", "error")
        elif self._context.calibrating:
            self._state.show("Calibrating")
        else:
            title, tone = TITLES.get(status.state, TITLES[JobStatus.IDLE])
            timed = feeds.job_runs and status.duration > 0
            if timed:
                title += f" \u00b7 {minutes_and_seconds(status.time_left)} left"
            message = "" if status.state == JobStatus.DONE else sentence(status.message)
            lines = [status.name, message]
            progress = status.plan_time / status.duration if timed else None
            self._state.show(title, "\n".join(filter(None, lines)), tone, progress=progress)

    def _stop_robot(self) -> None:
        self._context.motions.cancel()
        self._context.client.stop()

    def _set_speed(self) -> None:
        self._context.client.set_speed(self._speed.value / 100)
