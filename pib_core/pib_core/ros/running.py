"""The main function of every node."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import rclpy
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from pib_core.errors import PibError
from pib_core.ros import PARENT_VARIABLE
from pib_core.ros.discovery import joining
from pib_core.ros.serving import PibNode

# rclpy takes Python's lock dozens of times for a request, and waits this long each time for a
# thread that computes. The executor's control loop waits as long.
SWITCH_INTERVAL = 0.0003  # s
WATCH_PERIOD = 0.05  # s
WIND_DOWN_TIMEOUT = 4.0  # s; ros2 launch escalates to SIGTERM after 5
EXIT_TIMEOUT = 20  # s; lifting the pen and putting the motors' settings back take under 12


def destroy(node: Node) -> None:
    """Destroy the node's actions too, which rclpy leaves.

    They would keep DDS and its threads running, and those can crash the process as it exits.
    """
    node.destroy_node()
    for waitable in list(node.waitables):
        if isinstance(waitable, ActionClient | ActionServer):
            waitable.destroy()


def _is_orphaned() -> bool:
    return os.environ.get(PARENT_VARIABLE, "") not in ("", str(os.getppid()))


def run_node(*makers: Callable[[], PibNode]) -> None:
    """Spin nodes until SIGINT or SIGTERM, then let them wind down while ROS still works."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    asked_to_stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: asked_to_stop.set())
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        sys.exit(f"pib: check the parameter file and the ROS arguments: {error}")
    try:
        with joining():
            nodes = [make() for make in makers]
    except PibError as error:
        sys.exit(f"pib: {error}")
    _spin_until(asked_to_stop, nodes)


def _spin_until(asked_to_stop: threading.Event, nodes: Sequence[PibNode]) -> None:
    """Only this thread polls, since each wake-up of an idle rclpy executor costs a millisecond."""
    executors = [SingleThreadedExecutor() for _ in nodes]
    try:
        with ThreadPoolExecutor(len(nodes)) as pool:
            spinning = [
                pool.submit(_spin, node, executor, asked_to_stop)
                for node, executor in zip(nodes, executors, strict=True)
            ]
            while not asked_to_stop.is_set() and not _is_orphaned():
                time.sleep(WATCH_PERIOD)
            asked_to_stop.set()
            # Fast DDS can spin forever as it leaves the network, and holds Python's lock meanwhile.
            signal.alarm(EXIT_TIMEOUT)
            for executor in executors:
                executor.create_task(lambda: None)  # ends its wait
        for ended in spinning:
            ended.result()
    finally:
        for executor in executors:
            executor.shutdown()
        rclpy.try_shutdown()


def _spin(node: PibNode, executor: Executor, asked_to_stop: threading.Event) -> None:
    try:
        executor.add_node(node)
        while not asked_to_stop.is_set():
            executor.spin_once()
        node.wind_down()
        deadline = time.monotonic() + WIND_DOWN_TIMEOUT
        while not node.is_wound_down() and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.01)
        for _ in range(10):  # Send the results of the goals that have just ended.
            executor.spin_once(timeout_sec=0.002)
    finally:
        asked_to_stop.set()
        destroy(node)
