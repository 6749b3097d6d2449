"""The Draw tab: from a picture or a text to a preview, and from there to the paper."""

import json
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import viser

from pib_core.errors import InputError
from pib_core.files import MAX_FILE_BYTES
from pib_core.joints import ARMS
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES
from pib_core.profile import Profile
from pib_core.render import as_seen, render_png
from pib_core.ros.interfaces import Plan, PlanOptions, SketchOptions
from pib_core.ros.messages import packed_bytes, plan_from_msg, sendable
from pib_sketch.settings import STYLES
from pib_view.ink import PlannedInk
from pib_view.latest_wins import LatestWins
from pib_view.panels.cards import Card, minutes_and_seconds, sentence
from pib_view.panels.context import DEFAULT, Context, chosen, set_value

TYPING_PAUSE = 0.6  # s
PREVIEW_PIXELS, PREVIEW_LINE = 520, 0.0008  # along the longer side; m
PICTURE_TYPES = "image/*,.svg,.svgz,.heic,.pdf,.dxf,.json"


@dataclass(frozen=True)
class Draft:
    """A plan that is ready to be drawn."""

    name: str
    plan: Plan
    ink: PlannedInk
    profile: Profile  # with which it was planned


class DrawPanel:
    """Plans again after each change of the input or the options."""

    def __init__(self, context: Context, model: RobotModel) -> None:
        self._context, self._previews = context, LatestWins()
        self._drawing = threading.Lock()
        self._name = ""
        self._source: dict[str, Any] = {}
        self._draft: Draft | None = None
        gui, handler = context.server.gui, context.notice.handler
        self._upload = gui.add_upload_button(
            "Choose a picture", icon=viser.Icon.PHOTO, mime_type=PICTURE_TYPES, color="dark"
        )
        self._upload.on_upload(handler("Cannot draw this", self._take_picture))
        self._text = gui.add_text("Or write", "", multiline=True)
        self._text.on_update(handler("Cannot write this", self._take_text))
        self._preview = Card(gui, "Drop a picture anywhere on this page, or type a text.")
        self._warnings = Card(gui)
        self._scrub = gui.add_slider("Rehearse (%)", 0.0, 100.0, 0.1, 0.0, marks=())
        self._scrub.on_update(handler("Cannot rehearse", self._show_draft))
        self._draw = gui.add_button("Draw it", icon=viser.Icon.PENCIL)
        self._draw.on_click(handler("Could not draw", self._draw_draft))
        has_sides = all(f"{side}_arm" in model.anatomy.arms for side in ARMS)
        with gui.add_folder("Options", expand_by_default=False):
            self._style = gui.add_dropdown("Style", (DEFAULT, *STYLES))
            self._paper = gui.add_dropdown("Paper", (DEFAULT, *PAPER_SIZES))
            self._arm = gui.add_dropdown("Arm", (DEFAULT, *ARMS), visible=has_sides)
            self._minutes = gui.add_number("Minutes", 0.0, min=0.0, step=0.5, hint="0: no limit")
            self._single_pen = gui.add_checkbox("One pen", False, hint="Draw all colours with it")
        for option in (self._style, self._paper, self._arm, self._minutes):
            option.on_update(handler("Cannot draw this", self._prepare))

    def update(self) -> None:
        draft, context = self._draft, self._context
        if draft and draft.profile != context.feeds.profile.value:
            self._prepare()  # A calibration has changed what the plan must be.
        self._scrub.visible = self._draw.visible = bool(draft) and not context.feeds.job_runs
        self._draw.disabled = bool(context.busy_reason) or self._drawing.locked()

    def close(self) -> None:
        """Drop the preview, and the work on one."""
        self._previews.cancel()
        self._context.overlays.preview = None

    def _take_picture(self) -> None:
        file = self._upload.value
        set_value(self._text, "")
        self._choose("", {})
        if not 0 < len(file.content) <= MAX_FILE_BYTES:
            # Without data, the sketch node would look for the name on its own disk.
            raise InputError(f"{file.name} is {'too large' if file.content else 'empty'}")
        data = packed_bytes(file.content)
        self._choose(file.name, {"path": sendable(file.name), "data": data})

    def _take_text(self) -> None:
        text = sendable(self._text.value)
        self._choose(" ".join(text.split())[:60], {"text": text} if text.strip() else {})

    def _choose(self, name: str, source: dict[str, Any]) -> None:
        self._name, self._source = name, source
        self._prepare()

    def _prepare(self) -> None:
        self._previews.cancel()
        self._draft = self._context.overlays.preview = None
        self._warnings.show()
        self._preview.show(self._name, "Working on it\u2026" if self._source else "")
        if self._source:
            self._previews.submit(self._make_draft, TYPING_PAUSE if "text" in self._source else 0)

    def _make_draft(self, superseded: Callable[[], bool]) -> None:
        with self._context.notice.on_failure("Cannot draw this"):
            try:
                draft, warnings = self._planned(superseded)
                picture = _picture_of(draft.ink)
            finally:
                if not superseded():
                    self._preview.show()
            if not superseded():
                self._draft = draft
                set_value(self._scrub, 0.0)
                self._preview.show(draft.name, _summary_of(draft.ink), png=picture)
                self._show_warnings(warnings)
                self._show_draft()

    def _planned(self, superseded: Callable[[], bool]) -> tuple[Draft, list[str]]:
        name, source = self._name, self._source
        client, profile = self._context.client, self._context.feeds.profile.value
        plan_options = PlanOptions(arm=chosen(self._arm), paper=chosen(self._paper))
        options = SketchOptions(style=chosen(self._style), time_budget=60.0 * self._minutes.value)
        sketched = client.sketch(source, options, plan_options)
        goal = {"sketch": sketched.sketch, "options": plan_options}
        planned = client.run("plan_drawing", cancel_when=superseded, **goal)
        ink = PlannedInk(plan_from_msg(planned.plan), self._context.feeds.model.value)
        planned.plan.metadata = json.dumps({**ink.plan.metadata, "name": name})
        warnings = [*sketched.warnings, *planned.warnings]
        return Draft(name, planned.plan, ink, profile), warnings

    def _show_draft(self) -> None:
        if draft := self._draft:
            overlays = self._context.overlays
            overlays.preview_time = self._scrub.value / 100 * draft.ink.plan.duration
            overlays.preview = draft.ink

    def _draw_draft(self) -> None:
        draft, context = self._draft, self._context
        context.check_free()
        if draft is None or not self._drawing.acquire(blocking=False):  # as after a double click
            return
        try:
            context.motions.cancel()
            set_value(self._scrub, 0.0)
            self._show_draft()
            result = context.client.run("draw", plan=draft.plan, single_pen=self._single_pen.value)
        finally:
            self._drawing.release()
        if result.warnings:
            self._show_warnings(result.warnings)

    def _show_warnings(self, warnings: Iterable[str]) -> None:
        self._warnings.show(text="\n".join(map(sentence, warnings)), tone="warning")


def _summary_of(ink: PlannedInk) -> str:
    count, pens = len(ink.strokes), len(ink.plan.metadata.get("pens", ()))
    facts = [
        f"Takes {minutes_and_seconds(ink.plan.duration)}",
        f"{count} stroke{'s' * (count != 1)}",
    ]
    return " \u00b7 ".join(facts + [f"{pens} pens"] * (pens > 1))


def _picture_of(ink: PlannedInk) -> bytes:
    colors = ["#{:02x}{:02x}{:02x}".format(*color) for color in ink.stroke_colors()]
    strokes = as_seen(ink.strokes, ink.paper)
    return render_png(strokes, ink.paper.size, PREVIEW_LINE, PREVIEW_PIXELS, colors)
