"""A stand-in for Webots and its Python controller API. A test aid, not a simulator.

It knows pib only from the world and PROTO files, and keeps Webots' habits: motors move
kinematically, sensors are valid a period after `enable`, a Pen paints one dot a step along its -z,
and field setters take only plain lists and floats.
"""

import math
import os
import time
import wave
from pathlib import Path

import numpy as np

from tests.stand_ins.vrml import Reader

SPEED = 10.0  # times real time at most, while a motor turns
# A motion resumes or settles within so many steps. After them it runs slower than real time, since
# each step wakes every node.
SETTLING_STEPS, IDLE_SPEED = 25, 0.25
DEFAULTS = {"translation": (0, 0, 0), "rotation": (0, 0, 1, 0)}
REPOSITORY = Path(__file__).parents[2]


def install(home, version="R2025a"):
    """Make `home` look like a Webots installation whose controllers get this module."""
    library = home / "lib" / "controller" / "python"
    library.mkdir(parents=True)
    (library / "controller.py").write_text(
        f"import sys\nsys.path.insert(0, {str(REPOSITORY)!r})\n"
        "from tests.stand_ins.webots import Supervisor\n"
    )
    (home / "resources").mkdir()
    (home / "resources" / "version.txt").write_text(f"{version}\n")
    (home / "webots").write_text(
        '#!/bin/sh\nfor world; do :; done\ncd "$(dirname "$0")"\n'
        'echo $$ > pid\nprintf %s "$world" > world.part\nmv world.part world\nexec sleep 600\n'
    )
    (home / "webots").chmod(0o755)
    return home


def pose_of(node):
    *axis, angle = node.get("rotation", [0, 0, 1, 0])
    return _turn(axis, angle, node.get("translation", [0, 0, 0]))


def _turn(axis, angle, shift):
    x, y, z = (math.sin(angle / 2) * part / math.hypot(*axis) for part in axis)
    w = math.cos(angle / 2)
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), shift[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), shift[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), shift[2]],
            [0, 0, 0, 1],
        ]
    )


class Motor:
    def __init__(self, node):
        self.node, self.position, self._target, self._speed = node, 0.0, 0.0, 0.0

    def setPosition(self, position):
        assert self.node["minPosition"][0] <= position <= self.node["maxPosition"][0]
        self._target = position

    def run(self, seconds):
        """Return whether it has turned."""
        gap = self._target - self.position
        faster = min(self._speed + self.node["maxTorque"][0] * seconds, self.node["maxVelocity"][0])
        self._speed = faster if abs(gap) >= 1e-6 else 0.0
        self.position += math.copysign(min(abs(gap), self._speed * seconds), gap)
        return self._speed > 0


class Sensor:
    def __init__(self, robot):
        self._robot, self._valid_from = robot, math.inf

    def enable(self, period):
        assert isinstance(period, int)
        self._valid_from = self._robot.milliseconds + period

    def disable(self):
        self._valid_from = math.inf

    @property
    def is_valid(self):
        return self._robot.milliseconds >= self._valid_from


class PositionSensor(Sensor):
    def __init__(self, robot, motor):
        super().__init__(robot)
        self._motor = motor

    def getValue(self):
        return self._motor.position if self.is_valid else math.nan


class Camera(Sensor):
    BGRA = bytes([10, 20, 30, 255])

    def __init__(self, robot, node):
        super().__init__(robot)
        self._pixels = node["width"] * node["height"]

    def getImage(self):
        assert self.is_valid
        return self.BGRA * self._pixels


class Pen:
    def __init__(self, node):
        self.node = node

    def write(self, write):
        self.node["write"] = write

    def setInkColor(self, color, density):
        assert isinstance(color, int) and 0 <= color <= 0xFFFFFF and 0 <= density <= 1
        self.color = color


class Speaker:
    def __init__(self):
        self.sounds, self.playing = {}, False  # seconds by path

    @staticmethod
    def playSound(left, right, sound, volume, pitch, balance, loop):
        assert left is right and sound not in left.sounds, "Webots would play its cached copy"
        with wave.open(sound) as file:
            left.sounds[sound], left.playing = file.getnframes() / file.getframerate(), True

    def stop(self, sound=None):
        self.playing = False


class Field:
    def __init__(self, value):
        self._value = value

    def _set(self, value, length):
        assert type(value) is list and len(value) == len(self._value) == length
        self._value[:] = value

    def setSFVec3f(self, value):
        self._set(value, 3)

    def setSFRotation(self, value):
        self._set(value, 4)

    def setSFFloat(self, value):
        assert isinstance(value, float)
        self._set([value], 1)

    def importMFNodeFromString(self, position, nodeString):
        assert position == -1
        self._value.append(Reader(nodeString).node())


class NodeReference:
    def __init__(self, fields, siblings=None):
        self._fields, self._siblings = fields, siblings

    def remove(self):
        self._siblings[:] = [node for node in self._siblings if node is not self._fields]
        self._fields = None

    def getField(self, fieldName):
        if fieldName in DEFAULTS:
            self._fields.setdefault(fieldName, list(DEFAULTS[fieldName]))
        return Field(self._fields[fieldName])


class Supervisor:
    """Without a `world` it waits for the one that the stand-in's `webots` was started with."""

    def __init__(self, world=None):
        self._home = None if world else Path(os.environ["WEBOTS_HOME"])
        while not world:
            time.sleep(0.01)
            world = (self._home / "world").exists() and (self._home / "world").read_text()
        self.nodes = Reader.of_file(world).world(Path(world).parent)
        (self.robot,) = (node for node in self.nodes if node.kind == "Robot")
        assert self.robot["controller"] == "<extern>" and self.robot["supervisor"]
        self.milliseconds, self.devices = 0, {}
        self._still_steps = 0
        self.dots = {}  # by sheet, in metres from its centre
        for node in self.robot.descendants():
            self._add_devices(node)
        self._paths = dict(self._paths_below(self.robot, ()))

    def getBasicTimeStep(self):
        return next(node for node in self.nodes if node.kind == "WorldInfo")["basicTimeStep"][0]

    def getTime(self):
        return self.milliseconds / 1000

    def getDevice(self, name):
        return self.devices[name]

    def getSelf(self):
        return NodeReference(self.robot.interface)

    def getRoot(self):
        return NodeReference({"children": self.nodes})

    def getFromDef(self, name):
        return NodeReference(next(node for node in self.nodes if node.label == name), self.nodes)

    def step(self, time_step):
        assert isinstance(time_step, int) and time_step == self.getBasicTimeStep()
        seconds = time_step / 1000
        self.milliseconds += time_step
        motors = [device for device in self.devices.values() if isinstance(device, Motor)]
        if not sum(motor.run(seconds) for motor in motors):
            self._still_steps += 1
            time.sleep(seconds / (1.0 if self._still_steps < SETTLING_STEPS else IDLE_SPEED))
            return 0
        self._still_steps = 0
        time.sleep(seconds / SPEED)
        for name, device in self.devices.items():
            if isinstance(device, Pen) and device.node["write"]:
                self._paint(self.pose(name), device.node["maxDistance"][0])
        return 0

    def pose(self, name):
        """Return the world pose of a named Solid or device."""
        pose = np.eye(4)
        for node in self._paths[name]:
            if node.kind == "HingeJoint":
                axis, anchor = (node["jointParameters"][key] for key in ("axis", "anchor"))
                turn = _turn(axis, self.devices[node["device"][0]["name"]].position, anchor)
                turn[:3, 3] -= turn[:3, :3] @ anchor
                pose = pose @ turn
            else:
                pose = pose @ pose_of(node)
        return pose

    def _paths_below(self, node, path):
        for child in [node["endPoint"]] if node.kind == "HingeJoint" else node.get("children", []):
            if "name" in child:
                yield child["name"], (*path, child)
            yield from self._paths_below(child, (*path, child))

    def _add_devices(self, node):
        if node.kind == "HingeJoint":
            motor, sensor = node["device"]
            self._add(motor["name"], Motor(motor))
            self._add(sensor["name"], PositionSensor(self, self.devices[motor["name"]]))
        elif node.kind == "Camera":
            self._add(node["name"], Camera(self, node))
        elif node.kind == "Pen":
            self._add(node["name"], Pen(node))
        elif node.kind == "Speaker":
            self._add(node["name"], Speaker())

    def _add(self, name, device):
        assert name not in self.devices
        self.devices[name] = device

    def _paint(self, pen, reach):
        for sheet in (node for node in self.nodes if node.label.startswith("SHEET")):
            shape = sheet["children"][0]
            assert Path(shape["appearance"]["baseColorMap"]["url"][0]).is_file()
            _, _, back, origin = (np.linalg.inv(pose_of(sheet)) @ pen)[:3].T
            if back[2] > 0 and 0 < origin[2] / back[2] < reach:
                dot = (origin - back * origin[2] / back[2])[:2]
                if (np.abs(dot) <= np.divide(shape["geometry"]["size"], 2)).all():
                    self.dots.setdefault(sheet.label, []).append(dot)
