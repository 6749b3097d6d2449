import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from pib_core.ros.discovery import PROFILE_VARIABLE, joining

# The client's durability lets its request through, but never matches the server's replies.
REPLY_TO_A_DEAF_CLIENT = """
import time, rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger
from pib_core.ros.discovery import joining

rclpy.init()
with joining():
    node = rclpy.create_node("server")
heard = []
node.create_service(Trigger, "ask", lambda _, reply: heard.append(time.monotonic()) or reply)
deaf = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
client = node.create_client(Trigger, "ask", qos_profile=deaf)
while not heard:
    client.call_async(Trigger.Request())
    rclpy.spin_once(node, timeout_sec=0.1)
print(time.monotonic() - heard[0])
node.destroy_node()
rclpy.shutdown()
"""
NODE_UNTIL_INPUT_ENDS = """
import sys, rclpy
from pib_core.ros.discovery import joining

with joining():
    rclpy.init()
    node = rclpy.create_node("idle")
sys.stdin.read()
node.destroy_node()
rclpy.shutdown()
"""


def test_threads_that_join_at_once_keep_their_own_domains():
    def domain_seen(domain):
        with joining({"ROS_DOMAIN_ID": domain}):
            time.sleep(0.02)
            return os.environ.get("ROS_DOMAIN_ID")

    before, domains = dict(os.environ), ["1", "2", "3", "4"]
    with ThreadPoolExecutor(len(domains)) as pool:
        assert list(pool.map(domain_seen, domains)) == domains
    assert dict(os.environ) == before


def test_a_process_that_inherits_our_profile_can_still_read_it(monkeypatch):
    monkeypatch.delenv(PROFILE_VARIABLE, raising=False)
    with joining():
        inherited = Path(os.environ[PROFILE_VARIABLE])
    assert ElementTree.parse(inherited).find(".//{*}initialAnnouncements") is not None


def test_a_users_own_profile_stays_in_force(monkeypatch):
    monkeypatch.setenv(PROFILE_VARIABLE, "mine.xml")
    with joining():
        assert os.environ[PROFILE_VARIABLE] == "mine.xml"


def test_a_server_waits_for_a_client_that_cannot_hear_it_yet(monkeypatch):
    monkeypatch.delenv(PROFILE_VARIABLE, raising=False)
    waited = subprocess.check_output([sys.executable, "-c", REPLY_TO_A_DEAF_CLIENT], timeout=60)
    assert float(waited.split()[-1]) > 2.5


def test_a_running_node_announces_itself_more_often_than_fast_dds_would(monkeypatch):
    monkeypatch.delenv(PROFILE_VARIABLE, raising=False)
    port = 7416 + 250 * int(os.environ["ROS_DOMAIN_ID"])  # RTPS: discovery, fourth participant
    with socket.socket(type=socket.SOCK_DGRAM) as newcomer:
        newcomer.bind(("127.0.0.1", port))
        newcomer.settimeout(60)
        with subprocess.Popen([sys.executable, "-c", NODE_UNTIL_INPUT_ENDS], stdin=subprocess.PIPE):
            newcomer.recv(2**16)
            deadline, gap = time.monotonic() + 30, 0
            while not 0.8 < gap < 2:  # The first ones are 0.1 s apart, and by default the rest 3 s.
                last = time.monotonic()
                assert last < deadline
                newcomer.recv(2**16)
                gap = time.monotonic() - last
