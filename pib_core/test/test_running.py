import signal
import subprocess
import sys

# PyDLL keeps Python's lock during the call, as rclpy does while Fast DDS leaves the network.
NODE_THAT_HANGS_AS_IT_ENDS = """
import ctypes, signal
from pib_core.ros import running

class Hanging(running.PibNode):
    def __init__(self):
        super().__init__("hanging")
        signal.raise_signal(signal.SIGTERM)

    def destroy_node(self):
        ctypes.PyDLL(None).sleep(600)

running.EXIT_TIMEOUT = 1
running.run_node(Hanging)
"""


def test_a_node_that_hangs_as_it_ends_is_killed():
    ended = subprocess.run([sys.executable, "-c", NODE_THAT_HANGS_AS_IT_ENDS], timeout=60)
    assert ended.returncode == -signal.SIGALRM
