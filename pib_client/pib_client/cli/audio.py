"""What `say`, `play` and `record` share."""

import argparse
import os
from pathlib import Path
from typing import Any

from pib_audio.settings import PlaybackSettings
from pib_bringup.nodes import SystemSettings
from pib_client.cli.connection import add_attach, connect
from pib_client.cli.flags import add_settings, given_settings
from pib_client.cli.terminal import ProgressLine, warn
from pib_core.errors import InputError
from pib_core.files import write_whole
from pib_core.settings import Settings

STAGES = {"queued": "Waiting", "downloading": "Downloading the voice", "playing": "Playing"}


def add_common(parser: argparse.ArgumentParser, file_help: str) -> None:
    parser.add_argument("-o", "--output", dest="file", metavar="FILE.wav", help=file_help)
    parser.add_argument("--list-devices", action="store_true", help="Name the sound devices")
    title = "which robot (by default none)"
    add_settings(parser, SystemSettings, title, only=("robot", "params_file"))
    add_attach(parser)


def add_playback(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, PlaybackSettings, "playback")
    add_common(parser, "Write the sound to a file instead")


def goal_fields(options: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """Return the flags that were given, checked, by their names in a goal."""
    given = given_settings(options, settings)
    settings().changed(given)
    return {
        "device" if name in ("speaker", "microphone") else name: value
        for name, value in given.items()
    }


def list_devices(options: argparse.Namespace) -> None:
    from pib_interfaces.srv import ListAudioDevices

    with connect(options, "audio") as session:
        found = session.service(ListAudioDevices, "list_audio_devices").call()
    for title, names in (("Speakers", found.speakers), ("Microphones", found.microphones)):
        print(f"{title}:", *(names or ["(none)"]), sep="\n  ")


def check_wav_path(path: str) -> None:
    """Fail before anything is recorded that could not be kept."""
    if not path.lower().endswith(".wav"):
        raise InputError(f"cannot write {path}: sound is saved as WAV; end the name with .wav")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    folder = next(parent for parent in target.parents if os.path.exists(parent))
    if os.path.isdir(target) or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: no file can be made there; choose another place")


def save_wav(path: str, result: Any) -> None:
    from pib_audio.sound import wav_bytes

    write_whole(path, wav_bytes(result.samples, result.sample_rate))
    print(f"Wrote {len(result.samples) / result.sample_rate:.1f} s to {path}")


def run_playback(options: argparse.Namespace, action_type: Any, name: str, **fields: Any) -> None:
    """Send a goal of Speak or PlayAudio with the playback flags, and see it through."""
    fields.update(goal_fields(options, PlaybackSettings))
    if options.file is not None:
        check_wav_path(options.file)
        if fields.setdefault("output", "file") != "file":
            raise InputError("-o writes a file instead of playing; leave out -o or --to")
    elif fields.get("output") == "file":
        raise InputError("--to file needs the file's name; give -o FILE.wav")

    def show(feedback: Any) -> None:
        if options.file is None or feedback.state != "playing":
            line.show(STAGES[feedback.state], f"{feedback.progress:.0%}")

    with connect(options, "audio") as session, ProgressLine() as line:
        result = session.action(action_type, name).start(show, **fields).result()
    warn(filter(None, [result.message]))
    if options.file is not None:
        save_wav(options.file, result)
