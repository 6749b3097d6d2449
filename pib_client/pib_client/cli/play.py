"""pib play"""

import argparse
import array

from pib_client.cli.audio import add_playback, list_devices, run_playback
from pib_core.errors import InputError
from pib_core.files import read_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sound", nargs="?", metavar="SOUND", help="A WAV, FLAC, OGG or MP3 file")
    add_playback(parser)


def run(options: argparse.Namespace) -> None:
    from pib_interfaces.action import PlayAudio

    if options.list_devices:
        list_devices(options)
        return
    if options.sound is None:
        raise InputError("there is nothing to play; give a WAV, FLAC, OGG or MP3 file")
    if not (data := read_bytes(options.sound)):
        raise InputError(f"{options.sound} is empty; give a WAV, FLAC, OGG or MP3 file")
    name = options.sound.encode(errors="replace").decode()
    run_playback(options, PlayAudio, "play_audio", path=name, data=array.array("B", data))
