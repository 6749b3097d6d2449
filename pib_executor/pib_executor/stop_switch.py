"""The services `stop` and `release`."""

from pib_core.errors import InputError, RobotError
from pib_core.ros.host import Host
from pib_core.ros.interfaces import Bool, Trigger
from pib_core.stops import StopRecord
from pib_executor.controller import Controller


class StopSwitch:
    """The stop of the physical `robot` at an address is kept on disk, for every later executor."""

    def __init__(self, host: Host, controller: Controller, robot: str) -> None:
        self._controller, self._record = controller, StopRecord(robot) if robot else None
        controller.stopped = bool(self._record and self._record.exists())
        self._publish = host.publisher("stopped")
        self._publish(Bool(data=controller.stopped))

    def serve(self, host: Host) -> None:
        """Offer the services, on a host that need not be the executor's own."""
        host.serve("stop", self._stop)
        host.serve("release", self._release)

    def _stop(self, request: Trigger.Request, response: Trigger.Response) -> None:
        self._controller.stop()
        self._publish(Bool(data=True))
        response.message = "all joints hold until released"
        try:
            if self._record:
                self._record.write()
        except InputError as error:
            raise RobotError(f"pib is stopped, but only while these nodes run: {error}") from None

    def _release(self, request: Trigger.Request, response: Trigger.Response) -> None:
        if self._record:
            self._record.remove()
        self._controller.release()
        self._publish(Bool(data=False))
        response.message = "the robot may move again"
