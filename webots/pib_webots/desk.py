"""Pen, board and paper in Webots, laid out as the executor says."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pib_core.joints import ARMS
from pib_core.model import Shape
from pib_core.object_looks import has_plain_pen
from pib_core.objects import Objects, held_by
from pib_core.paper import Paper, Tool
from pib_core.ros.webots import PEN_LINKS, Layout
from pib_webots.proto import pen_field, pen_name, pen_placement
from pib_webots.vrml import matte, node, placement, pose_of, quoted, visual

PAPER_THICKNESS = 0.001  # m; more than the pen's reach, so that the board stays clean
BOARD_COLOR = (0.72, 0.56, 0.38, 1.0)
BLACK = (0, 0, 0)
OUT_OF_SIGHT = [0.0, 0.0, -10.0]  # m


class Desk:
    """Moves pens and sheets through Webots' Supervisor. `texture` is a blank sheet's picture."""

    def __init__(self, robot: Any, texture: Path) -> None:
        self._robot, self._texture = robot, texture
        self._layout: Layout | None = None
        self._sheets = 0
        self._objects: Objects = {}
        self._drawing = False

    def lay_out(self, layout: Layout) -> None:
        """Change what differs from the last layout. Another paper means a new sheet."""
        old = self._layout
        if old and not layout.sheet:  # An executor that has just started wipes nothing.
            layout = replace(layout, sheet=old.sheet)
        if old is None or (old.paper, old.sheet) != (layout.paper, layout.sheet):
            self._lay_sheet(layout.paper)
        if old is None or old.tool != layout.tool:
            self._hold_pen(layout.tool)
        self._layout = layout
        self._show_pens()

    def suit(self, objects: Objects, drawing: bool) -> None:
        """Among objects, show a pen only while it draws. A held one gives the ink its colour."""
        if objects is not self._objects or drawing != self._drawing:
            self._objects, self._drawing = objects, drawing
            self._show_pens()

    def _show_pens(self) -> None:
        assert self._layout
        tool = self._layout.tool
        has_pen = has_plain_pen(self._objects, tool, self._drawing)
        for arm in ARMS:
            is_shown = has_pen and arm == PEN_LINKS[tool.link]
            barrel = self._robot.getSelf().getField(pen_field(arm, "transparency"))
            barrel.setSFFloat(float(not is_shown))
            held = held_by(self._objects, arm)
            color = held.rgb if held and held.kind == "pen" else BLACK
            self._robot.getDevice(pen_name(arm)).setInkColor(int.from_bytes(color, "big"), 1.0)

    def _hold_pen(self, tool: Tool) -> None:
        pib, holder, place = self._robot.getSelf(), PEN_LINKS[tool.link], pen_placement(tool)
        pib.getField(pen_field(holder, "translation")).setSFVec3f(list(place["translation"]))
        pib.getField(pen_field(holder, "rotation")).setSFRotation(list(place["rotation"]))
        for arm in ARMS:
            self._robot.getDevice(pen_name(arm)).write(arm == holder)

    def _lay_sheet(self, paper: Paper) -> None:
        # Webots cannot wipe ink, and its Pen keeps a pointer to the shape that it last painted,
        # so a used sheet is put away rather than removed.
        if self._sheets:
            used = self._robot.getFromDef(f"SHEET_{self._sheets}")
            used.getField("translation").setSFVec3f(OUT_OF_SIGHT)
        self._sheets += 1
        sheet = _sheet_node(f"SHEET_{self._sheets}", paper, self._texture)
        self._robot.getRoot().getField("children").importMFNodeFromString(-1, sheet)


def _sheet_node(name: str, paper: Paper, texture: Path) -> str:
    pose = pose_of(list(paper.axes), paper.center)
    board_pose, board_size = paper.board()
    board_in_sheet = np.linalg.inv(pose) @ board_pose
    board_in_sheet[2, 3] -= PAPER_THICKNESS
    sheet = node(
        "Shape",
        appearance=matte(baseColorMap=node("ImageTexture", url=[quoted(str(texture))])),
        geometry=node("Plane", size=paper.size),
    )
    board = visual(Shape("box", tuple(board_size), board_in_sheet, BOARD_COLOR))
    return node(f"DEF {name} Solid", **placement(pose), name=quoted(name), children=[sheet, board])
