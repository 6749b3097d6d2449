"""pib's motors, camera and speaker in Webots, each with its ROS topics."""

import secrets
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Float64MultiArray, Header, UInt8MultiArray

from pib_core.arrays import Array
from pib_core.camera import HEAD_CAMERA, IMAGE_SIZE
from pib_core.joints import MOTORS
from pib_core.model import pib_model
from pib_core.ros.images import image_msg
from pib_core.ros.messages import packed
from pib_core.ros.webots import COMMAND_TOPIC, QUEUE_DEPTH, STATE_TOPIC
from pib_webots.proto import CAMERA, SPEAKER, sensor_name

CAMERA_PERIOD = 200  # ms
SOUND_TOPIC = "audio/sound"
MAX_SOUND_FILES = 10  # files; Webots has read one by the next step


class Motors:
    """Takes one command a step: Webots' Pen paints dots, so a skipped one would leave a gap."""

    def __init__(self, robot: Any, node: Node) -> None:
        self._step = int(robot.getBasicTimeStep())  # ms
        self._motors = [
            (joint, MOTORS.index(joint.motor), robot.getDevice(joint.name))
            for joint in pib_model().joints.values()
            if joint.kind != "fixed"
        ]
        self._sensors = [robot.getDevice(sensor_name(name)) for name in MOTORS]
        for sensor in self._sensors:
            sensor.enable(self._step)
        self._angles: Array | None = None
        self._commands: deque[Float64MultiArray] = deque(maxlen=QUEUE_DEPTH)
        self._states = node.create_publisher(JointState, STATE_TOPIC, QUEUE_DEPTH)
        node.create_subscription(Float64MultiArray, COMMAND_TOPIC, self._enqueue, QUEUE_DEPTH)

    @property
    def angles(self) -> dict[str, float]:
        """The angles (rad) that the last step has measured."""
        return {} if self._angles is None else dict(zip(MOTORS, self._angles, strict=True))

    def step(self, stamp: Time) -> None:
        """Apply the next command, and publish the measured angles and speeds."""
        if self._commands:
            command = self._commands.popleft().data
            for joint, index, motor in self._motors:
                angle = joint.multiplier * command[index] + joint.offset
                motor.setPosition(min(max(angle, joint.lower), joint.upper))
        before, self._angles = self._angles, np.array([each.getValue() for each in self._sensors])
        if before is not None:
            self._states.publish(
                JointState(
                    header=Header(stamp=stamp),
                    name=MOTORS,
                    position=packed("d", self._angles),
                    velocity=packed("d", (self._angles - before) * 1000 / self._step),
                )
            )

    def _enqueue(self, command: Float64MultiArray) -> None:
        if len(command.data) == len(MOTORS) and np.isfinite(command.data).all():
            self._commands.append(command)


class Camera:
    """Renders only while someone is subscribed."""

    def __init__(self, robot: Any, node: Node, frame: str) -> None:
        self._camera, self._frame = robot.getDevice(CAMERA), frame
        self._steps_per_frame = round(CAMERA_PERIOD / robot.getBasicTimeStep())
        self._images = node.create_publisher(Image, HEAD_CAMERA, 1)
        self._steps = 0  # since it was enabled

    def step(self, stamp: Time) -> None:
        """Publish a frame if one is due."""
        if not self._images.get_subscription_count():
            if self._steps:
                self._camera.disable()
            self._steps = 0
            return
        if not self._steps:
            self._camera.enable(CAMERA_PERIOD)
        elif self._steps % self._steps_per_frame == 0:  # The first frame takes a period too.
            bgra = np.frombuffer(self._camera.getImage(), np.uint8).reshape(*IMAGE_SIZE[::-1], 4)
            header = Header(stamp=stamp, frame_id=self._frame)
            self._images.publish(image_msg(bgra[..., 2::-1], header))
        self._steps += 1


class Speaker:
    """Plays each WAV file that the audio node publishes; an empty message stops the sound."""

    def __init__(self, robot: Any, node: Node, folder: Path) -> None:
        self._speaker, self._folder = robot.getDevice(SPEAKER), folder
        self._files: deque[Path] = deque()
        node.create_subscription(UInt8MultiArray, SOUND_TOPIC, self._play, MAX_SOUND_FILES)

    def _play(self, message: UInt8MultiArray) -> None:
        if not message.data:
            self._speaker.stop()
            return
        file = self._folder / f"{secrets.token_hex(8)}.wav"  # Webots caches sounds by their path.
        file.write_bytes(message.data)
        self._speaker.playSound(
            self._speaker, self._speaker, str(file), volume=1.0, pitch=1.0, balance=0.0, loop=False
        )
        self._files.append(file)
        if len(self._files) > MAX_SOUND_FILES:
            self._files.popleft().unlink()
