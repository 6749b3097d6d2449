"""The scene's objects: the service that changes them, their topic, and what checks them."""

import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pib_core.errors import InputError, UnavailableError
from pib_core.joints import PARTS
from pib_core.objects import BOARD, Objects, SceneObject, object_named
from pib_core.paper import Paper
from pib_core.pib_only import check_pib
from pib_core.profile import Profile
from pib_core.resting import board_under, settled
from pib_core.ros.host import Host
from pib_core.ros.interfaces import SceneObjects, SetObjects, String
from pib_core.ros.object_messages import objects_from_msg, objects_to_msg
from pib_ik.grasping.fingers import pressing_motors
from pib_ik.server.robot import ServedRobot
from pib_ik.settings import SceneSettings

SAME_PLACE = 0.001  # m
SAME_TURN = 0.01  # rad
EXECUTOR_WAIT = 2.0  # s


class ObjectServer:
    """The `Senses` of picking and placing. While `in_use`, a reader corrects no belief."""

    def __init__(self, host: Host, robot: ServedRobot) -> None:
        self._robot, self._client = robot, robot.client
        self._settings = host.settings(SceneSettings, read_only=True).current
        self._publish, self._lock = host.publisher("objects"), threading.RLock()
        self._log_error = host.log_error
        self._paper: Paper | None = None
        self._is_as_loaded, self.in_use = True, threading.Lock()
        self._use_paper(Profile())
        host.transport.listen("profile", self._hear_profile)
        host.serve("set_objects", self._set_objects, may_wait=True)
        self._client.connect("executor/set_objects", "executor/get_currents")

    def believe(self, thing: SceneObject) -> None:
        with self._lock:
            old = self._robot.objects.get(thing.name)
            if old and old.serial == thing.serial:  # Else someone has moved or removed it since.
                self._store({**self._robot.objects, thing.name: thing})

    def empty_hand(self, arm: str) -> None:
        self._robot.emptied_hands.add(f"palm_{arm}")

    def observe(self) -> None:
        """A simulator tells where things are; a real hand can only tell that it is empty."""
        self._use_paper(self._client.profile())
        before, truth = self._robot.objects, self._truth()
        for thing in (each for each in before.values() if not each.fixed and not each.hidden):
            if (real := truth.get(thing.name)) is None:
                if thing.held_by and self._fingers_press(self._motors_on(thing)) is False:
                    lost = thing.in_base(self._client.model(), self._client.commanded_joints())
                    self.believe(replace(lost, hidden=True))
            elif real.held_by != thing.held_by or not (thing.held_by or _is_same(real, thing)):
                self.believe(replace(thing, pose=real.pose, held_by=real.held_by))

    def holds(self, held: SceneObject, motors: Sequence[str]) -> bool | None:
        if (pressing := self._fingers_press(motors)) is not None:
            return pressing
        real = self._truth().get(held.name)
        return None if real is None else real.held_by == held.held_by

    def _motors_on(self, held: SceneObject) -> list[str]:
        joints = self._client.commanded_joints(fresh=False)
        return pressing_motors(held, np.array([joints[n] for n in PARTS[f"{held.held_by}_hand"]]))

    def _fingers_press(self, motors: Sequence[str]) -> bool | None:
        answer = self._client.service("executor/get_currents").call()
        currents = dict(zip(answer.joint_names, answer.currents, strict=True))
        if not motors or not currents.keys() >= set(motors):
            return None
        return bool(max(currents[name] for name in motors) > self._settings.grip_current)

    def _truth(self) -> Objects:
        """Tell a simulator what people have put where, and return where it has those things."""
        if not (placed := [each for each in self._robot.objects.values() if each.serial]):
            return {}
        service = self._client.service("executor/set_objects")
        try:
            service.wait(EXECUTOR_WAIT)
            return objects_from_msg(
                service.call(objects=objects_to_msg(placed), replace=True).objects
            )
        except UnavailableError:
            return {}

    def _use_paper(self, profile: Profile) -> None:
        """The file is read before the profile is known, so that a mistake in it shows at once."""
        with self._lock:
            paper, self._paper = self._paper, profile.drawing_setup().paper
            if self._is_as_loaded and paper != self._paper:
                self._put(self._loaded(self._paper).values(), {}, by_hand=True)
                self._is_as_loaded = True

    def _loaded(self, paper: Paper) -> Objects:
        if not self._settings.scene:
            return {}
        from pib_core.scene_file import load_scene

        return load_scene(self._settings.scene, paper)

    def _hear_profile(self, text: String) -> None:
        try:
            self._use_paper(Profile.from_json(text.data))
        except InputError as error:
            self._log_error(str(error))

    def _set_objects(self, request: SetObjects.Request, response: SetObjects.Response) -> None:
        things = objects_from_msg(request.objects).values()
        self._use_paper(self._client.profile())
        if things:
            check_pib(self._client.model(), "a scene with objects")
        if things or request.remove or request.replace:
            with self._lock:
                kept = {} if request.replace else dict(self._robot.objects)
                for name in request.remove:
                    del kept[object_named(kept, name).name]
                self._put(things, kept, not request.seen)
        if self.in_use.acquire(blocking=False):
            try:
                self.observe()
            finally:
                self.in_use.release()
        response.objects = objects_to_msg(self._robot.objects.values())

    def _put(self, things: Iterable[SceneObject], kept: Objects, by_hand: bool) -> None:
        assert self._paper is not None
        objects, serial = dict(kept), time.time_ns()
        for thing in things:
            old = next((e for e in objects.values() if e.name.lower() == thing.name.lower()), None)
            is_placed = by_hand and (thing.serial or not thing.hidden)
            name, earlier = (old.name, old.serial) if old else (thing.name, 0)
            objects[name] = replace(thing, name=name, serial=serial if is_placed else earlier)
        if objects.keys() <= {BOARD}:
            self._store({})
            return
        board = replace(board_under(objects.values(), self._paper), serial=serial)
        rested = settled(objects | {BOARD: board}, board.top)
        unmoved = {
            n: e for n, e in objects.items() if e.serial != serial and _is_same(e, rested[n])
        }
        self._store(rested | unmoved)

    def _store(self, objects: Objects) -> None:
        self._robot.objects, self._is_as_loaded = objects, False
        self._publish(SceneObjects(objects=objects_to_msg(objects.values())))


def _is_same(one: SceneObject, other: SceneObject) -> bool:
    differences = np.abs(one.pose - other.pose)[:3]
    is_there = (differences < (SAME_TURN, SAME_TURN, SAME_TURN, SAME_PLACE)).all()
    return bool(is_there and np.allclose(one.size, other.size))
