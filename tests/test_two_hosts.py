"""The nodes on one host and the client on another, with a link that is cut in mid-drawing.

The hosts are network namespaces, joined by a switch and by nothing else.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.support import PIB, read_until, running_pib

pytestmark = [
    pytest.mark.exhaustive,
    pytest.mark.long,
    pytest.mark.skipif(os.geteuid() or not shutil.which("ip"), reason="needs root and iproute2"),
]

ADDRESSES = {"pib": "10.77.0.1", "laptop": "10.77.0.2"}
# Shared memory would carry DDS past the cut.
ALONE = ["sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "-"]
CLIENT = """
import json, sys
from pib_client import Robot
from pib_core import UnavailableError

def tell(share):
    if share > 0:
        print("share", share, flush=True)

way = json.loads(sys.argv[1])
with Robot(**way) as pib:
    try:
        pib.draw(text="Hello pib", pen_speed=0.02, progress=tell)
    except UnavailableError as error:
        print("lost:", error, flush=True)
    input()
    with Robot(**way) as again:
        again.pause()
        again.resume()
        print("report", json.dumps(again.wait_for_drawing(progress=tell).report()), flush=True)
    print("the first is back:", pib.is_connected, flush=True)
"""


def ip(*words):
    subprocess.run(["ip", *" ".join(words).split()], check=True)


@contextmanager
def network():
    """Yield the start of a command for each host, and the function that sets the laptop's link."""
    name = f"pib-{secrets.token_hex(4)}"
    with ExitStack() as stack:
        for host in ("switch", *ADDRESSES):
            ip(f"netns add {name}-{host}")
            stack.callback(ip, f"netns delete {name}-{host}")
        ip(f"-n {name}-switch link add ports up type bridge")
        for host, address in ADDRESSES.items():
            ip(
                f"-n {name}-switch link add {host} up master ports type veth",
                f"peer eth0 netns {name}-{host}",
            )
            ip(f"-n {name}-{host} address add {address}/24 dev eth0")
            for device in ("lo", "eth0"):
                ip(f"-n {name}-{host} link set {device} up")

        def on(host):
            return ["ip", "netns", "exec", f"{name}-{host}", *ALONE]

        def set_link(is_up):
            """As with Wi-Fi that fades, neither host is told: its packets just stop arriving."""
            ip(f"-n {name}-switch link set laptop", "master ports" if is_up else "nomaster")
            ip(f"-n {name}-pib neighbour flush all")  # Packets then queue up, which is worse.

        yield on, set_link


@pytest.mark.parametrize("transport", ["dds", "url"])
def test_a_job_goes_on_without_its_client_which_can_attach_again(transport):
    reach = "SUBNET" if transport == "dds" else "LOCALHOST"  # The subnet has these two hosts alone.
    variables = {**os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE": reach}
    flags = "up", "--no-audio", "--bridge-host", "0.0.0.0"
    with (
        network() as (on, set_link),
        running_pib(
            *flags, program=[*on("pib"), *PIB], env=variables, stderr=subprocess.STDOUT
        ) as up,
    ):
        url = re.search(r"ws://\S+", read_until(up, "For --url"))[0]
        assert url.startswith(f"ws://{ADDRESSES['pib']}:")
        way = json.dumps({"attach": ""} if transport == "dds" else {"url": url})
        python = [*on("laptop"), sys.executable, "-c", CLIENT]
        with running_pib(way, program=python, env=variables, stdin=subprocess.PIPE) as client:
            while (before := float(read_until(client, "share").split()[1])) < 0.03:
                continue
            set_link(False)
            assert re.search("network", read_until(client, "lost:"))
            set_link(True)
            print(file=client.stdin, flush=True)
            assert before + 0.1 < float(read_until(client, "share").split()[1]) < 1
            report = json.loads(read_until(client, "report").removeprefix("report"))
            assert report["inked_percent"] == 100 and report["error_max_mm"] < 0.5
            assert "True" in read_until(client, "the first is back")
            assert client.wait(60) == 0
