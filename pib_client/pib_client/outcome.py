"""What a drawing job left: its sketch, plan and ink, and the report on them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.files import PathLike, write_json, write_whole
from pib_core.paper import Paper
from pib_core.render import PEN_WIDTH, as_seen, render_png, render_svg
from pib_core.sketch import Sketch
from pib_core.strokes import densify, ink_length
from pib_core.trajectory import Trajectory

REPORT_FORMAT, REPORT_VERSION = "pib-report", 1
PIXELS_PER_METRE = 5000
SAMPLE_SPACING = 0.0005  # m
INKED_WITHIN = 0.001  # m


@dataclass(frozen=True, eq=False)
class DrawResult:
    """`ink` is in metres right of and up from the sheet's centre; only simulators know it."""

    sketch: Sketch | None
    plan: Trajectory
    ink: Sequence[Array] | None
    warnings: Sequence[str] = ()

    def report(self) -> dict[str, Any]:
        """Return the content of report.json."""
        assert self.plan.drawing is not None
        lines = self.plan.drawing.strokes
        report: dict[str, Any] = {
            "format": REPORT_FORMAT,
            "version": REPORT_VERSION,
            "strokes": len(lines),
            "line_length_mm": round(1000 * ink_length(lines), 1),
            "drawing_time_s": round(self.plan.duration, 2),
            "warnings": list(self.warnings),
        }
        if self.ink:
            errors = 1000 * _distances(self.ink, lines)
            report["error_rms_mm"] = round(float(np.sqrt(np.mean(errors**2))), 3)
            report["error_max_mm"] = round(float(errors.max()), 3)
        if self.ink is not None:
            inked = np.mean(_distances(lines, self.ink) <= INKED_WITHIN) if self.ink else 0.0
            report["inked_percent"] = round(100 * float(inked), 1)
        return report

    def save(self, folder: PathLike) -> dict[str, Any]:
        """Write ink.png, ink.svg, sketch.json, plan.json and report.json; return the report."""
        out = Path(folder).expanduser()
        with ThreadPoolExecutor(1) as pool:  # Shapely lets this thread run on meanwhile.
            report = pool.submit(self.report)
            self._save_lines(out)
        write_json(out / "report.json", report.result(), indent=1)
        return report.result()

    def _save_lines(self, out: Path) -> None:
        assert self.plan.drawing is not None
        self.plan.save(out / "plan.json")
        if self.sketch is not None:
            self.sketch.save(out / "sketch.json")
        if self.ink is None:
            for stale in ("ink.png", "ink.svg"):  # They would pass for this job's.
                (out / stale).unlink(missing_ok=True)
        else:
            save_ink(out, self.plan.drawing.paper, self.ink)


def save_ink(folder: Path, paper: Paper, ink: Sequence[Array]) -> None:
    """Write ink.png and ink.svg, which show exactly the sheet."""
    seen, pixels = as_seen(ink, paper), round(max(paper.size) * PIXELS_PER_METRE)
    write_whole(folder / "ink.png", render_png(seen, paper.size, PEN_WIDTH, pixels))
    write_whole(folder / "ink.svg", render_svg(seen, paper.size, PEN_WIDTH))


def _distances(strokes: Sequence[Array], to: Sequence[Array]) -> Array:
    """Return how far points along `strokes` are from the nearest line of `to`."""
    import shapely

    segments = [np.stack([line, np.vstack([line[1:], line[-1:]])], axis=1) for line in to]
    tree = shapely.STRtree(shapely.linestrings(np.concatenate(segments)))
    points = shapely.points(densify(strokes, SAMPLE_SPACING))
    return np.asarray(tree.query_nearest(points, return_distance=True, all_matches=False)[1])
