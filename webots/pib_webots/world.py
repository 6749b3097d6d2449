"""The files that Webots and webots_ros2_driver need, written into a folder for one run."""

import shutil
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from pib_core.camera import OPTICAL_FRAME
from pib_core.joints import ARMS
from pib_description import package_file
from pib_webots.proto import CAMERA, pen_name, pib_proto

PLUGIN = "pib_webots.driver.PibDriver"
TEXTURE_SIZE = (2048, 1024)  # pixels, which are the ink's too; Webots wants powers of two


class WorldFiles:
    """The paths of the world, the paper's texture and the driver's URDF below `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.world = folder / "worlds" / "pib.wbt"
        self.texture = folder / "worlds" / "paper.png"
        self.driver_urdf = folder / "driver.urdf"

    def write(self, namespace: str = "", frame_prefix: str = "") -> None:
        """Write them and the PROTO, for a pib in this ROS namespace."""
        from PIL import Image

        for name in ("worlds", "protos"):
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(package_file(__file__, "worlds/pib.wbt"), self.world)
        (self.folder / "protos" / "Pib.proto").write_text(pib_proto(), encoding="utf-8")
        Image.new("RGB", TEXTURE_SIZE, "white").save(self.texture)
        self.driver_urdf.write_bytes(tostring(self._driver_description(namespace, frame_prefix)))

    def _driver_description(self, namespace: str, frame_prefix: str) -> Element:
        robot = Element("robot", name="pib")
        webots = SubElement(robot, "webots")
        for device in (CAMERA, *map(pen_name, ARMS)):  # Our plugin serves these, not the driver's.
            ros = SubElement(SubElement(webots, "device", reference=device), "ros")
            SubElement(ros, "enabled").text = "false"
        plugin = SubElement(webots, "plugin", type=PLUGIN)
        # ROS arguments do not reach a Python plugin, and the driver crashes on an empty property.
        SubElement(plugin, "namespace").text = f"/{namespace.strip('/')}"
        SubElement(plugin, "camera_frame").text = frame_prefix + OPTICAL_FRAME
        SubElement(plugin, "folder").text = str(self.folder)
        return robot
