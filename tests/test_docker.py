"""The container's nodes, with its arguments and its variables, in front of a stand-in pib.

They start by `pib up`, which takes the launch file's arguments as flags.
"""

import json
import os
import re
import signal
from contextlib import contextmanager
from urllib.request import ProxyHandler, Request, build_opener
from xml.etree import ElementTree

import psutil
import pytest
import yaml

from pib_bringup import default_profile
from pib_client.session import Session
from pib_core.files import user_folder
from pib_core.ros.discovery import PROFILE, PROFILE_VARIABLE
from pib_executor.loops import PRIORITY
from pib_interfaces.msg import JobStatus
from tests.stand_ins.ink import tip_places
from tests.stand_ins.network import LOOPBACK
from tests.stand_ins.pib import StandInPib
from tests.stand_ins.rig import READY, SETUP
from tests.support import ROOT, read_until, run_pib, running_pib, wait_until

SERVICE = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["pib-ros"]
VARIABLES = dict(re.findall(r"^ENV (\w+)=(.*)", (ROOT / "docker/Dockerfile").read_text(), re.M))
SERVERS = ("bridge", "view", "classroom")
WATCHED_STATES = 50  # a second of joint states, in which a motion would have begun


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    for name, value in VARIABLES.items():
        if name not in ("PATH", "ROS_DOMAIN_ID", "ROS_HOME"):
            value = value.replace("/data", str(tmp_path)).replace("/opt/pib/src", str(ROOT))
            monkeypatch.setenv(name, value)


def start_container(arguments):
    flags = (f"--{name.replace('_', '-')}={value}" for name, value in arguments.items())
    return running_pib("up", *(flag.removesuffix("=true") for flag in flags))


@contextmanager
def container(pib):
    """Yield its processes and a session. Only addresses differ from the compose file's."""
    address = pib.address("rosbridge")
    arguments = dict(argument.split(":=") for argument in SERVICE["command"][1:])
    arguments["robot"] = address
    for name in SERVERS:
        arguments |= {f"{name}_host": LOOPBACK, f"{name}_port": 0}
    user_folder("config").mkdir(parents=True, exist_ok=True)
    pib.profile().save(default_profile(address))
    with start_container(arguments) as process, Session.attach() as session:
        read_until(process, "pib is up")
        main = psutil.Process(process.pid)
        yield [main, *main.children()], session


def watch(session):
    for _ in range(WATCHED_STATES):
        session.topic("joint_states").get(60, fresh=True)


def as_pupil(session, method, path, data=None):
    link = session.topic("classroom/pupils_url").get(30).data
    with build_opener(ProxyHandler({})).open(Request(link + path, data, method=method)) as reply:
        return json.load(reply)


@pytest.mark.exhaustive
def test_it_waits_for_pibs_software_moves_nothing_and_keeps_dds_on_loopback():
    with StandInPib(shape="newest", latency=False) as pib:
        pib.network("rosbridge").cut()
        with container(pib) as (processes, session):
            assert (status := session.diagnosis(30)).level == status.ERROR
            pib.network("rosbridge").mend()
            watch(session)
            sockets = [each for process in processes for each in process.net_connections("udp")]
            assert {each.laddr.ip for each in sockets} == {LOOPBACK}
            assert run_pib("links").stdout.count("://") == 4
            run_pib("stop", "--attach")  # Bare, it would stop the robots of other tests too.
            wait_until(lambda: session.topic("stopped").get().data)
        assert pib.largest_move() == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["stop", "power cut"])
def test_an_unfinished_job_and_the_queue_wait_after_a_restart(ending):
    def height():
        return tip_places(pib.joints(), SETUP.tool, SETUP.paper)[2]

    with StandInPib(shape="newest", latency=False, joints=READY) as pib:
        with container(pib) as (processes, session):
            watch(session)
            draft = as_pupil(session, "PUT", "draft?kind=text", b"I")["id"]
            wait_until(lambda: "seconds" in as_pupil(session, "GET", "state")["draft"])
            as_pupil(session, "PUT", f"entries/{draft}", b"Anna")
            session.action("draw").start(text="O")
            wait_until(lambda: session.topic("job_status").get(30).plan_time > 3)
            assert height() < 0.001
            for process in processes if ending == signal.SIGKILL else processes[:1]:
                process.send_signal(ending)
            wait_until(lambda: processes[0].status() == psutil.STATUS_ZOMBIE)
        pib.wait_until_still()
        assert (height() > 0.005) == (ending == signal.SIGINT)
        pib.servos.forget()
        pib.network("rosbridge").cut()
        with container(pib) as (_, session):
            with pib.starting_up():
                pib.network("rosbridge").mend()
                wait_until(lambda: "starting up" in session.diagnosis(30).message)
            watch(session)
            assert pib.largest_move() == 0
            assert len(as_pupil(session, "GET", "state")["entries"]) == 1
            assert session.topic("job_status").get().state == JobStatus.IDLE
            session.action("draw").start(resume=True)
            wait_until(lambda: session.topic("job_status").get(30).state == JobStatus.DRAWING)
            wait_until(lambda: height() < 0.001)


def test_the_dds_profile_has_all_of_the_usual_one():
    def values(element, path=()):
        path = (*path, element.tag, *element.attrib.values())
        below = (each for child in element for each in values(child, path))
        return {(*path, (element.text or "").strip()), *below}

    usual, ours = (ElementTree.parse(file) for file in (PROFILE, os.environ[PROFILE_VARIABLE]))
    assert values(usual.getroot()) < values(ours.getroot())


def test_the_executor_may_take_its_priority():
    assert SERVICE["ulimits"]["rtprio"] >= PRIORITY
