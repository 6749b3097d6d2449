"""Runs the plugin as a plain extern controller, where webots_ros2_driver is not installed.

python -m pib_webots.host DRIVER.urdf
"""

import signal
import sys
import threading
from types import SimpleNamespace
from xml.etree import ElementTree

from pib_webots.driver import PibDriver


def main(driver_urdf: str) -> None:
    from controller import Supervisor

    properties = ElementTree.parse(driver_urdf).iterfind("webots/plugin/*")
    robot, driver, asked_to_stop = Supervisor(), PibDriver(), threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: asked_to_stop.set())
    driver.init(SimpleNamespace(robot=robot), {each.tag: each.text or "" for each in properties})
    try:
        while robot.step(int(robot.getBasicTimeStep())) != -1 and not asked_to_stop.is_set():
            driver.step()
    finally:
        driver.stop()


if __name__ == "__main__":
    main(sys.argv[1])
