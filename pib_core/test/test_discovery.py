import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

from pib_core.ros.discovery import PROFILE_VARIABLE, joining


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
