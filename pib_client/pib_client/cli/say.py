"""pib say"""

import argparse
import os

from pib_audio.settings import SpeechSettings
from pib_client.cli.audio import add_playback, goal_fields, list_devices, run_playback
from pib_client.cli.flags import add_settings
from pib_core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="TEXT", help="What to say")
    add_settings(parser, SpeechSettings, "speech", only=("voice", "speed"))
    add_playback(parser)


def run(options: argparse.Namespace) -> None:
    from pib_interfaces.action import Speak

    if options.list_devices:
        list_devices(options)
        return
    if not options.words:
        raise InputError('there is no text; give one, as in: pib say "Hello"')
    fields = goal_fields(options, SpeechSettings)
    if os.path.isfile(fields.get("voice", "")):
        fields["voice"] = os.path.abspath(fields["voice"])
    text = " ".join(options.words).encode(errors="ignore").decode()
    run_playback(options, Speak, "speak", text=text, **fields)
