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
from pib_core.render import save_sketch
from pib_core.sketch import Sketch
from pib_sketch import SketchSettings

if TYPE_CHECKING:
    from pib_client.session import Session

LONG_DRAWING = 15 * 60  # s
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
        confirm(question, "nothing is drawn, and pib has not moved")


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
    from pib_core.ros.messages import sendable, sketch_from_msg

    print("Planning", flush=True)
    message, plan_options = fields.get("sketch"), fields["plan_options"]
    if message is None:
        source = {
            key: fields[key] for key in fields.keys() & {"text", "camera_topic", "path", "data"}
        }
        sketched = session.sketch(source, fields["sketch_options"], plan_options)
        message = sketched.sketch
        warnings += sketched.warnings
    planned = session.run("plan_drawing", sketch=message, options=plan_options)
    warnings += planned.warnings
    sketch, plan = sketch_from_msg(message), planned.plan
    warn_with_preview(warnings, lambda: saved_preview(sketch, options.out))
    confirm_duration(plan.times[-1], options)
    name = " ".join(sendable(options.text or Path(options.input or "what I see").name).split())
    plan.metadata = json.dumps(
        json.loads(plan.metadata) | {"name": name[:60], "is_text": bool(options.text)}
    )
    return sketch, plan
