"""The services `stop` and `release`."""

import threading

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from pib_core.errors import InputError, RobotError
from pib_core.ros.serving import serve
from pib_core.ros.topics import LATCHED, helper_node
from pib_core.stops import StopRecord
from pib_executor.controller import Controller


class StopSwitch:
    """Spins a hidden node in its own thread, so a stop never queues behind a long trajectory.

    The stop of the physical `robot` at an address is kept on disk, for every later executor.
    """

    def __init__(self, owner: Node, controller: Controller, robot: str) -> None:
        self._controller, self._record = controller, StopRecord(robot) if robot else None
        controller.stopped = bool(self._record and self._record.exists())
        self._stopped = owner.create_publisher(Bool, "stopped", LATCHED)
        self._stopped.publish(Bool(data=controller.stopped))
        self._node = helper_node(owner, "stop")
        serve(self._node, Trigger, owner.resolve_service_name("stop"), self._stop)
        serve(self._node, Trigger, owner.resolve_service_name("release"), self._release)
        self._executor = SingleThreadedExecutor(context=owner.context)
        self._executor.add_node(self._node)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, name="stop", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._executor.create_task(self._closed.set)
        self._thread.join()
        self._node.destroy_node()

    def _spin(self) -> None:
        while not self._closed.is_set():
            self._executor.spin_once()

    def _stop(self, request: Trigger.Request, response: Trigger.Response) -> None:
        self._controller.stop()
        self._stopped.publish(Bool(data=True))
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
        self._stopped.publish(Bool(data=False))
        response.message = "the robot may move again"
