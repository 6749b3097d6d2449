"""Maps of where the arm can draw, and the largest sheets that fit into them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_core.paper import Paper
from pib_ik.drawing.body import is_clear_at_home
from pib_ik.drawing.posture import EXTENT
from pib_ik.drawing.workspace import Fault, Workspace

STEP = 0.004  # m between the places of a map, at most
SMALLEST_SHEET = 0.03  # m, the longer side
SHRINKING = 0.95  # of a sheet's size, each time that its own board is in the way
SEARCHES = 3
SETTLED = 0.02  # m; a sheet that moves less keeps nearly the same posture
NO_BOARD = (0.001, 0.001)  # m, the size of a sheet whose board is in nobody's way


@dataclass(frozen=True, eq=False)
class ReachMap:
    """The Fault of each place on a grid, in metres right of and up from the paper's centre."""

    rights: Array  # (W,)
    ups: Array  # (H,)
    faults: NDArray[np.int8]  # (W, H)

    @classmethod
    def survey(cls, workspace: Workspace, half_size: ArrayLike = EXTENT) -> "ReachMap":
        """Probe a grid that reaches `half_size` (m) to each side of the centre."""
        halves = np.broadcast_to(np.minimum(half_size, EXTENT), 2)
        rights, ups = (np.linspace(-half, half, 2 * int(half / STEP) + 3) for half in halves)
        grid = np.stack(np.meshgrid(rights, ups, indexing="ij"), axis=-1)
        faults = workspace.drawing_faults(grid.reshape(-1, 2))
        return cls(rights, ups, faults.reshape(grid.shape[:2]))

    def largest(self, shape: Array) -> tuple[Array, float] | None:
        """Return the centre and the scale of the largest drawable rectangle of a (2,) shape.

        Among equals, the one nearest to the paper's centre wins.
        """
        steps = np.array([self.rights[1] - self.rights[0], self.ups[1] - self.ups[0]])
        totals = np.pad((self.faults != Fault.NONE).cumsum(axis=0).cumsum(axis=1), (1, 0))
        per_cell = (shape / steps).max()
        best, low, high = None, 0, max(self.faults.shape)
        while high - low > 1:
            cells = (low + high) // 2
            spans = np.ceil(shape / steps * cells / per_cell - 1e-9).astype(int)
            w, h = spans + 1
            inside = totals[w:, h:] - totals[:-w, h:] - totals[w:, :-h] + totals[:-w, :-h]
            if (inside == 0).any():
                corners = np.argwhere(inside == 0)
                centres = (self.rights[0], self.ups[0]) + (corners + spans / 2) * steps
                best, low = (centres[np.hypot(*centres.T).argmin()], cells / per_cell), cells
            else:
                high = cells
        return best

    def largest_centred(self, shape: Array) -> float:
        """Return the scale of the largest drawable rectangle of a shape around the centre."""
        scales = np.maximum.outer(np.abs(self.rights) / shape[0], np.abs(self.ups) / shape[1])
        nearest = scales[self.faults != Fault.NONE].min(initial=np.inf)
        return float(2 * scales[scales < nearest].max(initial=0.0))


def largest_sheet_here(workspace: Workspace) -> Paper | None:
    """Return the largest sheet, up to the present one, with its centre and its proportions."""
    paper = workspace.setup.paper
    shape = np.array(paper.size)
    bare = ReachMap.survey(workspace.on(replace(paper, size=NO_BOARD)), shape / 2)
    size = shape * min(bare.largest_centred(shape), *(2 * EXTENT / shape), 1.0)
    while size.max() >= SMALLEST_SHEET and size.min() >= 0.001:
        sheet = replace(paper, size=tuple(np.floor(size * 1000 + 1e-6) / 1000))
        if workspace.model.is_pib or is_clear_at_home(workspace.model, workspace.setup.tool, sheet):
            faults = ReachMap.survey(workspace.on(sheet), np.divide(sheet.size, 2)).faults
            if not faults.any():
                return sheet
        size *= SHRINKING
    return None


def largest_sheet(workspace: Workspace) -> Paper | None:
    """Return the largest sheet with the paper's proportions, anywhere in the paper's plane.

    The posture and the board move with the sheet, so the search is repeated from each find.
    """
    shape = np.array(workspace.setup.paper.size)
    paper, sheets = replace(workspace.setup.paper, size=NO_BOARD), []
    for _ in range(SEARCHES):
        found = ReachMap.survey(workspace.on(paper)).largest(shape)
        if found is None:
            break
        centre, scale = found
        offset = np.round(centre, 3)
        paper = replace(paper, center=tuple(paper.to_base(offset)), size=tuple(shape * scale))
        if sheet := largest_sheet_here(workspace.on(paper)):
            sheets.append(sheet)
        if sheet and np.abs(offset).max() < SETTLED:
            break
    return max(sheets, key=lambda sheet: sheet.size[0], default=None)


def reachable_sheet(workspace: Workspace) -> Paper | None:
    """Return the paper if it is in reach; else moved on its board, and smaller if need be."""
    paper = workspace.setup.paper
    if not ReachMap.survey(workspace, np.divide(paper.size, 2)).faults.any():
        return paper
    sheet = largest_sheet(workspace)
    if sheet is None or sheet.size[0] < paper.size[0]:
        return sheet
    return largest_sheet_here(workspace.on(replace(sheet, size=paper.size)))
