"""pib record"""

import argparse
from typing import Any

from pib_audio.settings import RecordingSettings
from pib_client.cli.audio import add_common, check_wav_path, goal_fields, list_devices, save_wav
from pib_client.cli.connection import connect
from pib_client.cli.flags import add_settings
from pib_client.cli.terminal import ProgressLine, warn
from pib_core.errors import CancelledError, InputError

METER_WIDTH = 20  # characters at full scale


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration", type=float, default=0.0, metavar="S", help="By default until Ctrl-C"
    )
    add_settings(parser, RecordingSettings, "recording")
    add_common(parser, "The file to write")


def run(options: argparse.Namespace) -> None:
    from pib_core.ros.calling import checked

    if options.list_devices:
        list_devices(options)
        return
    if options.file is None:
        raise InputError("the recording needs a file; give -o FILE.wav")
    check_wav_path(options.file)
    result = _record(options)
    if len(result.samples):  # What came before a failure is kept.
        save_wav(options.file, result)
        if result.error == CancelledError.kind:
            return
    warn(filter(None, [checked(result).message]))


def _record(options: argparse.Namespace) -> Any:
    from pib_interfaces.action import RecordAudio

    fields = goal_fields(options, RecordingSettings)

    def show(feedback: Any) -> None:
        if feedback.duration:
            meter = "#" * round(feedback.level * METER_WIDTH)
            line.show("Recording; Ctrl-C ends it:", f"{feedback.duration:.1f} s {meter}")

    with connect(options, "audio") as session, ProgressLine() as line:
        action = session.action(RecordAudio, "record_audio")
        goal = action.start(show, duration=options.duration, **fields)
        try:
            return goal.wait()
        except KeyboardInterrupt:
            goal.cancel()
            return goal.wait()
