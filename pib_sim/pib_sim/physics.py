"""A pib with weight, flawed servos and a sprung pen, on MuJoCo."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import InputError, import_extra
from pib_core.joints import HANDS, MOTORS
from pib_core.model import pib_model, rotation_by
from pib_core.objects import Objects, SceneObject
from pib_core.paper import Paper, Tool, default_paper, default_tool
from pib_sim import scene
from pib_sim.arrivals import Change
from pib_sim.contacts import Contacts, body_pose
from pib_sim.fingers import currents
from pib_sim.flaws import Flaws, FlawSettings
from pib_sim.hand import is_fist
from pib_sim.mjcf import NIB_RADIUS, TIMESTEP
from pib_sim.servos import Servos
from pib_sim.simulator import Simulator

SUBSTEPS = 2
TICK = SUBSTEPS * TIMESTEP  # s between looks at the commands and the pen
NIB_TICKS = 10  # between looks at which pen a hand has
INK_SPACING = 2e-4  # m between the recorded points of a line
EYE_RESOLUTION = 0.001  # m to which a person judges where the tip is


class PhysicsSimulator(Simulator):
    """Starts at home. Its board and pen are the given ones plus their flaws.

    Objects are displaced with the board. Only friction and contact hold them.

    `lay_sheet`, `watch_pen` and `phone_photo` are what a person beside the board can do. On a
    `harder` robot the servos' zeros drift for each blank sheet, and are back for a printed one.
    """

    def __init__(
        self,
        flaws_seed: int | None = None,
        bounds: FlawSettings | None = None,
        harder: bool = False,
    ) -> None:
        from pib_sim.photos import Cameras  # OpenCV is slow to import.

        self._mujoco = import_extra("mujoco", "physics")
        self._flaws = Flaws.from_seed(flaws_seed, bounds or FlawSettings())
        if harder:
            self._flaws = self._flaws.harder(flaws_seed or 0)
        self._drifts = np.random.default_rng([flaws_seed or 0, 2])
        self._servos = Servos(self._flaws, TICK)
        self._cameras = Cameras(flaws_seed or 0)
        self._pending_time = 0.0
        self._lines: list[list[tuple[float, float]]] = []
        self._inking = False
        self.deepest_press = 0.0  # m that the pen's spring has given at most
        self._nominal = default_tool("left", "fist"), default_paper("left", "fist")
        self._noise = np.random.default_rng([flaws_seed or 0, 4])
        self._change, self._ticks = Change(), 0
        self._pen: str | None = ""  # the nib in use, as `Contacts.use_nib` takes it
        self._model: Any = None
        self._data: Any = None
        self._build({})

    def step(self, commands: Array, duration: float) -> None:
        self._pending_time += duration
        while self._pending_time > TICK / 2:
            self._pending_time -= TICK
            before = self._servos.shafts
            self._servos.turn(commands)
            # MuJoCo damps a joint against the parent link; the lead moves that to the shaft.
            lead = (self._servos.shafts - before) * (scene.DAMPING_TIME / TICK)
            self._controls[:] = (before + lead)[self._driven]
            if self._contacts:
                self._ticks += 1
                if self._ticks % NIB_TICKS == 0:
                    self._choose_nib(self._contacts, commands)
            self._mujoco.mj_step(self._model, self._data, SUBSTEPS)
            self._leave_ink()
            if any(self._flaws.board_warp):
                self._warp_board()

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        if (tool, paper) != self._nominal:
            objects, self._nominal = self.objects(), (tool, paper)
            self._build(objects)
        if new_sheet:
            self.lay_sheet(b"")

    def ink(self) -> list[Array]:
        return [np.array(line) for line in self._lines]

    def set_objects(self, objects: Objects, remove: Collection[str] | None = None) -> None:
        change = self._change.then(self.objects(), objects, remove, self._nominal[1])
        if change.moved:
            self._build(change.objects, change.moved)
        self._change = change

    def objects(self) -> dict[str, SceneObject]:
        """Return them as if the board were where it should be, so as to reveal no flaw."""
        if not self._contacts:
            return {}
        self._mujoco.mj_kinematics(self._model, self._data)  # A step leaves the poses behind.
        back = np.linalg.inv(self._displacement)
        return {
            name: each if each.held_by else replace(each, pose=back @ each.pose)
            for name, each in self._contacts.objects().items()
        }

    def finger_currents(self) -> dict[str, float]:
        torques = self._data.actuator_force[len(scene.DRIVEN) :]
        return currents(torques if self._contacts else np.zeros(len(HANDS)), self._noise)

    def camera(self) -> Pixels:
        """Return the head camera's RGB frame, seen from where the joints truly are."""
        objects = self._contacts.objects(in_palms=False) if self._contacts else {}
        return self._cameras.head_frame(self._angles(), self._paper, self.ink(), objects)

    def seat(self, photo: bytes) -> None:
        """Stand the photo in a picture's file before pib, for the camera alone."""
        from pib_core.pictures import decode_picture  # Pillow is slow to import.

        picture = decode_picture(photo)
        self._cameras.sitter = np.asarray(picture[..., :3].mean(axis=2), np.uint8)

    def lay_sheet(self, picture: bytes) -> None:
        """Replace the sheet by a printed one, given as a PNG that covers the paper."""
        self._cameras.lay_sheet(picture)
        self._lines, self._inking = [], False
        drift = 0 if picture else self._flaws.drift * self._drifts.uniform(-1, 1, len(MOTORS))
        self._servos.zeros = self._flaws.offset + drift

    def watch_pen(self) -> tuple[Array, bool]:
        """Return the tip's place over the sheet as judged by eye, and whether it touches."""
        tip = self._tip() - (0, 0, self._bulge)
        return np.rint(tip / EYE_RESOLUTION) * EYE_RESOLUTION, self._touches()

    def phone_photo(self) -> bytes:
        """Return a JPEG of the sheet, taken by hand from another angle each time."""
        return self._cameras.phone_photo(self._paper, self.ink())

    def _build(self, objects: Objects, moved: Collection[str] = ()) -> None:
        """Make the model anew, with these objects as `objects` gives them, and keep the state."""
        tool, paper = self._nominal
        flaws = self._flaws
        true_paper = _displaced(paper, flaws.board_shift, flaws.board_turn)
        displacement = true_paper.board()[0] @ np.linalg.inv(paper.board()[0])
        true = {}
        for name, each in objects.items():
            frame = body_pose(self._data, each.link) if each.held_by else displacement
            true[name] = replace(each, pose=frame @ each.pose, held_by="")
        true_tool = replace(tool, tip=tuple(tool.tip + flaws.tip_shift))
        xml = scene.scene_xml(pib_model(), flaws, true_tool, true_paper, list(true.values()))
        try:
            model = self._mujoco.MjModel.from_xml_string(xml)
        except ValueError as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"MuJoCo refuses the scene ({cause}); check its sizes") from None
        data = self._mujoco.MjData(model)
        self._carry_over(model, data, bool(objects), moved)
        self._model, self._data, self._controls = model, data, data.ctrl
        self._paper, self._axes, self._displacement = true_paper, true_paper.axes, displacement
        self._center = true_paper.to_base([0, 0, NIB_RADIUS])  # of a nib at the centre
        self._bulge = 0.0  # m by which the warped board is too high under the pen
        self._driven = scene.WITH_FINGERS if objects else scene.DRIVEN_INDICES
        self._contacts = Contacts(model, data, true) if objects else None
        is_kept = self._pen and self._pen[:-1] in objects.keys() - moved
        self._use_nib((self._pen if is_kept else None) if objects else "")
        self._mujoco.mj_forward(model, data)

    def _carry_over(self, model: Any, data: Any, has_objects: bool, moved: Collection[str]) -> None:
        """Without objects only the servos' joints matter; a grasp needs every state."""
        old = self._data
        known = {self._model.joint(i).name for i in range(self._model.njnt)} if old else set()
        for name in (model.joint(index).name for index in range(model.njnt)):
            joint, owner = data.joint(name) if name else None, name.partition("/")[0]
            if joint is None or ("/" in name and owner in moved):
                continue
            if name in known and (has_objects or name in scene.DRIVEN):
                # An object's body is where it belongs already, even if the board has moved.
                if not name.endswith("/"):
                    joint.qpos = old.joint(name).qpos
                joint.qvel = old.joint(name).qvel * has_objects
            elif name in pib_model().joints:
                joint.qpos = self._servos.shafts[MOTORS.index(pib_model().joints[name].motor)]
        if has_objects:
            data.ctrl = self._servos.shafts[scene.WITH_FINGERS]

    def _angles(self) -> dict[str, float]:
        angles = self._servos.shafts.copy()
        angles[self._driven] = self._data.actuator_length  # which is right for the fingers
        joints = [self._data.joint(name).qpos[0] for name in scene.DRIVEN]
        bearings = self._data.ten_length[: len(joints)]
        angles[scene.DRIVEN_INDICES] = bearings if self._flaws.build else joints
        return dict(zip(MOTORS, angles.tolist(), strict=True))

    def _choose_nib(self, contacts: Contacts, commands: Array) -> None:
        link = self._nominal[0].link
        pen: str | None = None
        if is_fist(link, commands):
            held = (f"{name}/" for name in contacts.pens if link == f"palm_{contacts.holder(name)}")
            pen = next(held, "")
        if pen != self._pen:
            self._use_nib(pen)

    def _use_nib(self, prefix: str | None) -> None:
        self._pen = prefix
        self._nib = self._data.geom(f"{prefix or ''}nib").xpos
        self._press = self._data.joint(f"{prefix or ''}pen").qpos
        if self._contacts:
            self._contacts.use_nib(prefix)

    def _touches(self) -> bool:
        return self._contacts.nib_touches() if self._contacts else bool(self._data.ncon)

    def _tip(self) -> Array:
        return np.asarray(self._axes @ (self._nib - self._center))

    def _warp_board(self) -> None:
        """Only the pen meets the board, so a flat one that rises and falls under it will do."""
        places = zip(self._tip().tolist(), self._paper.size, strict=False)
        x, y = (min(max(2 * place / side, -1), 1) for place, side in places)
        xx, xy, yy = self._flaws.board_warp
        self._bulge = xx * x * x + xy * x * y + yy * y * y
        self._data.mocap_pos[0] = self._bulge * self._axes[2]

    def _leave_ink(self) -> None:
        was_inking, self._inking = self._inking, False
        if not self._touches():
            return
        self.deepest_press = max(self.deepest_press, float(self._press[0]))
        right, up, _ = self._tip().tolist()
        if abs(right) > self._paper.size[0] / 2 or abs(up) > self._paper.size[1] / 2:
            return
        self._inking = True
        if not was_inking:
            self._lines.append([(right, up)])
        elif math.dist(self._lines[-1][-1], (right, up)) > INK_SPACING:
            self._lines[-1].append((right, up))


def _displaced(paper: Paper, shift: Array, turn: Array) -> Paper:
    axes = rotation_by(turn).T @ paper.axes
    return Paper(tuple(paper.to_base(shift)), tuple(axes[0]), tuple(axes[1]), paper.size)
