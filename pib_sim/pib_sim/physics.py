"""A pib with weight, flawed servos and a sprung pen, on MuJoCo."""

import math
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import import_extra
from pib_core.joints import MOTORS
from pib_core.model import pib_model, rotation_by
from pib_core.paper import Paper, Tool, default_paper, default_tool
from pib_sim import scene
from pib_sim.flaws import Flaws, FlawSettings
from pib_sim.servos import Servos
from pib_sim.simulator import Simulator

SUBSTEPS = 2
TICK = SUBSTEPS * scene.TIMESTEP  # s between looks at the commands and the pen
INK_SPACING = 2e-4  # m between the recorded points of a line
EYE_RESOLUTION = 0.001  # m to which a person judges where the tip is


class PhysicsSimulator(Simulator):
    """Starts at home. Its board and pen are the given ones plus their flaws.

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
        self._build(self._servos.shafts[scene.DRIVEN_INDICES])

    def step(self, commands: Array, duration: float) -> None:
        self._pending_time += duration
        while self._pending_time > TICK / 2:
            self._pending_time -= TICK
            before = self._servos.shafts
            self._servos.turn(commands)
            # MuJoCo damps a joint against the parent link; the lead moves that to the shaft.
            lead = (self._servos.shafts - before) * (scene.DAMPING_TIME / TICK)
            self._controls[:] = (before + lead)[scene.DRIVEN_INDICES]
            self._mujoco.mj_step(self._model, self._data, SUBSTEPS)
            self._leave_ink()
            if any(self._flaws.board_warp):
                self._warp_board()

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        if (tool, paper) != self._nominal:
            self._nominal = tool, paper
            self._build(self._data.qpos[self._addresses])
        if new_sheet:
            self.lay_sheet(b"")

    def ink(self) -> list[Array]:
        return [np.array(line) for line in self._lines]

    def camera(self) -> Pixels:
        """Return the head camera's RGB frame, seen from where the joints truly are."""
        return self._cameras.head_frame(self._angles(), self._paper, self.ink())

    def seat(self, photo: bytes) -> None:
        """Stand the photo in a picture's file before pib, for the camera alone."""
        from pib_core.pictures import decode_picture  # Pillow is slow to import.

        picture = decode_picture(photo)
        self._cameras.sitter = np.asarray(picture[..., :3].mean(axis=2), np.uint8)

    def put_cup(self, x: float, y: float, turn: float = 0.0) -> None:
        """Stand a mug on the table at this place in base_link. Only the camera meets it."""
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = (
            rotation_by(np.array([0, 0, turn])),
            (x, y, self._paper.center[2]),
        )
        self._cameras.cup = pose

    def lay_sheet(self, picture: bytes) -> None:
        """Replace the sheet by a printed one, given as a PNG that covers the paper."""
        self._cameras.lay_sheet(picture)
        self._lines, self._inking = [], False
        drift = 0 if picture else self._flaws.drift * self._drifts.uniform(-1, 1, len(MOTORS))
        self._servos.zeros = self._flaws.offset + drift

    def watch_pen(self) -> tuple[Array, bool]:
        """Return the tip's place over the sheet as judged by eye, and whether it touches."""
        tip = self._tip() - (0, 0, self._bulge)
        return np.rint(tip / EYE_RESOLUTION) * EYE_RESOLUTION, bool(self._data.ncon)

    def phone_photo(self) -> bytes:
        """Return a JPEG of the sheet, taken by hand from another angle each time."""
        return self._cameras.phone_photo(self._paper, self.ink())

    def _build(self, angles: Array) -> None:
        tool, paper = self._nominal
        flaws = self._flaws
        self._paper = _displaced(paper, flaws.board_shift, flaws.board_turn)
        self._axes = self._paper.axes
        self._center = self._paper.to_base([0, 0, scene.NIB_RADIUS])  # of a nib at the centre
        self._bulge = 0.0  # m by which the warped board is too high under the pen
        true_tool = replace(tool, tip=tuple(tool.tip + flaws.tip_shift))
        xml = scene.scene_xml(pib_model(), flaws, true_tool, self._paper)
        self._model = self._mujoco.MjModel.from_xml_string(xml)
        self._data = self._mujoco.MjData(self._model)
        self._addresses = [self._model.joint(name).qposadr[0] for name in scene.DRIVEN]
        self._controls, self._nib = self._data.ctrl, self._data.geom("nib").xpos
        self._press = self._data.joint("pen").qpos
        self._data.qpos[self._addresses] = angles
        self._mujoco.mj_forward(self._model, self._data)

    def _angles(self) -> dict[str, float]:
        angles = self._servos.shafts.copy()
        true = self._data.ten_length if self._flaws.build else self._data.qpos[self._addresses]
        angles[scene.DRIVEN_INDICES] = true
        return dict(zip(MOTORS, angles.tolist(), strict=True))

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
        if not self._data.ncon:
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
