"""The Python client: the same calls for the simulator, Webots and the physical pib."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import TracebackType
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike, NDArray

import pib_tasks
import pib_vision
from pib_bringup import nodes_for, system_settings
from pib_client import drawings, looking, sounds, table
from pib_client.outcome import DrawResult
from pib_client.session import Session
from pib_client.tasks import Progress, Result, Task, end_all, reporting
from pib_client.trajectory_files import load_trajectory
from pib_core import poses
from pib_core.arrays import finite_array
from pib_core.errors import InputError, PibError, UnavailableError
from pib_core.files import PathLike
from pib_core.joints import MOTORS
from pib_core.ros.interfaces import Target
from pib_core.ros.messages import plan_to_msg, position_msg
from pib_core.trajectory import Trajectory
from pib_core.units import Unit, from_radians, to_radians
from pib_tasks.settings import TaskSettings

if TYPE_CHECKING:
    from pib_tasks import Achievement
    from pib_vision import Detections

Arguments = ParamSpec("Arguments")
SERVING_OTHERS = {"bridge", "classroom"}  # with which no node can wait for our first call
WIND_DOWN_TIMEOUT = 10.0  # s for a background call to bring the robot to rest


class Robot:
    """A pib. Without `host`, `attach` and `url` it is a private simulated one.

    `host` is a physical pib's address. `attach` is the namespace of nodes that are running, "" for
    none. `url` is that of their bridge, and needs no ROS here.
    Other keywords are launch arguments, such as `backend`, `model`, `profile` or `real_time`.
    Calls return when the robot has finished, and raise a PibError when it cannot. `progress` is
    called with the fraction that is done.
    """

    def __init__(
        self,
        host: str | None = None,
        *,
        attach: str | None = None,
        url: str | None = None,
        **launch: Any,
    ) -> None:
        joins = [name for name, value in (("attach", attach), ("url", url)) if value is not None]
        if joins and (host is not None or launch or joins[1:]):
            raise InputError(f"nodes that are running cannot be changed; give `{joins[0]}` alone")
        if host is not None and not host.strip():
            raise InputError("the host is empty; give the robot's address, or none for a simulator")
        given = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in launch.items()}
        self._launch = {"real_time": False, "robot": host or "", **given}
        self._attach, self._url = attach, url
        self._session: Session | None = None
        self._tasks: list[Task[Any]] = []

    def connect(self) -> None:
        """Start or join the nodes. Raises UnavailableError if the robot does not answer."""
        if self._session is not None:
            return
        if self._url is not None:
            session = Session.at(self._url)
        elif self._attach is None:
            settings = system_settings(self._launch)
            nodes = ["executor", "ik", *["view"] * settings.view, *["vision"] * settings.vision]
            if SERVING_OTHERS.intersection(names := [node.name for node in nodes_for(settings)]):
                nodes = names
            session = Session.start(settings, nodes)
        else:
            session = Session.attach(self._attach)
        try:
            session.joints()
        except BaseException:
            session.close()
            raise
        self._session = session

    def disconnect(self) -> None:
        """Cancel the calls that run in the background, then end the nodes that we started.

        If such a call has raised an error other than a PibError, unseen, it is raised last.
        """
        tasks, self._tasks = self._tasks, []
        try:
            end_all(tasks, WIND_DOWN_TIMEOUT)
        finally:
            session, self._session = self._session, None
            if session is not None:
                session.close()

    @property
    def is_connected(self) -> bool:
        """Whether joint states are arriving from the robot."""
        try:
            return bool(self._session and self._session.joints(timeout=2.0))
        except PibError:
            return False

    def __enter__(self) -> "Robot":
        self.connect()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.disconnect()

    def start(
        self, call: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Task[Result]:
        """Run one of this robot's calls in the background: `pib.start(pib.draw, "cat.png")`."""
        task = Task(lambda: call(*args, **kwargs))
        self._tasks = [*(other for other in self._tasks if not other.done), task]
        return task

    def get_joint(self, joint: str, unit: Unit = "percent") -> float:
        """Return a joint's angle in percent, deg or rad. An unknown name is an InputError."""
        session = self._connected()
        return from_radians(joint, session.joints().get(str(joint), 0.0), unit, session.model())

    def get_joints(
        self, joints: Iterable[str] = MOTORS, unit: Unit = "percent"
    ) -> dict[str, float]:
        """Return joints, or parts such as left_hand, as `get_joint` does; by default all."""
        model, angles = self._connected().model(), self._connected().joints()
        names = model.motors if joints is MOTORS else poses.joints_of(model, joints)
        return {name: from_radians(name, angles[name], unit, model) for name in names}

    def set_joint(
        self, joint: str, value: float, unit: Unit = "percent", *, speed: float = 1.0
    ) -> None:
        """Move one joint, as `set_joints` does."""
        self.set_joints({joint: value}, unit, speed=speed)

    def set_joints(
        self,
        values: Mapping[Any, float] | str,
        unit: Unit = "percent",
        *,
        speed: float = 1.0,
        progress: Progress | None = None,
    ) -> None:
        """Move to values in `unit`, or to a named pose, at that fraction of the speed limit.

        Raises InputError for a bad value, UnreachableError if there is no free way, and
        RobotError while pib is stopped.
        """
        model = self._connected().model()
        if isinstance(values, str):
            pose = poses.named_pose(model, self._connected().profile(), values)
            angles = poses.known_part_of(self._connected().unknown_joints(), pose)
        else:
            angles = {str(j): to_radians(j, value, unit, model) for j, value in values.items()}
        if angles:
            with reporting(progress) as watch:
                self._connected().move_joints(angles, speed=_checked_speed(speed), watch=watch)

    def go_home(self, *, speed: float = 1.0, progress: Progress | None = None) -> None:
        """Move all joints to zero, or another robot's to its home. Raises as `set_joints` does."""
        session = self._connected()
        home = poses.known_part_of(session.unknown_joints(), session.model().anatomy.home)
        self.set_joints(home, "rad", speed=speed, progress=progress)

    def move_to(
        self,
        position: Sequence[float],
        orientation: Sequence[float] | None = None,
        *,
        part: str = "left_arm",
        link: str = "",
        speed: float = 1.0,
        closest: bool = False,
        progress: Progress | None = None,
    ) -> float:
        """Bring an arm's pen tip or `link` to a place in base_link (m); the head looks at it.

        `orientation` is a quaternion x, y, z, w. A target out of reach raises UnreachableError;
        with `closest`, the arm first goes as near as it can.
        Returns the remaining distance in metres.
        """
        mode = Target.LOOK_AT if part == "head" else Target.POSE
        target = Target(mode=mode, part=part, link=link, pose=position_msg(position))
        if orientation is not None:
            turn, values = (
                target.pose.orientation,
                finite_array(orientation, (4,), "the orientation"),
            )
            turn.x, turn.y, turn.z, turn.w = values.tolist()
            target.weights = [1.0] * 6
        options = {"speed": _checked_speed(speed), "move_to_closest": closest}
        with reporting(progress) as watch:
            return float(self._connected().move(target, watch=watch, **options).position_error)

    def load_scene(self, path: PathLike) -> None:
        """Replace the objects on the table by those of a scene file."""
        table.load(self._connected(), path)

    def get_objects(self, *, look: bool = False) -> dict[str, tuple[float, ...]]:
        """Return each object's centre (m). With `look`, first add what the head camera finds."""
        session = self._connected()
        if look:
            pib_tasks.look_around(session, table.node_starter(session))
        places = table.places(session, session.set_objects())
        return {name: tuple(place.tolist()) for name, place in places.items()}

    def set_object(self, name: str, place: Sequence[float]) -> None:
        """Say that someone has put an object at an x, y and perhaps z (m)."""
        table.put(self._connected(), name, place)

    def pick(
        self, what: str | Sequence[float], *, arm: str = "", onto: str = "", speed: float = 1.0
    ) -> bool:
        """Take an object by its name, or the one nearest to an x and y (m).

        `onto` names where it is to go next. Returns whether a sensor has confirmed the grasp.
        Raises UnreachableError before anything moves, and RobotError if it never stays in the hand.
        """
        order: dict[str, Any] = {"arm": arm, "onto": onto, "speed": _checked_speed(speed)}
        order |= {"object": what} if isinstance(what, str) else {"near": _floats(what)}
        return bool(self._connected().run("pick", **order).confirmed)

    def place(
        self, where: str | Sequence[float] = "", *, arm: str = "", speed: float = 1.0
    ) -> tuple[float, ...]:
        """Put what pib holds on an object, in a rack, at an x and y (m), or where there is room.

        Returns its centre (m).
        """
        order: dict[str, Any] = {"arm": arm, "speed": _checked_speed(speed)}
        order |= {"onto": where} if isinstance(where, str) else {"at": _floats(where)}
        return tuple(map(float, self._connected().run("place", **order).at))

    def wait(self, seconds: float, parts: Iterable[str] = ()) -> None:
        """Keep parts such as left_arm, by default all, still in turn with their motions."""
        parts = [parts] if isinstance(parts, str) else list(parts)
        self._connected().run("wait", parts=parts, duration=float(seconds))

    def achieve(
        self,
        goal: str,
        *,
        actions: Mapping[str, Callable[..., object]] | None = None,
        speed: float = 1.0,
        **settings: Any,
    ) -> "Achievement":
        """Plan and reach a PDDL goal such as "(on red blue)". The setting is `time_limit`.

        `actions` maps the PDDL of your own actions to functions that get a step's arguments.
        Raises UnreachableError for an impossible goal. A cancel first puts down what pib holds.
        """
        executive = table.executive(self._connected(), TaskSettings().changed(settings), actions)
        executive.achieve(goal, _checked_speed(speed))
        return executive.achievement

    def run_trajectory(
        self, trajectory: Trajectory | PathLike, *, progress: Progress | None = None
    ) -> None:
        """Go to the start of a trajectory, or of a file of ours or pib3's, and play it.

        Raises UnreachableError if it breaks a limit or would hit something.
        """
        if not isinstance(trajectory, Trajectory):
            trajectory = load_trajectory(trajectory)
        if trajectory.drawing:
            plan = plan_to_msg(trajectory)
            drawings.run_attended_job(self._connected("draw"), progress, None, plan=plan)
            return
        with reporting(progress, lambda told: told.progress * (told.state == "playing")) as watch:
            self._connected().run_trajectory(trajectory, approach=True, watch=watch)

    def draw(
        self,
        image: Any = None,
        *,
        text: str | None = None,
        speak: bool = False,
        rack: bool | Sequence[str] = False,
        change_pen: Callable[[str], object] | None = None,
        progress: Progress | None = None,
        **settings: Any,
    ) -> DrawResult:
        """Draw a file, bytes, NumPy array, PIL image or Sketch, or write a text.

        Between colours pib waits for `change_pen(message)` to return; without it, one pen draws
        all. It is also called when a physical pib has left its start pose and waits for board and
        pen; without it, the terminal asks. `settings` are those of sketches and plans, in SI units.
        With `rack`, true or the pens' colours, pib fetches its pens by itself.
        """
        if (image is None) == (text is None):
            raise InputError("give one thing to draw: an image or a text")
        fields = drawings.option_fields(settings)
        source, warnings = drawings.source_fields(self._connected(), image, text, settings)
        session = self._connected("sketch", "draw")
        done = drawings.run_attended_job(
            session, progress, change_pen, rack, speak=speak, **fields, **source
        )
        return replace(done, warnings=(*warnings, *done.warnings))

    def wait_for_drawing(self, *, progress: Progress | None = None) -> DrawResult:
        """Wait for a drawing that this call has not started, as after a lost connection.

        Returns at once if it has ended. Raises RobotError if it has failed or there is none.
        """
        return drawings.await_job(self._connected("draw"), progress)

    def pause(self) -> None:
        """Lift the pen of the running drawing and wait. Raises RobotError if there is none."""
        self._connected("draw").pause()

    def resume(self) -> None:
        """Go on with a paused drawing. Raises RobotError if there is none."""
        self._connected("draw").resume()

    def stop(self) -> None:
        """Hold all joints at once, and refuse every motion until `release`."""
        self._connected().stop()

    def release(self) -> None:
        """Allow motion again after a stop, whoever has made it."""
        self._connected().release()

    def find(self, picture: Any = None, **settings: Any) -> "Detections":
        """Return the faces, objects, markers and taught things that the head camera sees.

        With a `picture`, as `draw` takes it, that is searched instead, on this machine. `settings`
        are detectors, region, min_confidence, marker_family and marker_size.
        """
        if picture is not None:
            return pib_vision.find(picture, **settings)
        return looking.look(self._connected(), **settings)[0]

    def follow_face(self, duration: float) -> None:
        """Keep the head turned to the nearest face for that many seconds."""
        looking.follow_face(self._connected(), duration)

    def speak(self, text: str, *, progress: Progress | None = None, **settings: Any) -> None:
        """Say a text. `settings` are voice, speed, volume, output and device."""
        sounds.speak(self._connected("audio"), text, progress, self._playback(settings))

    def play_audio(
        self,
        sound: PathLike | ArrayLike,
        sample_rate: int = 16000,
        *,
        progress: Progress | None = None,
        **settings: Any,
    ) -> None:
        """Play a file, or int16 or float samples. `settings` are volume, output and device."""
        sounds.play(
            self._connected("audio"), sound, sample_rate, progress, self._playback(settings)
        )

    def record_audio(
        self,
        duration: float,
        sample_rate: int = 16000,
        *,
        progress: Progress | None = None,
        **settings: Any,
    ) -> NDArray[np.int16]:
        """Return mono samples; a cancelled task returns those so far. `settings`: input, device."""
        return sounds.record(self._connected("audio"), duration, sample_rate, progress, settings)

    def _playback(self, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        if not self._connected().is_private or self._launch["robot"]:
            return settings
        return sounds.muted_without_speaker(self._connected("audio"), settings)

    def _connected(self, *nodes: str) -> Session:
        if self._session is None:
            raise UnavailableError("the robot is not connected; call connect() or use `with`")
        self._session.require(*nodes)
        return self._session


def _floats(place: Sequence[float]) -> list[float]:
    return list(finite_array(place, (None,), "the place").tolist())


def _checked_speed(speed: float) -> float:
    if not 0 < speed <= 1:
        raise InputError(f"speed is a fraction of the limit, above 0 and at most 1, not {speed}")
    return float(speed)
