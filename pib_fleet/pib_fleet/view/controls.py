"""Pause, step and speed. The browser's wishes arrive in viser's thread, and wait here."""

import threading

import viser

from pib_view import Card

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0)  # times real time
FASTEST = "As fast as possible"
LOCKED = "Programs may be attached to exposed robots, so time cannot be paused or changed."


class Controls:
    """`speed` is the wish for `Fleet.target_speed`.

    They are locked if ROS clients are served: those keep their own time, and in a pause they would
    get no answer to a motion, and have an old `cmd_vel` obeyed afterwards.
    """

    def __init__(self, gui: viser.GuiApi, speed: float, is_locked: bool) -> None:
        self.is_paused, self.speed, self._is_locked = False, speed, is_locked
        self._steps, self._lock = 0, threading.Lock()
        speeds = {f"{each:g} \u00d7 real time": each for each in sorted({*SPEEDS, speed} - {0})}
        speeds[FASTEST] = 0.0
        first = next((label for label, each in speeds.items() if each == speed), None)
        self._pause, self._step = gui.add_button("Pause"), gui.add_button("Step")
        self._step.icon = viser.Icon.PLAYER_SKIP_FORWARD
        self._speed = gui.add_dropdown("Speed", tuple(speeds), initial_value=first)
        Card(gui, LOCKED if is_locked else "")
        self._show()

        # Coroutines are run in the order of the clicks, and plain functions in a pool of threads.
        @self._pause.on_click
        async def _toggle(_: object) -> None:
            self.pause(not self.is_paused)

        @self._step.on_click
        async def _step(_: object) -> None:
            self.step()

        @self._speed.on_update
        async def _choose(_: object) -> None:
            if not self._is_locked:
                self.speed = speeds.get(self._speed.value, self.speed)

    def pause(self, is_paused: bool = True) -> None:
        """Hold the fleet before its next step, or let it go on."""
        with self._lock:
            self.is_paused, self._steps = is_paused and not self._is_locked, 0
            self._show()

    def step(self) -> None:
        """Let a paused fleet take one step."""
        with self._lock:
            self._steps += self.is_paused

    def lets_pass(self) -> bool:
        """Return whether the fleet may take a step now, which it then must."""
        with self._lock:
            if not self._steps:
                return not self.is_paused
            self._steps -= 1
            return True

    def finish(self) -> None:
        """Lock them, since the run is over."""
        self._is_locked = True
        self.pause(False)

    def _show(self) -> None:
        self._pause.label = "Resume" if self.is_paused else "Pause"
        self._pause.icon = viser.Icon.PLAYER_PLAY if self.is_paused else viser.Icon.PLAYER_PAUSE
        self._pause.disabled = self._speed.disabled = self._is_locked
        self._step.disabled = not self.is_paused
