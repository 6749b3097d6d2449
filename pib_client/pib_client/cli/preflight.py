"""What a user should see before the ink is on paper: doubts about a sketch, and a long time."""

import argparse
import json
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pib_client.cli.keyboard import has_keyboard
from pib_client.cli.terminal import clock_time, warn
from pib_core.errors import CancelledError
from pib_core.objects import Objects
from pib_core.rack_scene import pens_in, racks_in
from pib_core.render import save_sketch
from pib_core.sketch import Sketch
from pib_sketch import SketchSettings

if TYPE_CHECKING:
    from pib_client.session import Session

LONG_DRAWING = 15 * 60  # s
NOT_MOVED = "nothing is drawn, and pib has not moved"
SUGGESTS_FLAG = re.compile(r"--style|--fill")


def warn_with_preview(warnings: Iterable[str], preview: Callable[[], Path]) -> None:
    """Print warnings. Those that suggest another look also say where `preview` has put this one."""
    warnings = list(dict.fromkeys(warnings))
    path = preview() if any(map(SUGGESTS_FLAG.search, warnings)) else None
    warn(f"{text} (preview: {path})" if SUGGESTS_FLAG.search(text) else text for text in warnings)


def saved_preview(sketch: Sketch, folder: str | None = None) -> Path:
    """Write preview.png into the folder, or into a new temporary one."""
    path = Path(folder or tempfile.mkdtemp(prefix="pib-"), "preview.png").expanduser()
    defaults = SketchSettings()
    save_sketch(sketch, path, defaults.pen_width, defaults.scale_for)
    return path


def confirm_duration(seconds: float, options: argparse.Namespace) -> None:
    """Ask at the terminal, if there is one, before a long drawing. No is a CancelledError."""
    if seconds > LONG_DRAWING and not options.yes and has_keyboard():
        question = f"This takes {clock_time(seconds)}; --minutes sets a limit. Start?"
        confirm(question, NOT_MOVED)


def confirm(question: str, refusal: str) -> None:
    """Ask at the terminal. Any answer but yes, or none, is a CancelledError."""
    try:
        answer = input(f"{question} [y/N] ")
    except EOFError:
        answer = ""
    if answer.strip().lower() not in ("y", "yes"):
        raise CancelledError(refusal)


def planned_ahead(
    session: "Session", options: argparse.Namespace, fields: Mapping[str, Any], warnings: list[str]
) -> tuple[Sketch, Any]:
    """Sketch and plan a Draw goal, warn and ask. Return its sketch and its plan's message.

    `warnings` are those so far, and get the new ones.
    """
    from pib_client import drawings
    from pib_core.ros.messages import sendable, sketch_from_msg

    print("Planning", flush=True)
    if options.rack is None:
        fields, doubts = drawings.sketched(session, fields)
    else:
        fields, doubts = drawings.stock_rack(session, fields, options.rack)
    planned = session.run("plan_drawing", sketch=fields["sketch"], options=fields["plan_options"])
    warnings += [*doubts, *planned.warnings]
    sketch, plan = sketch_from_msg(fields["sketch"]), planned.plan
    warn_with_preview(warnings, lambda: saved_preview(sketch, options.out))
    if is_physical := session.motors().physical:
        confirm_duration(plan.times[-1], options)
        if not (session.model().is_pib or options.yes) and has_keyboard():  # We know no room.
            confirm("Is the paper in its place, and the arm's way free?", "nothing has moved")
    if options.rack is not None:
        _show_rack(session.set_objects())
        if is_physical and not options.yes and has_keyboard():
            confirm("Are the pens there, uncapped, and is the hand empty?", NOT_MOVED)
    name = " ".join(sendable(options.text or Path(options.input or "what I see").name).split())
    plan.metadata = json.dumps(
        json.loads(plan.metadata) | {"name": name[:60], "is_text": bool(options.text)}
    )
    return sketch, plan


def _show_rack(objects: Objects) -> None:
    for rack in racks_in(objects):
        print(f"The pens in {rack.name}, from pib's left to its right:")
        for slot, pen in pens_in(rack, objects).items():
            x, y = 1000 * pen.center[:2]
            print(f"  slot {slot + 1}: {pen.name}, at x {x:.0f} and y {y:.0f} mm", flush=True)
