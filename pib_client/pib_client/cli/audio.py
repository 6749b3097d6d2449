"""pib say, play and record"""

import argparse
import os
from pathlib import Path
from typing import Any

from pib_audio.settings import PlaybackSettings, RecordingSettings, SpeechSettings
from pib_bringup import SystemSettings
from pib_client.cli.connection import add_attach, add_settings, connect, given_settings
from pib_client.cli.terminal import ProgressLine, warn
from pib_core.errors import CancelledError, InputError
from pib_core.files import read_bytes, write_whole
from pib_core.settings import Settings

STAGES = {"queued": "Waiting", "downloading": "Downloading the voice", "playing": "Playing"}
METER_WIDTH = 20  # characters at full scale


def _add_common(parser: argparse.ArgumentParser, file_help: str) -> None:
    parser.add_argument("-o", "--output", dest="file", metavar="FILE.wav", help=file_help)
    parser.add_argument("--list-devices", action="store_true", help="Name the sound devices")
    title = "which robot (by default none)"
    add_settings(parser, SystemSettings, title, only=("robot", "params_file"))
    add_attach(parser)


def _add_playback(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, PlaybackSettings, "playback")
    _add_common(parser, "Write the sound to a file instead")


def _goal_fields(options: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """Return the flags that were given, checked, by their names in a goal."""
    given = given_settings(options, settings)
    settings().changed(given)
    return {
        "device" if name in ("speaker", "microphone") else name: value
        for name, value in given.items()
    }


def _list_devices(options: argparse.Namespace) -> None:
    with connect(options, "audio") as session:
        found = session.service("list_audio_devices").call()
    for title, names in (("Speakers", found.speakers), ("Microphones", found.microphones)):
        print(f"{title}:", *(names or ["(none)"]), sep="\n  ")


def _check_wav_path(path: str) -> None:
    """Fail before anything is recorded that could not be kept."""
    if not path.lower().endswith(".wav"):
        raise InputError(f"cannot write {path}: sound is saved as WAV; end the name with .wav")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    folder = next(parent for parent in target.parents if os.path.exists(parent))
    if os.path.isdir(target) or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: no file can be made there; choose another place")


def _save_wav(path: str, result: Any) -> None:
    from pib_audio import wav_bytes

    write_whole(path, wav_bytes(result.samples, result.sample_rate))
    print(f"Wrote {len(result.samples) / result.sample_rate:.1f} s to {path}")


def _run_playback(options: argparse.Namespace, name: str, **fields: Any) -> None:
    """Send a goal of Speak or PlayAudio with the playback flags, and see it through."""
    fields.update(_goal_fields(options, PlaybackSettings))
    if options.file is not None:
        _check_wav_path(options.file)
        if fields.setdefault("output", "file") != "file":
            raise InputError("-o writes a file instead of playing; leave out -o or --to")
    elif fields.get("output") == "file":
        raise InputError("--to file needs the file's name; give -o FILE.wav")

    def show(feedback: Any) -> None:
        if options.file is None or feedback.state != "playing":
            line.show(STAGES[feedback.state], f"{feedback.progress:.0%}")

    with connect(options, "audio") as session, ProgressLine() as line:
        result = session.run(name, show, **fields)
    warn(filter(None, [result.message]))
    if options.file is not None:
        _save_wav(options.file, result)


def add_say(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="TEXT", help="What to say")
    add_settings(parser, SpeechSettings, "speech", only=("voice", "speed"))
    _add_playback(parser)


def say(options: argparse.Namespace) -> None:
    if options.list_devices:
        _list_devices(options)
        return
    if not options.words:
        raise InputError('there is no text; give one, as in: pib say "Hello"')
    fields = _goal_fields(options, SpeechSettings)
    if os.path.isfile(fields.get("voice", "")):
        fields["voice"] = os.path.abspath(fields["voice"])
    text = " ".join(options.words).encode(errors="ignore").decode()
    _run_playback(options, "speak", text=text, **fields)


def add_play(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sound", nargs="?", metavar="SOUND", help="A WAV, FLAC, OGG or MP3 file")
    _add_playback(parser)


def play(options: argparse.Namespace) -> None:
    from pib_core.ros.messages import packed_bytes, sendable

    if options.list_devices:
        _list_devices(options)
        return
    if options.sound is None:
        raise InputError("there is nothing to play; give a WAV, FLAC, OGG or MP3 file")
    if not (data := read_bytes(options.sound)):
        raise InputError(f"{options.sound} is empty; give a WAV, FLAC, OGG or MP3 file")
    _run_playback(options, "play_audio", path=sendable(options.sound), data=packed_bytes(data))


def add_record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration", type=float, default=0.0, metavar="S", help="By default until Ctrl-C"
    )
    add_settings(parser, RecordingSettings, "recording")
    _add_common(parser, "The file to write")


def record(options: argparse.Namespace) -> None:
    from pib_core.ros.transport import checked

    if options.list_devices:
        _list_devices(options)
        return
    if options.file is None:
        raise InputError("the recording needs a file; give -o FILE.wav")
    _check_wav_path(options.file)
    result = _record(options)
    if len(result.samples):  # What came before a failure is kept.
        _save_wav(options.file, result)
        if result.error == CancelledError.kind:
            return
    warn(filter(None, [checked(result).message]))


def _record(options: argparse.Namespace) -> Any:
    fields = _goal_fields(options, RecordingSettings)

    def show(feedback: Any) -> None:
        if feedback.duration:
            meter = "#" * round(feedback.level * METER_WIDTH)
            line.show("Recording; Ctrl-C ends it:", f"{feedback.duration:.1f} s {meter}")

    with connect(options, "audio") as session, ProgressLine() as line:
        action = session.action("record_audio")
        goal = action.start(show, duration=options.duration, **fields)
        try:
            return goal.wait()
        except KeyboardInterrupt:
            goal.cancel()
            return goal.wait()
