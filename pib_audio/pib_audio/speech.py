"""Text to sound with Piper, piece by piece, so that playback can start early."""

import json
import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pib_audio import voices
from pib_audio.playback import Piece
from pib_audio.settings import MAX_CHARACTERS, SpeechSettings
from pib_audio.sound import Sound
from pib_core.errors import InputError, UnavailableError, import_extra

# A piece's synthesis takes time and memory by its length. The first is short so that sound comes
# soon, and each may be longer by the factor that synthesis outruns playback.
FIRST_PHONEMES, GROWTH, MOST_PHONEMES = 40, 3, 360
CLAUSE_ENDS = (",", ";", ":")
SENTENCE_PAUSE = 0.2  # s
PEAK = 0.9  # of full scale; resampling overshoots a little
MOST_THREADS = 4
ONLY_FATAL_LOGS = 4


def speakable(text: str) -> str:
    """Return the text on one line and without control characters; refuse an over-long one."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"the text has {len(text)} characters, over the limit of {MAX_CHARACTERS}; "
            "say it in parts"
        )
    kept = "".join(letter for letter in text if letter.isprintable() or letter.isspace())
    return " ".join(kept.split())


def phrases(sentences: Sequence[list[str]], limit: int) -> Iterator[tuple[list[str], bool]]:
    """Yield the phonemes to synthesise together, and whether they begin a sentence."""
    for sentence in sentences:
        rest = sentence
        while rest:
            cut = _cut(rest, limit)
            yield rest[:cut], rest is sentence
            rest, limit = rest[cut:], min(limit * GROWTH, MOST_PHONEMES)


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
        return self._lock.locked()

    def pieces(
        self,
        text: str,
        settings: SpeechSettings,
        on_download: Callable[[float], None],
        start_soon: bool,
    ) -> Iterator[Piece]:
        """Yield the spoken text. Without `start_soon`, even a long first sentence stays whole."""
        if not text:
            return
        voice = self._voice(settings.voice, on_download)
        options = import_extra("piper", "speech").SynthesisConfig(
            length_scale=voice.config.length_scale / settings.speed
        )
        # Piper would take what stands in [[double brackets]] for phonemes.
        sentences = voice.phonemize(re.sub(r"\[+", "[", text))
        rate, done = voice.config.sample_rate, 0
        for phonemes, is_new in phrases(sentences, FIRST_PHONEMES if start_soon else MOST_PHONEMES):
            with self._lock:
                samples = voice.phoneme_ids_to_audio(voice.phonemes_to_ids(phonemes), options)
            samples *= PEAK / max(np.abs(samples).max(), 0.01)
            pause = round(SENTENCE_PAUSE / settings.speed * rate) if is_new and done else 0
            done += len(phonemes)
            sound = Sound(np.pad(samples, (pause, 0))[:, None], rate)
            yield Piece(sound, done / sum(map(len, sentences)))

    def _voice(self, voice: str, on_download: Callable[[float], None]) -> Any:
        model = voices.model_path(voice)
        if self._load(model):
            return self._loaded[model]
        if not voices.is_name(voice):
            raise InputError(
                f"{model} is not a whole Piper voice; download it again, "
                f"with {voices.config_path(model).name} beside it"
            )
        voices.download(voice, on_download)  # also in place of a damaged one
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
    piper, onnx = import_extra("piper", "speech"), import_extra("onnxruntime", "speech")
    options = onnx.SessionOptions()
    options.log_severity_level = ONLY_FATAL_LOGS
    # By default the runtime takes every core and spins on it, which a drawing would feel.
    options.intra_op_num_threads = min(len(os.sched_getaffinity(0)), MOST_THREADS)
    options.add_session_config_entry("session.force_spinning_stop", "1")
    try:
        config = piper.PiperConfig.from_dict(json.loads(voices.config_path(model).read_bytes()))
        session = onnx.InferenceSession(str(model), options, ["CPUExecutionProvider"])
    except Exception:  # The runtime's errors have no base class of their own.
        return None
    return piper.PiperVoice(session=session, config=config, download_dir=model.parent)
