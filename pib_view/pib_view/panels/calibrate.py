"""The Calibrate tab, which passes the draw node's prompts to a person and the answers back."""

import threading
from typing import Any

import numpy as np
import viser

from pib_core.arrays import Array
from pib_core.jogs import ALONG_SHEET, KEYS, LONGEST_JOG
from pib_core.joints import ARMS
from pib_core.paper import PAPER_SIZES
from pib_core.ros.interfaces import AnswerCalibration
from pib_core.ros.interfaces import CalibrationPrompt as Prompt
from pib_view.panels.cards import Card, sentence
from pib_view.panels.context import DEFAULT, Context, chosen

Answer = AnswerCalibration.Request

INTRODUCTION = (
    "Teaches pib its arm's errors, so that its drawings come out true. "
    "You need a printer, some tape, and a phone or pib's camera."
)
TITLES = {
    Prompt.SHEET: "Lay out the sheet",
    Prompt.TOUCH: "Bring the pen onto the cross",
    Prompt.PHOTO: "Take a photo",
    Prompt.WAIT: "pib is at work",
}
READY, ANEW = "The sheet is in place", "Start anew, on a new sheet"
TAP = "Tap the sheet in this view where the real tip is, and pib moves it to the cross."
# The buttons of each row, with the keys that they stand for.
JOGS = {
    "By 1 cm": {arrow.title(): arrow for arrow in ALONG_SHEET},
    "By 2 mm": {arrow.title(): f"ctrl+{arrow}" for arrow in ALONG_SHEET},
    "The tip is at least this high (cm)": {cm: cm for cm in "964321"},
    "Pen": {"Lower 3 mm": "-", "Lower 1 mm": ".", "Raise": "+"},
}


class CalibratePanel:
    """Shows the controls that answer the present prompt."""

    def __init__(self, context: Context) -> None:
        self._context, self._cancelled = context, threading.Event()
        self._prompt = Prompt()
        self._sheet = b""
        gui = context.server.gui
        self._card, self._advice = Card(gui, INTRODUCTION), Card(gui)
        # The controls that belong to each kind of prompt; there is none before the start.
        self._controls: dict[str, list[Any]] = {
            "": self._add_start(),
            Prompt.SHEET: self._add_sheet(),
            Prompt.TOUCH: self._add_touch(),
        }
        self._continue = self._add_answer("Continue the earlier run", "continue")
        self._keep = self._add_answer("End with the result so far", "keep")
        context.overlays.on_tap = self._on_tap
        self._photo_folder = gui.add_folder(None)
        self._photo_controls: list[Any] = []
        self._cancel = gui.add_button("Cancel the calibration", color="gray", icon=viser.Icon.X)
        self._cancel.on_click(lambda _: self._cancelled.set())

    def update(self) -> None:
        prompt = self._prompt
        for kind, controls in self._controls.items():
            for control in controls:
                control.visible = kind == prompt.kind
        # viser cannot hide an upload button, so it is there only while it is needed.
        if prompt.kind == Prompt.PHOTO and not self._photo_controls:
            with self._photo_folder:
                self._photo_controls = self._add_photo()
        while prompt.kind != Prompt.PHOTO and self._photo_controls:
            self._photo_controls.pop().remove()
        self._continue.visible = prompt.kind == Prompt.SHEET and bool(prompt.advice)
        self._ready.label = ANEW if self._continue.visible else READY
        self._keep.visible = self._continue.visible or prompt.kind == Prompt.PHOTO
        self._cancel.visible = self._context.calibrating
        self._context.overlays.cross = tuple(prompt.cross) if prompt.kind == Prompt.TOUCH else None

    def _add_start(self) -> list[Any]:
        gui, handler = self._context.server.gui, self._context.notice.handler
        self._arm = gui.add_dropdown("Arm", (DEFAULT, *ARMS))
        self._paper = gui.add_dropdown("Paper", (DEFAULT, *PAPER_SIZES))
        full = gui.add_button("Start the calibration", icon=viser.Icon.TARGET)
        full.on_click(handler("Could not calibrate", lambda: self._run(quick=False)))
        quick = gui.add_button("Only find the paper again", color="gray")
        quick.on_click(handler("Could not find the paper", lambda: self._run(quick=True)))
        return [self._arm, self._paper, full, quick]

    def _add_sheet(self) -> list[Any]:
        gui = self._context.server.gui
        download = gui.add_button("Download the sheet", color="dark", icon=viser.Icon.DOWNLOAD)
        download.on_click(self._send_sheet)
        self._ready = self._add_answer(READY, Answer.READY)
        return [download, self._ready]

    def _add_touch(self) -> list[Any]:
        rows = [self._add_jogs(label, keys) for label, keys in JOGS.items()]
        return [*rows, self._add_answer("The tip touches the paper", Answer.TOUCH)]

    def _add_photo(self) -> list[Any]:
        upload = self._context.server.gui.add_upload_button(
            "Upload a photo", icon=viser.Icon.CAMERA, mime_type="image/*,.heic"
        )

        def send() -> None:
            self._answer(Answer.PHOTO, photo=upload.value.content)

        upload.on_upload(self._context.notice.handler("Cannot use this photo", send))
        return [upload, self._add_answer("Use pib's camera", Answer.CAMERA)]

    def _add_answer(self, label: str, kind: str) -> viser.GuiButtonHandle:
        button = self._context.server.gui.add_button(label)
        button.on_click(self._context.notice.handler("Not accepted", lambda: self._answer(kind)))
        return button

    def _add_jogs(self, label: str, keys: dict[str, str]) -> viser.GuiButtonGroupHandle:
        buttons = self._context.server.gui.add_button_group(label, tuple(keys))

        def jog() -> None:
            self._answer(Answer.JOG, jog=KEYS[keys[buttons.value]])

        buttons.on_click(self._context.notice.handler("Cannot move the pen", jog))
        return buttons

    def _on_tap(self, tip: Array) -> None:
        way = self._prompt.cross - tip
        way *= LONGEST_JOG / max(LONGEST_JOG, *np.abs(way))
        with self._context.notice.on_failure("Cannot move the pen"):
            self._answer(Answer.JOG, jog=[*way.clip(-LONGEST_JOG, LONGEST_JOG).tolist(), 0.0])

    def _answer(self, kind: str, **fields: Any) -> None:
        self._context.client.answer_calibration(self._prompt.number, kind, **fields)

    def _send_sheet(self, event: viser.GuiEvent[viser.GuiButtonHandle]) -> None:
        if event.client:
            event.client.send_file_download("pib-sheet.pdf", self._sheet, save_immediately=True)

    def _run(self, quick: bool) -> None:
        context = self._context
        context.check_free()
        context.motions.cancel()
        context.calibrating, context.overlays.preview = True, None
        self._cancelled.clear()
        self._show_prompt(Prompt(kind=Prompt.WAIT))
        try:
            result = context.client.run(
                "calibrate",
                lambda feedback: self._show_prompt(feedback.prompt),
                self._cancelled.is_set,
                arm=chosen(self._arm),
                paper=chosen(self._paper),
                quick=quick,
            )
        finally:
            context.calibrating, self._prompt = False, Prompt()
            self._card.show(text=INTRODUCTION, tone="hint")
            self._advice.show()
        self._card.show("Calibrated", sentence(result.message), "good", png=bytes(result.picture))

    def _show_prompt(self, prompt: Prompt) -> None:
        if self._context.calibrating:  # Feedback may trail the result.
            self._prompt, self._sheet = prompt, bytes(prompt.sheet_pdf) or self._sheet
            text = sentence(prompt.text) + (f" {TAP}" if prompt.kind == Prompt.TOUCH else "")
            self._card.show(TITLES.get(prompt.kind, ""), text)
            self._advice.show(text=sentence(prompt.advice), tone="warning")
