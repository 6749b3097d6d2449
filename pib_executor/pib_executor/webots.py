"""The backend for pib in Webots."""

import secrets

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

from pib_core.arrays import Array
from pib_core.errors import InputError, UnavailableError
from pib_core.joints import MOTORS
from pib_core.paper import Paper, Tool
from pib_core.ros.messages import packed
from pib_core.ros.topics import LATCHED
from pib_core.ros.webots import (
    COMMAND_TOPIC,
    LAYOUT_TOPIC,
    PEN_LINKS,
    QUEUE_DEPTH,
    STATE_TOPIC,
    Layout,
)
from pib_executor.backend import Backend
from pib_sim import IdealSimulator

NOT_RUNNING = (
    "Webots is not running; start it with `ros2 launch pib_bringup pib.launch.py backend:=webots`, "
    "or beside `pib up --backend webots` with `pib webots --attach`"
)


class WebotsBackend(Backend):
    """Webots cannot be asked for its ink, so that is traced from the angles that it measures."""

    lead = 0.03  # s: a step for the command to arrive, one to move, one for the state to return
    settling_time = 0.1
    measured = True

    def __init__(self, node: Node) -> None:
        if not node.get_parameter("use_sim_time").value:
            raise InputError("the webots backend follows Webots' clock; set use_sim_time to true")
        self._state, self._heard = JointState(), False
        self._sheet = ""
        self._tracer = IdealSimulator()  # used only by the spinning thread
        self._commands = node.create_publisher(Float64MultiArray, COMMAND_TOPIC, QUEUE_DEPTH)
        self._layouts = node.create_publisher(String, LAYOUT_TOPIC, LATCHED)
        self._states = node.create_subscription(JointState, STATE_TOPIC, self._keep, QUEUE_DEPTH)

    def connect(self) -> None:
        if fault := self.fault():
            raise UnavailableError(fault)

    def fault(self) -> str:
        """Silence is none, since the user may pause the simulation."""
        if not (self._states.get_publisher_count() and self._commands.get_subscription_count()):
            self._heard = False
        return "" if self._heard else NOT_RUNNING

    def positions(self) -> Array:
        return np.array(self._state.position)

    def velocities(self) -> Array:
        return np.array(self._state.velocity)

    def command(self, positions: Array) -> None:
        self._commands.publish(Float64MultiArray(data=packed("d", positions)))

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        if tool.link not in PEN_LINKS:
            raise InputError(f"in Webots the pen is on {' or '.join(PEN_LINKS)}, not {tool.link}")
        if new_sheet:
            self._sheet = secrets.token_hex(4)
        self._tracer.set_pen(tool, paper, new_sheet)
        self._layouts.publish(String(data=Layout(tool, paper, self._sheet).to_json()))

    def ink(self) -> list[Array]:
        return self._tracer.ink()

    def _keep(self, state: JointState) -> None:
        if len(state.position) == len(state.velocity) == len(MOTORS):
            self._state, self._heard = state, True
            self._tracer.step(self.positions(), self.period)
