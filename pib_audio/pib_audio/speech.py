"""Text to sound with Piper, piece by piece, and the download of its voices on first use."""

import http
import json
import os
import re
import threading
import urllib.error
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from pib_audio.playback import Piece
from pib_audio.settings import MAX_CHARACTERS, SpeechSettings
from pib_audio.sound import Sound
from pib_core.downloads import DOWNLOAD_ERRORS, HUB, download, hub_url
from pib_core.errors import InputError, UnavailableError, import_extra
from pib_core.files import user_folder, write_whole
from pib_core.inference import inference_session

# A piece's synthesis takes time and memory by its length. The first is short so that sound comes
# soon, and each may be longer by the factor that synthesis outruns playback.
FIRST_PHONEMES, GROWTH_FACTOR, MAX_PHONEMES = 40, 3, 360
CLAUSE_ENDS = (",", ";", ":")
SENTENCE_PAUSE = 0.2  # s
PEAK = 0.9  # of full scale; resampling overshoots a little

REPOSITORY = "rhasspy/piper-voices"
VOICE_NAME = re.compile(r"(?P<locale>(?P<lang>[a-z]{2,3})_[A-Z]{2})-(?P<who>\w+)-(?P<quality>\w+)")


def clean_text(text: str) -> str:
    """Return the text on one line, without control characters. Raise InputError if too long."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"the text has {len(text)} characters, over the limit of {MAX_CHARACTERS}; "
            "say it in parts"
        )
    kept = "".join(letter for letter in text if letter.isprintable() or letter.isspace())
    return " ".join(kept.split())


def split_phrases(sentences: Sequence[list[str]], limit: int) -> Iterator[tuple[list[str], bool]]:
    """Yield the phonemes to synthesise together, and whether they begin a sentence."""
    for sentence in sentences:
        rest = sentence
        while rest:
            cut = _cut(rest, limit)
            yield rest[:cut], rest is sentence
            rest, limit = rest[cut:], min(limit * GROWTH_FACTOR, MAX_PHONEMES)


def _cut(phonemes: list[str], limit: int) -> int:
    """Return how many phonemes to take: all, or else up to a clause's end, or else a word's."""
    if len(phonemes) <= limit:
        return len(phonemes)
    limit = min(limit, len(phonemes) * 2 // 3)  # A lone last word would sound odd.
    words = [end for end in range(limit // 4, limit + 1) if phonemes[end - 1] == " "]
    clauses = [end for end in words if phonemes[end - 2] in CLAUSE_ENDS]
    return (clauses or words or [limit])[-1]


class Synthesiser:
    """Keeps the last voice loaded."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._loaded: dict[Path, Any] = {}

    @property
    def busy(self) -> bool:
        """Whether a voice is loading or a phrase is being made, which an exit must wait for."""
        return self._lock.locked()

    def pieces(
        self,
        text: str,
        settings: SpeechSettings,
        on_download: Callable[[float], None],
        low_latency: bool,
    ) -> Iterator[Piece]:
        """Yield the spoken text. Without `low_latency`, even a long first sentence stays whole."""
        if not text:
            return
        voice = self._voice(settings.voice, on_download)
        options = import_extra("piper", "speech").SynthesisConfig(
            length_scale=voice.config.length_scale / settings.speed
        )
        # Piper would take what stands in [[double brackets]] for phonemes.
        sentences = voice.phonemize(re.sub(r"\[+", "[", text))
        rate, done = voice.config.sample_rate, 0
        limit = FIRST_PHONEMES if low_latency else MAX_PHONEMES
        for phonemes, is_new in split_phrases(sentences, limit):
            with self._lock:
                samples = voice.phoneme_ids_to_audio(voice.phonemes_to_ids(phonemes), options)
            samples *= PEAK / max(np.abs(samples).max(), 0.01)
            pause = round(SENTENCE_PAUSE / settings.speed * rate) if is_new and done else 0
            done += len(phonemes)
            sound = Sound(np.pad(samples, (pause, 0))[:, None], rate)
            yield Piece(sound, done / sum(map(len, sentences)))

    def _voice(self, voice: str, on_download: Callable[[float], None]) -> Any:
        model = model_path(voice)
        if self._load(model):
            return self._loaded[model]
        if not VOICE_NAME.fullmatch(voice):
            raise InputError(
                f"{model} is not a whole Piper voice; download it again, "
                f"with {model.name}.json beside it"
            )
        _download(voice, on_download)  # also in place of a damaged one
        if not self._load(model):
            raise UnavailableError(
                f"what was downloaded as {voice} is not a Piper voice; "
                "log in to the network if it asks for that, and try again"
            )
        return self._loaded[model]

    def _load(self, model: Path) -> bool:
        with self._lock:
            if model not in self._loaded and (voice := _read_voice(model)):
                self._loaded = {model: voice}
            return model in self._loaded


def _read_voice(model: Path) -> Any:
    """Return the PiperVoice, or None if its files are missing or damaged."""
    piper = import_extra("piper", "speech")
    try:
        config = piper.PiperConfig.from_dict(json.loads(Path(f"{model}.json").read_bytes()))
        session = inference_session(str(model), "speech")
    except Exception:  # The runtime's errors have no base class of their own.
        return None
    return piper.PiperVoice(session=session, config=config, download_dir=model.parent)


def model_path(voice: str) -> Path:
    """Return where a voice's model lies, or will. Raise InputError if it is no name or file."""
    if VOICE_NAME.fullmatch(voice):
        return user_folder("cache") / "voices" / f"{voice}.onnx"
    path = os.path.expanduser(voice)
    if not os.path.isfile(path):
        raise InputError(
            f"{voice} is neither a voice's name, such as en_US-ljspeech-medium, nor an .onnx "
            f"file; the names are listed at {HUB}/{REPOSITORY}"
        )
    return Path(path.removesuffix(".json"))


def _download(name: str, on_progress: Callable[[float], None]) -> None:
    """Fetch a voice, whole or not at all. `on_progress` gets 0 to 1, and may raise to stop it."""
    file = quote(VOICE_NAME.sub(r"\g<lang>/\g<locale>/\g<who>/\g<quality>/\g<0>", name))
    url, model = hub_url(REPOSITORY, "main", f"{file}.onnx"), model_path(name)
    on_progress(0.0)
    try:
        config = download(f"{url}.json", lambda _: None)
        weights = download(url, on_progress)
    except DOWNLOAD_ERRORS as error:
        if isinstance(error, urllib.error.HTTPError) and error.code == http.HTTPStatus.NOT_FOUND:
            raise InputError(f"there is no voice {name}; see {HUB}/{REPOSITORY}") from None
        raise UnavailableError(
            f"cannot download the voice {name} ({getattr(error, 'reason', error)}); connect to "
            f"the internet and try again, or copy {name}.onnx and its .json into {model.parent}"
        ) from None
    write_whole(f"{model}.json", config)
    write_whole(model, weights)
