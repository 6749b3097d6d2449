"""The board, paper, ink and pen of each robot that has drawn."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import viser

from pib_core.arrays import Array
from pib_core.joints import ARMS, GRIPS
from pib_core.paper import BOARD_RIM, BOARD_THICKNESS, Paper, Tool, default_tool
from pib_fleet.builds import Build
from pib_fleet.fleet import Fleet
from pib_fleet.robot import FleetRobot
from pib_fleet.tables import level_poses
from pib_fleet.view.instances import CUBE, Instances, Placings
from pib_view import BOARD_COLOR, DEFAULT_INK, Lines, patches_of, pen_shapes, place, segments_of

PAPER_COLOR = (255, 255, 255)
PAPER_THICKNESS, INK_HEIGHT = 0.002, 0.001  # m; less would flicker from across a hall
INK_STEP = 0.001  # m between the points that are shown
MAX_INKED = 100  # sheets, since each has nodes of its own
LOOKING_TIME = 0.004  # s in each frame; the other robots' ink is looked at in the next ones
PEN_HEIGHT = 0.12  # m above a board, up to which a hand is taken to hold a pen


@dataclass
class _Ink:
    frame: viser.FrameHandle
    lines: Lines
    points: int = 0


class Sheets:
    """For the thread that steps."""

    def __init__(self, scene: viser.SceneApi, fleet: Fleet) -> None:
        self._scene, self._fleet, self._world = scene, fleet, fleet._world
        self._slabs = Instances(scene, "/boards", CUBE)
        self._turns: deque[tuple[int, FleetRobot]] = deque()  # of the robots with arms
        self._known, self._step, self._unseen = 0, -1, 0
        self._papers: dict[int, tuple[Paper, Array]] = {}  # with its pose in the frame that drives
        self._inks: dict[int, _Ink] = {}
        self._pens: dict[tuple[Build, Tool], list[Instances]] = {}

    def show(self) -> bool:
        """Show them, and return whether all ink is up to date."""
        self._look_at_some()
        if robots := list(self._papers):
            papers, poses = zip(*self._papers.values(), strict=True)
            in_world = level_poses(self._world.states[robots, :3]) @ poses
            sizes = np.array([paper.size for paper in papers])
            self._show_slabs(in_world, sizes)
            self._show_pens(np.array(robots), np.array(poses), sizes)
            for robot, pose in zip(robots, in_world, strict=True):
                if (ink := self._inks.get(robot)) and (ink.frame.position != pose[:3, 3]).any():
                    place(ink.frame, pose)
        return not self._unseen

    def _look_at_some(self) -> None:
        if self._known < len(self._fleet.robots):
            new = list(enumerate(self._fleet.robots.values()))[self._known :]
            self._turns += (each for each in new if each[1].model.anatomy.arms)
            self._known += len(new)
        if self._step != self._world.steps:
            self._step, self._unseen = self._world.steps, len(self._turns)
        deadline = time.monotonic() + LOOKING_TIME
        while self._unseen and time.monotonic() < deadline:
            (index, robot), self._unseen = self._turns[0], self._unseen - 1
            self._turns.rotate(-1)
            if sheet := robot.sheet():
                self._note(index, *sheet)

    def _note(self, robot: int, paper: Paper, strokes: Sequence[Array]) -> None:
        if robot not in self._papers or self._papers[robot][0] != paper:
            pose = paper.board()[0]
            pose[:3, 3] = paper.center
            self._papers[robot] = paper, self._world.builds[robot].mount @ pose
        if robot not in self._inks and len(self._inks) < MAX_INKED:
            frame = self._scene.add_frame(name := f"/ink/{robot}", show_axes=False)
            self._inks[robot] = _Ink(frame, Lines(self._scene, name, width=1.0))
        if (ink := self._inks.get(robot)) and ink.points != (points := sum(map(len, strokes))):
            segments = segments_of([_sparse(stroke) for stroke in strokes if len(stroke)])
            ink.lines.show(np.insert(segments, 2, INK_HEIGHT, axis=2), DEFAULT_INK)
            ink.points = points

    def _show_slabs(self, poses: Array, sizes: Array) -> None:
        """The paper's top is its plane, and the board lies below it."""
        board = np.insert(sizes + 2 * BOARD_RIM, 2, BOARD_THICKNESS - PAPER_THICKNESS, axis=1)
        sides = np.vstack([board, np.insert(sizes, 2, PAPER_THICKNESS, axis=1)])
        depths = np.repeat([BOARD_THICKNESS + PAPER_THICKNESS, PAPER_THICKNESS], len(poses)) / 2
        slabs = np.vstack([poses, poses])
        slabs[:, :3, 3] -= depths[:, None] * slabs[:, :3, 2]
        colors = np.repeat([BOARD_COLOR, PAPER_COLOR], len(poses), axis=0)
        self._slabs.show(Placings.of(slabs), colors, sides)

    def _show_pens(self, robots: np.ndarray, papers: Array, sizes: Array) -> None:
        """A sheet does not tell its pen, so show the usual one that points at it most steeply."""
        world = self._world
        builds = [world.builds[robot] for robot in robots]
        for build in dict.fromkeys(builds):
            own, tools = np.array([each is build for each in builds]), _tools_of(build)
            frames = build.frames(world.solids.after[robots[own]])
            links = np.array([frames[frame] @ pose for frame, pose in tools.values()])
            on_paper = np.linalg.inv(papers[own]) @ links
            tips = np.einsum("tnij,tj->tni", on_paper, [(*tool.tip, 1) for tool in tools])
            steeps = -np.einsum("tnj,tj->tn", on_paper[..., 2, :3], [it.axis for it in tools])
            steeps *= (np.abs(tips[..., :2]) < sizes[own] / 2 + BOARD_RIM).all(axis=2)
            steeps *= (tips[..., 2] > -BOARD_THICKNESS) & (tips[..., 2] < PEN_HEIGHT)
            is_held = (steeps > 0.5) & (steeps == steeps.max(axis=0))
            links = level_poses(world.states[robots[own], :3]) @ links
            for tool, poses, held in zip(tools, links, is_held, strict=True):
                for part in self._pen(build, tool):
                    part.show(Placings.of(poses[held]))

    def _pen(self, build: Build, tool: Tool) -> list[Instances]:
        if (build, tool) not in self._pens:
            parts, name = patches_of(pen_shapes(tool, build.model)), f"/pens/{len(self._pens)}"
            self._pens[build, tool] = [
                Instances(self._scene, f"{name}_{number}", it) for number, it in enumerate(parts)
            ]
        return self._pens[build, tool]


@lru_cache(maxsize=64)
def _tools_of(build: Build) -> dict[Tool, tuple[int, Array]]:
    tools = (default_tool(arm, grip, build.model) for arm in ARMS for grip in GRIPS)
    return {tool: build.anchor_of(tool.link) for tool in tools}


def _sparse(stroke: Array) -> Array:
    """Keep the ends, and a point in each INK_STEP. As a stroke grows, the same ones are kept."""
    steps = np.hypot(*(stroke[1:] - stroke[:-1]).T).cumsum() // INK_STEP
    is_kept = np.ones(len(stroke), bool)
    is_kept[2:-1] = steps[1:-1] != steps[:-2]
    return np.asarray(stroke[is_kept])
