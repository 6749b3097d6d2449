"""The services `stop` and `release`."""

import threading

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from pib_core.ros.serving import serve
from pib_core.ros.topics import LATCHED
from pib_executor.controller import Controller


class StopSwitch:
    """Spins a hidden node in its own thread, so a stop never queues behind a long trajectory."""

    def __init__(self, owner: Node, controller: Controller) -> None:
        self._controller = controller
        self._stopped = owner.create_publisher(Bool, "stopped", LATCHED)
        self._stopped.publish(Bool(data=False))
        self._node = Node(
            f"_{owner.get_name()}_stop",
            namespace=owner.get_namespace(),
            context=owner.context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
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

    def _release(self, request: Trigger.Request, response: Trigger.Response) -> None:
        self._controller.release()
        self._stopped.publish(Bool(data=False))
        response.message = "the robot may move again"
