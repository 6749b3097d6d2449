"""Joining a ROS domain with a fleet, and leaving it in good order."""

import gc
import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from pib_bringup import discovery_default
from pib_core.arrays import Array
from pib_core.claims import fleet_claim
from pib_core.errors import InputError, UnavailableError
from pib_core.ros.discovery import joining
from pib_core.ros.names import DIAGNOSTICS
from pib_core.ros.running import WIND_DOWN_TIMEOUT
from pib_core.ros.serving import PibNode
from pib_core.ros.transport import Listener
from pib_core.throttle import Throttle
from pib_fleet.fleet import Fleet
from pib_fleet.ros.arms import ExposedArm, namespace_of
from pib_fleet.ros.bases import ExposedBase
from pib_fleet.ros.hosting import ARM_NODE, Commons, Spinner
from pib_fleet.ros.publishing import FleetPublisher

DISCOVERY_TIME = 0.5  # s in which the nodes that run already make themselves known
# An arm has 170 DDS endpoints, and each client must learn those of all arms. Thirty clients that
# join thirty arms at once would time out, so beyond a few arms, each serves only what is asked for.
MOST_OFFERING_ALL = 4
ALWAYS_OFFERED = ("stop", "draw", "set_objects", "executor/get_ink")
SEEKING_PERIOD = 0.2  # s
ARM_PERIOD = 0.05  # s of the fleet's time; shorter steps would multiply each arm's cost
SWITCH_INTERVAL = 0.002  # s; each of the many threads that wait for Python's lock wakes so often
BASE_PERIOD = 0.02  # s of wall time
DIAGNOSTICS_PERIOD = 1.0  # s
LAST_WORDS = 0.1  # s in which results leave


@contextmanager
def fleet_node(arguments: Sequence[str]) -> Iterator[PibNode]:
    """Yield the spinning node `fleet`, in a ROS context of its own."""
    context = Context()
    with ExitStack() as cleanup:
        with joining(discovery_default()):
            try:
                rclpy.init(
                    args=list(arguments),
                    context=context,
                    signal_handler_options=SignalHandlerOptions.NO,
                )
            except RuntimeError as error:
                raise InputError(f"check the ROS arguments and ROS_DOMAIN_ID: {error}") from None
            cleanup.callback(context.try_shutdown)
            cleanup.enter_context(fleet_claim(context.get_domain_id()))
            node = PibNode("fleet", context=context)
        cleanup.callback(Spinner(node).close)
        yield node


@contextmanager
def served(fleet: Fleet, node: PibNode) -> Iterator[None]:
    """Do what `serving` does, through this node."""
    _check_vacant(node, exposed := [name for name, each in fleet.robots.items() if each.exposed])
    fleet.target_speed = fleet.target_speed or 1.0
    if exposed and fleet.duration is None:
        fleet.duration = math.inf
    with ExitStack() as cleanup:
        cleanup.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_INTERVAL)
        server = _FleetServer(fleet, node)
        cleanup.callback(server.close)
        server.expose()
        gc.freeze()  # Each job's thousands of points would set off a walk over all objects.
        cleanup.callback(gc.unfreeze)
        fleet.every(0.0, server.between_steps)
        yield


def _check_vacant(node: PibNode, robots: Sequence[str]) -> None:
    time.sleep(DISCOVERY_TIME)
    running = node.get_node_names_and_namespaces()
    for robot in robots:
        if (ARM_NODE, namespace := namespace_of(node, robot)) in running:
            raise UnavailableError(
                f"a robot is running in the namespace {namespace} already; "
                "end it, rename the fleet's, or set another ROS_DOMAIN_ID"
            )


class _FleetServer:
    """Its public methods are for the stepping thread, which alone may touch the fleet."""

    def __init__(self, fleet: Fleet, node: PibNode) -> None:
        self._fleet, self._node = fleet, node
        self._publisher, self._commons = FleetPublisher(fleet, node), Commons(node.log_error)
        self._arms: dict[str, ExposedArm] = {}
        self._mirrored: dict[str, Array] = {}
        self._bases: list[ExposedBase] = []
        self._arms_time, self._base_rate, self._is_closed = fleet.time, Throttle(BASE_PERIOD), False

    def expose(self) -> None:
        fleet, node = self._fleet, self._node
        for index, robot in enumerate(fleet.robots.values()):
            if robot.exposed and robot.drive != "fixed":
                self._bases.append(ExposedBase(fleet, index, robot.name, node))
            if robot.exposed and robot.model.motors and robot.model.anatomy.kind != "mobile":
                now = self._publisher.now
                arm = ExposedArm(robot.name, robot._source, node, self._commons, now)
                self._arms[robot.name], robot.sheet = arm, arm.executor.sheet
        for arm in self._arms.values():
            arm.offer(*ALWAYS_OFFERED if len(self._arms) > MOST_OFFERING_ALL else arm.unoffered)
        if len(self._arms) > MOST_OFFERING_ALL:
            self._commons.timer(SEEKING_PERIOD, self._offer_what_is_sought)
        if self._arms:
            publish = node.publisher(DIAGNOSTICS)
            self._commons.timer(DIAGNOSTICS_PERIOD, partial(self._diagnose, publish))

    def between_steps(self, fleet: Fleet) -> None:
        if self._is_closed:
            return
        self._publisher.publish_if_due()
        if fleet.time - self._arms_time > ARM_PERIOD - fleet.time_step / 2:
            self._arms_time = fleet.time
            self._move_arms()
        if self._bases and self._base_rate.is_due():
            for base in self._bases:
                base.exchange(self._publisher.now)

    def close(self) -> None:
        self._is_closed, arms = True, self._arms.values()
        try:
            self._publisher.publish()
            for arm in arms:
                arm.wind_down()
            deadline = time.monotonic() + WIND_DOWN_TIMEOUT
            while not all(arm.is_wound_down() for arm in arms) and time.monotonic() < deadline:
                time.sleep(0.01)
            time.sleep(LAST_WORDS)
        finally:
            self._commons.close()
            for arm in arms:
                arm.close()

    def _move_arms(self) -> None:
        """In real time a timer runs the motions, so that the clock never waits for the arms."""
        fleet = self._fleet
        for name, arm in self._arms.items():
            arm.executor.allow(fleet.time)
            if not 0 < fleet.target_speed <= 1:
                arm.executor.catch_up()
            if (positions := arm.executor.positions()) is not self._mirrored.get(name):
                self._mirrored[name] = positions
                fleet.robots[name]._mirror_joints(positions)

    def _offer_what_is_sought(self) -> None:
        """The graph also names a service that has only clients."""
        root = namespace_of(self._node, "")
        for service, _ in self._node.get_service_names_and_types():
            robot, _, name = service.removeprefix(root).partition("/")
            if arm := self._arms.get(robot):
                arm.offer(name.partition("/_action/")[0])

    def _diagnose(self, publish: Listener) -> None:
        """One message for all: a client that has once waited for its robot hears each of them."""
        statuses = [arm.executor.status() for arm in self._arms.values()]
        publish(DiagnosticArray(header=Header(stamp=self._publisher.now()), status=statuses))
