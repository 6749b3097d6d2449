"""A hidden node with a thread of its own, for what must not queue behind a long trajectory."""

import threading
from collections.abc import Sequence
from functools import partial

from rclpy.executors import SingleThreadedExecutor

from pib_core.ros.running import destroy
from pib_core.ros.serving import PibNode
from pib_core.ros.topics import helper_node


class SideNode:
    """Spins `node` from now until `close`. `remaps` are rules such as `stop:=/halt`."""

    def __init__(self, owner: PibNode, purpose: str, remaps: Sequence[str] = ()) -> None:
        arguments = ["--ros-args", *(word for remap in remaps for word in ("-r", remap))]
        self.node: PibNode = helper_node(owner, purpose, partial(PibNode, cli_args=arguments))
        self._executor = SingleThreadedExecutor(context=owner.context)
        self._executor.add_node(self.node)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._spin, name=purpose, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the thread, and destroy the node."""
        self._executor.create_task(self._closed.set)
        self._thread.join()
        destroy(self.node)

    def _spin(self) -> None:
        while not self._closed.is_set():
            self._executor.spin_once()
