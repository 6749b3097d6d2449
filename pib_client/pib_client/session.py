"""A node of our own that is joined to a running pib system, or to a private one that it starts."""

import os
import re
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from types import TracebackType
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from pib_bringup.domains import private_domain
from pib_bringup.nodes import SystemSettings, check_namespace, nodes_for
from pib_bringup.processes import NodeProcesses
from pib_bringup.target import discovery_default
from pib_core.errors import UnavailableError
from pib_core.model import RobotModel
from pib_core.motors import Motors
from pib_core.profile import Profile
from pib_core.ros.calling import Action, Service
from pib_core.ros.discovery import joining
from pib_core.ros.messages import motors_from_msg
from pib_core.ros.running import destroy
from pib_core.ros.topics import CONNECTION_TIME, LATCHED, JointStates, Latest
from pib_interfaces import msg
from pib_interfaces.srv import SetProfile

START_TIMEOUT = 60.0  # s; a busy Raspberry Pi imports slowly
# Each process costs 90 MB, and in a private system these two seldom work at the same time.
ONE_PROCESS = ("sketch", "ik")
LOOPBACK_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


class Session:
    """Has its own ROS context and thread, so it can live beside a program's own nodes."""

    node: Node

    def __init__(self) -> None:
        self.processes: NodeProcesses | None = None
        self.variables: dict[str, str] = {}  # with which another process joins this system
        self._cleanup = ExitStack()
        self._clients: dict[str, Any] = {}
        self._lock = threading.RLock()
        self._settings = SystemSettings()
        self._parameters: Mapping[str, Mapping[str, Any]] = {}

    @classmethod
    def attach(cls, namespace: str = "", domain: int | None = None) -> "Session":
        """Join the system that runs in `namespace`, by default in the environment's domain."""
        check_namespace(namespace)
        session = cls()
        session.variables = discovery_default()
        if domain is not None:
            session.variables = {**LOOPBACK_ONLY, "ROS_DOMAIN_ID": str(domain)}
        session._join(namespace)
        return session

    @classmethod
    def start(
        cls,
        settings: SystemSettings,
        nodes: Collection[str],
        parameters: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> "Session":
        """Start the named nodes, with extra `parameters` by node, where no one else meets them."""
        session = cls()
        session._settings, session._parameters = settings, parameters or {}
        try:
            domain = session._cleanup.enter_context(private_domain())
            session.variables = {**LOOPBACK_ONLY, "ROS_DOMAIN_ID": str(domain)}
            session.processes = NodeProcesses(
                [], settings.namespace, settings.params_file, session.variables
            )
            session._cleanup.callback(session.processes.stop)
            session._launch(nodes)
            session._join(settings.namespace)
            session.require(*nodes)
        except BaseException:
            session.close()
            raise
        return session

    def require(self, *nodes: str) -> None:
        """In a private system, start those of the nodes that do not run yet and wait for them."""
        if self.processes is None:
            return
        self._launch(nodes)
        deadline = time.monotonic() + START_TIMEOUT
        while missing := self.missing_nodes(nodes):
            self.processes.check()
            if time.monotonic() > deadline:
                raise UnavailableError(f"these nodes did not start: {', '.join(sorted(missing))}")
            time.sleep(0.02)

    def missing_nodes(self, names: Iterable[str]) -> set[str]:
        here, running = self.node.get_namespace(), self.node.get_node_names_and_namespaces()
        return {name for name in names if (name, here) not in running}

    def service(self, service_type: Any, name: str) -> Service:
        service: Service = self._client(name, lambda: Service(self.node, service_type, name))
        return service

    def action(self, action_type: Any, name: str) -> Action:
        action: Action = self._client(name, lambda: Action(self.node, action_type, name))
        return action

    def topic(self, message_type: Any, name: str, latched: bool = False) -> Latest:
        qos = LATCHED if latched else 1
        latest: Latest = self._client(name, lambda: Latest(self.node, message_type, name, qos))
        return latest

    def joints(self, timeout: float = CONNECTION_TIME) -> dict[str, float]:
        """Return the joint angles (rad) of the next joint state."""
        return self._joint_states().angles(timeout, fresh=True)

    def commanded_joints(self) -> dict[str, float]:
        """Return the joint angles (rad) from which the next motion starts."""
        return self._joint_states().commanded(fresh=True)

    def model(self) -> RobotModel:
        """Return the model, its limits narrowed to what the robot's motors allow."""
        description = self.topic(String, "robot_description", latched=True)
        return RobotModel(description.get(CONNECTION_TIME).data)

    def motors(self) -> Motors:
        motors = self.topic(msg.Motors, "executor/motors", latched=True)
        return motors_from_msg(motors.get(CONNECTION_TIME))

    def unknown_joints(self) -> frozenset[str]:
        return self.motors().unknown_joints(self.profile())

    def profile(self) -> Profile:
        return Profile.from_json(
            self.topic(String, "profile", latched=True).get(CONNECTION_TIME).data
        )

    def save_profile(self, profile: Profile) -> None:
        self.service(SetProfile, "set_profile").call(profile=profile.to_json())

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> "Session":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if isinstance(error, UnavailableError) and self.processes:
                self.processes.check()  # A node's last words say more than its absence.
        finally:
            self.close()

    def _joint_states(self) -> JointStates:
        states: JointStates = self._client("joints", lambda: JointStates(self.node))
        return states

    def _client(self, name: str, make: Any) -> Any:
        with self._lock:
            if name not in self._clients:
                self._clients[name] = make()
            return self._clients[name]

    def _launch(self, names: Collection[str]) -> None:
        assert self.processes is not None
        with self._lock:
            wanted = [
                replace(node, parameters={**node.parameters, **self._parameters.get(node.name, {})})
                for node in nodes_for(replace(self._settings, view=True))
                if node.name in names and node.name not in self.processes.processes
            ]
            together = [node for node in wanted if node.name in ONE_PROCESS]
            for group in (together, *([node] for node in wanted if node not in together)):
                if group:
                    self.processes.start(*group)

    def _join(self, namespace: str) -> None:
        context = Context()
        with joining(self.variables):
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            self._cleanup.callback(context.try_shutdown)
            self.node = Node(
                f"client_{os.getpid()}_{id(self):x}",
                namespace=re.sub("/+$", "", namespace),
                context=context,
                start_parameter_services=False,
                enable_rosout=False,
            )
        self._cleanup.callback(destroy, self.node)
        executor, closing = SingleThreadedExecutor(context=context), threading.Event()
        executor.add_node(self.node)
        self._cleanup.callback(executor.shutdown)

        def spin() -> None:
            while not closing.is_set():
                executor.spin_once()

        thread = threading.Thread(target=spin, daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        self._cleanup.callback(lambda: executor.create_task(closing.set))
