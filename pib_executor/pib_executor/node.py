"""The executor node: follows trajectories on whatever backend."""

import gc
import time
from collections.abc import Callable
from contextlib import ExitStack

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import Image

from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME
from pib_core.catalogue import load_model
from pib_core.claims import robot_claim
from pib_core.ros.images import image_msg
from pib_core.ros.lifeline import watch_lifelines
from pib_core.ros.messages import NANOSECONDS
from pib_core.ros.names import DIAGNOSTICS
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_executor.backend import Backend
from pib_executor.controller import Controller
from pib_executor.loops import ConnectionKeeper, ControlLoop, take_short_slices
from pib_executor.object_services import ObjectServices
from pib_executor.pen_services import PenServices
from pib_executor.profile_service import ProfileService
from pib_executor.reporter import QUEUE_DEPTH, Reporter
from pib_executor.settings import HARDWARE_BACKENDS, ExecutorSettings
from pib_executor.side_node import SideNode
from pib_executor.simulated import simulated_backend
from pib_executor.stop_switch import StopSwitch
from pib_executor.trajectory_server import TrajectoryServer
from pib_interfaces.srv import SetSpeed

FIRST_CONNECTION_WAIT = 15.0  # s for which early requests wait rather than fail
LAST_CONNECTION_WAIT = 0.5  # s for which shutting down waits for an attempt to connect
DIAGNOSTICS_PERIOD = 1.0  # s
CAMERA_PERIOD = 0.2  # s


def make_backend(settings: ExecutorSettings, node: PibNode) -> Backend:
    """Return a backend that is not connected yet. Raises InputError or UnavailableError."""
    if settings.backend in HARDWARE_BACKENDS:
        from pib_executor.hardware.physical import PhysicalBackend

        return PhysicalBackend(settings.backend, settings.robot)
    if settings.backend == "webots":
        from pib_executor.webots import WebotsBackend

        return WebotsBackend(node)
    return simulated_backend(node, settings)


def make_controller(settings: ExecutorSettings, node: PibNode) -> Controller:
    """Return the controller that suits the backend. Raises as `make_backend` does."""
    if settings.backend != "ros2_control":
        return Controller(make_backend(settings, node))
    from pib_executor.forwarding import ForwardingController
    from pib_executor.ros2_control import Ros2ControlBackend

    model = load_model(settings.model, settings.tip)
    return ForwardingController(Ros2ControlBackend(node, settings, model))


class ExecutorNode(PibNode):
    """The node `executor`. Raises UnavailableError if another one has its robot."""

    def __init__(self) -> None:
        super().__init__("executor")
        settings = self.settings(ExecutorSettings, read_only=True).current
        settings.check_backend()
        self._claim, robot = ExitStack(), settings.address
        if robot:
            domain, namespace = self.context.get_domain_id(), self.get_namespace()
            self._claim.enter_context(robot_claim(robot, domain, namespace))
        self._controller = controller = make_controller(settings, self)
        self._profiles = ProfileService(self, controller, settings.profile)
        self._reporter = Reporter(self, controller, f"{settings.backend} {robot}".strip())
        self._diagnostics = self.create_publisher(DiagnosticArray, DIAGNOSTICS, QUEUE_DEPTH)
        self._server = TrajectoryServer(self, controller, self._reporter)
        self._server.offer_action()
        self._pen = PenServices(self, controller, self._profiles)
        ObjectServices(self, controller.backend)
        remaps = [f"{name}:={self.resolve_service_name(name)}" for name in ("stop", "release")]
        self._stop_node = SideNode(self, "stop", remaps)
        StopSwitch(self, controller, robot).serve(self._stop_node.node)
        watch_lifelines(self, self._lose_lifeline)
        self.serve("executor/set_speed", self._set_speed)

        self.timer(DIAGNOSTICS_PERIOD, self._diagnose)
        if controller.backend.has_camera:
            self._camera_frame = settings.frame_prefix + OPTICAL_FRAME
            self._images = self.create_publisher(Image, HEAD_CAMERA, 1)
            self.timer(CAMERA_PERIOD, self._publish_image)

        self._logged_fault = ""
        self._connection = ConnectionKeeper(controller)
        self._connection.start()
        self._connection.has_tried.wait(FIRST_CONNECTION_WAIT)
        self._profiles.publish_description_if_changed()
        self._loop = ControlLoop(controller, self._control_clock(settings), self._report)
        self._loop.start()

    def wind_down(self) -> None:
        self._controller.shut_down()
        self._pen.lift_if_armed()

    def is_wound_down(self) -> bool:
        return not self._server.busy and not self._controller.has_work.is_set()

    def destroy_node(self) -> None:
        self._stop_node.close()
        self._loop.close()
        self._connection.close(LAST_CONNECTION_WAIT)
        self._controller.backend.close()
        self._claim.close()
        super().destroy_node()

    def _control_clock(self, settings: ExecutorSettings) -> Callable[[], float] | None:
        if settings.backend == "sim" and not settings.real_time:
            return None
        # A simulated clock may run fast, which a physical arm must not.
        if self.get_parameter("use_sim_time").value and not self._controller.backend.physical:
            return lambda: self.get_clock().now().nanoseconds / NANOSECONDS
        return time.monotonic

    def _report(self) -> None:
        self._reporter.publish_state_if_due(self._server.publish_feedback_if_due)

    def _set_speed(self, request: SetSpeed.Request, response: SetSpeed.Response) -> None:
        self._controller.set_speed(request.speed)

    def _lose_lifeline(self) -> None:
        reason = "the ik or the draw node has died or lost its network; start it again"
        self.get_logger().error(reason)
        self._controller.abort_ordinary(reason)
        self._pen.lift_if_armed()

    def _diagnose(self) -> None:
        self._server.abort_orphans()
        status = self._reporter.status(self._loop.diagnostics())
        self._diagnostics.publish(DiagnosticArray(header=self._reporter.header(), status=[status]))
        self._profiles.publish_description_if_changed()
        fault = self._controller.fault
        if fault and fault != self._logged_fault:
            self.get_logger().error(fault)
        elif self._logged_fault and not fault:
            self.get_logger().info("connected to the robot")
        self._logged_fault = fault

    def _publish_image(self) -> None:
        if self._images.get_subscription_count():
            header = self._reporter.header(self._camera_frame)
            frame = self._controller.backend.camera()
            if frame is not None:
                self._images.publish(image_msg(frame, header))


def _punctual_node() -> ExecutorNode:
    take_short_slices()
    node = ExecutorNode()
    gc.freeze()  # A collection that walks all that was imported would outlast a control period.
    return node


def main() -> None:
    """Run the node until it is told to stop."""
    run_node(_punctual_node)
