"""What a calibration has measured so far, and the file from which it can be continued."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import check_format, parse_json, reading
from pib_core.profile import DrawingSetup
from pib_core.trajectory import Trajectory
from pib_draw.calibration.ink import Ink
from pib_ik.correction import Calibration

FORMAT, VERSION = "pib-calibration-run", 1
PERIOD = 0.04  # s between the recorded commands
SETTLING_TIME = 0.5  # s for which each motion's last command is recorded


def moments_of(motion: Trajectory) -> Array:
    """Return the times (s) at which a motion is recorded."""
    return np.arange(0, motion.duration + SETTLING_TIME, PERIOD)


@dataclass(frozen=True, eq=False)
class Touch:
    """After these commands, the user saw the pen's tip on a cross."""

    cross: int
    commands: Array  # (N, 6) rad
    place: Array  # m right of, up from and above the sheet's centre, where the tip would be free
    deviation: Array  # m along those axes
    shifts: int  # that went before it


@dataclass(frozen=True, eq=False)
class Trace:
    """A test pattern that was drawn, and what a photo shows of it."""

    calibration: Calibration  # that it was drawn with
    commands: Array  # (N, 6) rad
    headings: Array  # (N, 2), the direction in which the pen was to draw, or zero
    lines: Array  # (L, 2) m, closely spaced points of the intended lines
    is_check: bool  # whether it was drawn as any drawing is, at one depth
    shifts: int
    ink: Ink | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """All of one run. `shifts` counts the times that board or arm may have shifted in it."""

    touches: tuple[Touch, ...] = ()
    traces: tuple[Trace, ...] = ()
    shifts: int = 0

    @property
    def inks(self) -> list[Ink]:
        """Those of the traces. Only the last trace can still be without one."""
        return [trace.ink for trace in self.traces if trace.ink]

    def to_bytes(self, setup: DrawingSetup) -> bytes:
        """Return a NumPy archive, whose JSON `header` refers to the arrays by their names."""
        arrays: dict[str, Any] = {}

        def plain(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                arrays[name := f"array_{len(arrays)}"] = value
                return name
            if isinstance(value, Calibration):
                return value.to_dict()
            return {member.name: getattr(value, member.name) for member in fields(value)}

        header = {"format": FORMAT, "version": VERSION, "made_for": _made_for(setup), **plain(self)}
        file, text = io.BytesIO(), json.dumps(header, default=plain)
        np.savez_compressed(file, header=text, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes, setup: DrawingSetup) -> "Evidence":
        """Read what `to_bytes` wrote. Raises InputError if it is damaged or for another setup."""
        with reading("the unfinished calibration"):
            try:
                arrays = dict(np.load(io.BytesIO(data)))
            except (EOFError, OSError, zipfile.BadZipFile, zlib.error) as error:
                raise InputError(str(error)) from None
            header = parse_json(str(arrays["header"]))
            check_format(header, FORMAT, VERSION)
            if header["made_for"] != json.loads(json.dumps(_made_for(setup))):
                raise InputError("it is for another pen or paper")

            def filled(item: dict[str, Any]) -> dict[str, Any]:
                return {k: arrays[v] if isinstance(v, str) else v for k, v in item.items()}

            def trace(item: dict[str, Any]) -> Trace:
                known = Calibration.from_dict(item["calibration"])
                ink = item["ink"] and Ink(**filled(item["ink"]))
                return Trace(**{**filled(item), "calibration": known, "ink": ink})

            touches = tuple(Touch(**filled(item)) for item in header["touches"])
            return cls(touches, tuple(map(trace, header["traces"])), int(header["shifts"]))


def _made_for(setup: DrawingSetup) -> list[dict[str, Any]]:
    return [setup.tool.to_dict(), setup.paper.to_dict()]
