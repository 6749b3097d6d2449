"""A pen and a place for the paper, for robots other than pib.

A coarse map of each plane shows where the pen gets. The sheet is tried where it lies deepest in
that area, and stays at the first place where `Workspace` has no objection.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.joints import ARMS, GRIPS
from pib_core.model import RobotModel
from pib_core.paper import (
    BOARD_RIM,
    BOARD_THICKNESS,
    PAPER_SIZES,
    Paper,
    Tool,
    Vector,
    default_tool,
    parse_paper_size,
)
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup, Profile
from pib_ik.drawing.body import held_joints, is_clear_at_home
from pib_ik.drawing.placing import in_mm
from pib_ik.drawing.posture import EXTENT
from pib_ik.drawing.preference import Preference
from pib_ik.drawing.workspace import GENEROUS, Workspace
from pib_ik.world.table import base_corners, table_height

USUAL = PAPER_SIZES["A4"]
UPWARD = (0, 0, 1)
FACINGS = ((1, 0, 0), (0, 1, 0), (0, -1, 0), (-1, 0, 0))  # from the robot to the sheet, best first
SAMPLES = 2048  # postures, which show roughly where the pen gets and start the solver
CELLS = 56  # of a map, along its longer side at most
GRAIN = 0.005  # m, of which a cell's side and so a sheet's place are multiples
MAP_STEPS = 20, 8, 8  # of the solver, in each round
SPREAD = 2  # cells by which a round may add to the area in reach
MAP_TOLERANCE = 0.001  # m
AT_EASE = 1.5  # cost of a posture with an upright pen, clear of limits and obstacles
POINTING = 0.7  # cosine of the angle within which a sample's pen points at a plane
AXIS_LENGTH = 0.3  # of the arm's span, by which a pen's direction counts in finding a near sample
LEVELS = (0.3, 0.5, 0.1, 0.75)  # shares of the samples that lie beyond each plane that is tried
SHORT_STROKE = 0.1  # m across the planes, below which these lie at whole mm and not cm
LEAST_ABOVE = 0.25  # share of the samples above the table, for a robot that stands on it
ASIDE_COST, DISTANCE_COST = 0.9, 0.25  # against the depth in the area that is in reach
TRIES_A_SIDE, TRIES = 4, 24  # of places on one side of the robot in one plane, and in all
HOPELESS = 0.5  # share of a sheet with faults, from which no place nearby is tried
CHECK_SPACINGS = (1.0, 0.04, 0.01)  # m; the first find most faults at little cost

Flags = NDArray[np.bool_]


def profile_for(
    model: RobotModel, profile: Profile, settings: PlanSettings | None = None
) -> Profile:
    """Return the profile with the model's pen, and a paper that the chosen arm reaches.

    What the profile or the model says of either is kept, and pib's profile stays as it is.
    Raises InputError for another robot's profile or a model with no arm, and UnreachableError if
    no sheet is in reach.
    """
    profile = profile.for_model(model)
    if model.is_pib:
        return profile
    side, grip = (settings.arm, settings.grip) if settings else ("", "")
    pens = {f"{arm}_{each}": default_tool(arm, each, model) for arm in ARMS for each in GRIPS}
    tools, key = pens | dict(profile.tools), f"{side or profile.arm}_{grip or profile.grip}"
    stated = model.anatomy.paper
    paper = profile.papers.get(key) or (Paper.from_dict(stated) if stated else None)
    if paper is None:
        size = parse_paper_size(settings.paper) if settings and settings.paper else None
        paper = _site(model, tools[key]).paper(size)
    papers = {name: paper for name, tool in tools.items() if tool == tools[key]}
    return replace(profile, tools=tools, papers=papers | dict(profile.papers), calibrations={})


def paper_notes(workspace: Workspace) -> list[str]:
    """Say where the sheet is to lie, and why it is small. pib's manual says that of its own."""
    model, setup = workspace.model, workspace.setup
    if model.is_pib:
        return []
    site, paper = _site(model, setup.tool), setup.paper
    notes = [f"put the {size_name(paper.size)} sheet {', '.join(whereabouts(model, setup))}"]
    is_second_best = site.found.get(USUAL, paper) is None and site.found.get(paper.size) == paper
    if is_second_best and not workspace.settings.paper:
        notes.insert(0, f"{model.name} does not reach all of an A4 sheet, so this one is smaller")
    return notes


def whereabouts(model: RobotModel, setup: DrawingSetup) -> list[str]:
    """Say, in three clauses, how a paper lies and where it is from the model's root link."""
    paper = setup.paper
    ahead, aside, height = paper.center
    above = 1000 * (height - _site(model, setup.tool).table)
    level = f"{abs(above):.0f} mm {'above' if above > 0 else 'below'} the base's underside"
    slope, top = np.degrees(np.arccos(paper.axes[2, 2].clip(-1, 1))), _direction(paper.axes[1])
    if slope < 0.5:
        lying = "on the table" if abs(above) < 0.5 else level
        how = f"flat {lying}, with its top edge towards {top}"
    else:
        lying = "upright" if abs(slope - 90) < 0.5 else f"at a slope of {slope:.0f} deg"
        how = f"{lying}, facing {_direction(paper.axes[2])}, centred {level}"
    return [
        how,
        f"its centre {1000 * abs(ahead):.0f} mm {'behind (-x)' if ahead < 0 else 'ahead (+x) of'} "
        f"the origin of {model.root}",
        f"and {1000 * abs(aside):.0f} mm to the {'right (-y)' if aside < 0 else 'left (+y)'}",
    ]


def size_name(size: Vector) -> str:
    """Return a sheet's size in mm, after its name if it has one."""
    names = [name for name, standard in PAPER_SIZES.items() if standard == size]
    return f"{names[0]} ({in_mm(size)})" if names else in_mm(size)


def _direction(vector: Array) -> str:
    axis = int(np.abs(vector[:2]).argmax())
    return f"{'-' if vector[axis] < 0 else '+'}{'xy'[axis]}"


class _Site:
    """The surroundings of one arm, with the papers that were `found` there, or not, by size."""

    def __init__(self, model: RobotModel, tool: Tool) -> None:
        self.model, self.tool, self.held = model, tool, held_joints(model, tool, {})
        joints = [j for j in model.chain(tool.link) if j.kind != "fixed"]
        self._joints = [joint for joint in joints if joint.motor not in self.held]
        self.table = table_height(base_corners(model, {joint.motor for joint in self._joints}))
        self.found: dict[Vector, Paper | None] = {}
        self._maps: dict[tuple[Vector, float], _Map] = {}

    def paper(self, size: Vector | None) -> Paper:
        """Return a sheet of this size, or else the largest up to A4. Raises UnreachableError."""
        if size and (paper := self._sheet(size)):
            return paper
        sizes = (each for each in PAPER_SIZES.values() if np.prod(each) <= np.prod(size or USUAL))
        largest, name = next(filter(None, map(self._sheet, sizes)), None), self.model.name
        if largest and size:
            raise UnreachableError(
                f"{name} does not reach all of a sheet of {in_mm(size)}; the largest standard "
                f"one that fits is {size_name(largest.size)}"
            )
        if largest is None:
            raise UnreachableError(
                f"found no place where {name} holds a pen on {self.tool.link} to all of a sheet "
                f"of {in_mm(size or PAPER_SIZES['A6'])}; try another --paper WxH, or another --tip"
            )
        return largest

    @cached_property
    def samples(self) -> tuple[Array, Array, Array]:
        """Postures, with the pen's tip and direction in each."""
        anywhere = Paper((0, 0, 0), (1, 0, 0), (0, 1, 0), USUAL)
        preference = Preference(self.model, self.tool, anywhere, self.held)
        postures = preference.seeds(SAMPLES)
        tips, rotations = preference.chain.forward(postures)
        return postures, tips, rotations @ self.tool.axis

    @cached_property
    def floor(self) -> float:
        """The height (m) below which no sheet goes: the table's, unless the robot hangs."""
        above = np.mean(self.samples[1][:, 2] > self.table)
        stands = above > LEAST_ABOVE and self.shoulder[2] > self.table - BOARD_THICKNESS
        return self.table if stands else -np.inf

    @cached_property
    def shoulder(self) -> Array:
        """Where the first joint that turns is at home, or else the first that slides."""
        first = min(self._joints, key=lambda joint: joint.kind == "prismatic")
        return self.model.pose(first.child, self.model.anatomy.home)[:3, 3]

    def _sheet(self, size: Vector) -> Paper | None:
        if size not in self.found:
            self.found[size] = self._search(size) if max(size) < 2 * EXTENT else None
        return self.found[size]

    def _search(self, size: Vector) -> Paper | None:
        tries = 0
        for normal, level, facing in self._sides():
            if (normal, level) not in self._maps:
                self._maps[normal, level] = _Map(self, np.array(normal), level)
            for paper in self._maps[normal, level].sheets(size, np.array(facing)):
                if not (share := self._share_with_faults(paper)):
                    return paper
                if (tries := tries + 1) == TRIES:
                    return None
                if share > HOPELESS:
                    break
        return None

    def _sides(self) -> Iterator[tuple[Vector, float, Vector]]:
        """Yield a plane's normal, its distance from the origin along that, and a facing."""
        ground = self.table if self.floor == self.table else 0.0
        # What a robot drives on is a poor table, and so only tried in front of it.
        for facing in FACINGS if self.model.anatomy.kind == "arm" else FACINGS[:1]:
            yield UPWARD, ground, facing
        for facing in FACINGS:
            for height in self._levels(UPWARD):
                yield UPWARD, height, facing
            normal = tuple(np.negative(facing).tolist())
            for level in self._levels(normal):
                yield normal, level, facing

    def _levels(self, normal: Vector) -> list[float]:
        _, tips, pens = self.samples
        levels = tips[(pens @ normal < -POINTING) & (tips[:, 2] > self.floor)] @ normal
        if not len(levels):
            return []
        digits = 2 if np.ptp(levels) > SHORT_STROKE else 3
        return list(dict.fromkeys(np.quantile(levels, LEVELS).round(digits).tolist()))

    def _share_with_faults(self, paper: Paper) -> float:
        workspace = Workspace(DrawingSetup(ARMS[0], GRIPS[0], self.tool, paper), model=self.model)
        for spacing in CHECK_SPACINGS:
            sides = (np.linspace(-side, side, int(side / spacing) + 3) / 2 for side in paper.size)
            faults = workspace.drawing_faults(np.stack(np.meshgrid(*sides), -1).reshape(-1, 2))
            if faults.any():
                return float(np.mean(faults != 0))
        return 0.0


@lru_cache(maxsize=16)
def _site(model: RobotModel, tool: Tool) -> _Site:
    return _Site(model, tool)


class _Map:
    """Where on a plane the pen gets, on a grid along two of the root's axes. Nothing is hit."""

    def __init__(self, site: _Site, normal: Array, level: float) -> None:
        self._site, self._normal = site, normal
        self._axes = np.eye(3)[normal == 0]
        postures, tips, pens = site.samples
        span = np.ptp(tips @ self._axes.T, axis=0).max()
        self._step = step = GRAIN * max(1, np.ceil(span / CELLS / GRAIN))
        ends = ((along.min() // step, along.max() // step + 2) for along in self._axes @ tips.T)
        grid = np.stack(np.meshgrid(*(np.arange(*each) for each in ends), indexing="ij"), axis=-1)
        self._points = step * grid @ self._axes + level * normal
        right = self._axes[0]
        self._plane = Paper(
            tuple(level * normal), tuple(right), tuple(np.cross(normal, right)), USUAL
        )
        self._preference = Preference(site.model, site.tool, self._plane, site.held)

        # A few cells start from samples. Their neighbours then follow, which also closes holes.
        reached, todo = np.zeros((2, *grid.shape[:2]), bool)
        found, todo[::2, ::2] = np.empty((*reached.shape, postures.shape[1])), True
        costs = np.full(reached.shape, np.inf)
        handicaps = 2 * (AXIS_LENGTH * span) ** 2 * (pens @ normal + 1)
        for steps in MAP_STEPS:
            points = self._points[todo]
            starts = postures[_nearest(points, tips, handicaps)]
            found[todo], reached[todo], costs[todo] = self._tried(points, starts, steps)
            postures, tips, handicaps = found[reached], self._points[reached], 0.0
            if not (todo := ~reached & ~_eroded(~reached, np.full(2, SPREAD), True)).any():
                break
        self._reached, self._ease = reached, _depths(reached & (costs < AT_EASE))

    def sheets(self, size: Vector, facing: Array) -> Iterator[Paper]:
        """Yield a few sheets that may be in reach on that side of the robot, the best first."""
        up = facing if self._normal[2] else np.array(UPWARD)
        right = np.cross(up, self._normal)
        half = np.abs(right) * size[0] / 2 + np.abs(up) * size[1] / 2
        fits = _eroded(self._reached, (self._axes @ half / self._step).astype(int))
        site, sheet = self._site, Paper(self._plane.center, tuple(right), tuple(up), size)
        fits &= is_clear_at_home(site.model, site.tool, sheet, sheet.from_base(self._points))
        if up[2]:
            fits &= self._points[..., 2] - half[2] - BOARD_RIM >= site.floor
        offsets = self._points - site.shoulder
        scores = -ASIDE_COST * np.abs(offsets @ right)
        scores -= DISTANCE_COST * np.linalg.norm(offsets @ self._axes.T, axis=-1)
        depths = _depths(fits)
        scores += self._step * (depths + self._ease) / 2
        fits &= offsets @ facing >= np.abs(offsets @ right)
        for _ in range(TRIES_A_SIDE):
            if fits.any():
                best = scores[fits].round(9).argmax()
                centre, depth = self._points[fits][best], depths[fits][best]
                yield replace(sheet, center=centre.round(3))
                # The more room there is, the further off the next try is.
                apart = np.linalg.norm(self._points - centre, axis=-1) / self._step
                fits &= apart > (depth + 1) / 2

    def _tried(self, points: Array, starts: Array, steps: int) -> tuple[Array, Flags, Array]:
        preference, chain = self._preference, self._preference.chain
        postures, costs = preference.improved(starts, self._plane.from_base(points), np.ones(steps))
        tips, rotations = chain.forward(postures.clip(chain.lower, chain.upper))
        upright = -(rotations @ preference.pen) @ self._normal > np.cos(GENEROUS.tilt)
        return postures, upright & (np.linalg.norm(tips - points, axis=1) < MAP_TOLERANCE), costs


def _nearest(points: Array, others: Array, handicaps: Array | float) -> NDArray[np.intp]:
    """Return for each point the index of the other with the least squared distance + handicap."""
    own = np.square(others).sum(axis=1) + handicaps
    parts = np.array_split(points, len(points) // 64 + 1)
    return np.concatenate([(own - 2 * part @ others.T).argmin(axis=1) for part in parts])


def _depths(flags: Flags) -> Array:
    """Return by how many cells each flag is inside the area of those that are set."""
    depths = np.zeros(flags.shape)
    while (flags := _eroded(flags, np.ones(2, int))).any():
        depths += flags
    return depths


def _eroded(flags: Flags, cells: NDArray[np.intp], outside: bool = False) -> Flags:
    """Return where all flags are set, up to so many cells away along each axis."""
    flags = np.pad(flags, np.c_[cells, cells], constant_values=outside)
    for axis, count in enumerate(cells):
        flags = np.asarray(sliding_window_view(flags, 2 * count + 1, axis).all(axis=-1))
    return flags
