import http.server
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from pib_audio.settings import SpeechSettings
from pib_audio.speech import (
    FIRST_PHONEMES,
    MAX_PHONEMES,
    Synthesiser,
    clean_text,
    model_path,
    split_phrases,
)
from pib_core.errors import CancelledError, InputError, UnavailableError

VOICE = SpeechSettings().voice


def say(synthesiser, text, on_download=lambda progress: None, **settings):
    pieces = synthesiser.pieces(clean_text(text), SpeechSettings(**settings), on_download, True)
    return [piece.sound for piece in pieces]


def length(sounds):
    return sum(sound.duration for sound in sounds)


@pytest.fixture(scope="module")
def synthesiser():
    """It has the real default voice, which is downloaded once into the user's cache."""
    pytest.importorskip("piper")
    pytest.importorskip("onnxruntime").set_seed(0)  # Piper never says a thing the same way twice.
    synthesiser = Synthesiser()
    say(synthesiser, "Hi")
    return synthesiser


@pytest.fixture
def model(synthesiser):
    return model_path(VOICE)


@pytest.fixture
def hub(model, tmp_path, monkeypatch):
    """Serves the default voice on loopback to an empty cache, cut off after `hub.limit` bytes."""
    folder = "/rhasspy/piper-voices/resolve/main/en/en_US/ljspeech/medium/"
    files = {folder + file.name: file for file in (model, Path(f"{model}.json"))}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in files:
                return self.send_error(404)
            content = files[self.path].read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            return self.wfile.write(content[: server.limit])

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.limit = None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        yield server
        server.shutdown()


def test_every_sentence_is_heard_as_a_voice(synthesiser):
    sounds = say(synthesiser, "We are all here. May I draw a lion?\nNow we are done!")
    assert len(sounds) == 3
    for sound in sounds:
        samples = sound.frames.ravel()
        assert 0.6 < sound.duration < 2.5 and 0.5 < np.abs(samples).max() < 1
        loudest = np.convolve(samples**2, np.ones(1024), "valid").argmax()
        vowel = samples[loudest : loudest + 1024]
        likeness = np.correlate(vowel, vowel, "full")[1023:] / (vowel @ vowel)
        assert likeness[sound.rate // 400 : sound.rate // 100].max() > 0.4  # It has a pitch.


@pytest.mark.parametrize("text", ["", " \n", "...", "\0"])
def test_text_without_words_is_silence(synthesiser, text):
    assert length(say(synthesiser, text)) == 0


def test_speed_changes_the_length(synthesiser):
    slow, fast = (length(say(synthesiser, "I draw a lion.", speed=speed)) for speed in (0.5, 2))
    assert slow > 1.7 * fast


def test_a_long_sentence_starts_with_a_short_phrase_and_loses_nothing():
    sentence = list("well then, my dear, " + "on and " * 300 + "x" * 900)
    cut = [phonemes for phonemes, _ in split_phrases([sentence], FIRST_PHONEMES)]
    assert "".join(cut[0]) == "well then, my dear, " and cut[1][-1] == " "
    assert max(map(len, cut)) <= MAX_PHONEMES
    assert "".join(map("".join, cut)) == "".join(sentence)


def test_a_voice_is_given_by_path_and_half_of_one_is_named(synthesiser, model, tmp_path):
    assert length(say(synthesiser, "Hi", voice=f"{model}.json")) > 0.1
    shutil.copy(f"{model}.json", tmp_path / "half.onnx.json")
    (tmp_path / "half.onnx").write_bytes(model.read_bytes()[: 10**6])
    with pytest.raises(InputError, match="not a whole Piper voice; download it again"):
        say(Synthesiser(), "Hi", voice=str(tmp_path / "half.onnx"))


def test_a_broken_download_leaves_nothing_and_says_what_to_do(hub, tmp_path):
    hub.limit = 10**6
    with pytest.raises(UnavailableError, match=r"broke off.*try again"):
        say(Synthesiser(), "Hi")
    assert not list(tmp_path.iterdir())


def test_a_download_can_be_cancelled(hub, tmp_path):
    def cancel(progress):
        if progress:
            raise CancelledError("cancelled")

    hub.limit = 10**6
    with pytest.raises(CancelledError):
        say(Synthesiser(), "Hi", cancel)
    assert not list(tmp_path.iterdir())


def test_half_a_voice_is_fetched_anew_and_then_works_offline(hub, model):
    half, progress = model_path(VOICE), []
    half.parent.mkdir(parents=True)
    half.write_bytes(model.read_bytes()[: 10**6])
    shutil.copy(f"{model}.json", half.parent)
    assert length(say(Synthesiser(), "Hi", progress.append)) > 0.1
    assert progress == sorted(progress) and (progress[0], progress[-1]) == (0, 1)
    hub.limit = 0
    assert length(say(Synthesiser(), "Hi")) > 0.1


def test_an_unknown_voice_and_a_missing_network_are_told_apart(hub):
    with pytest.raises(InputError, match="there is no voice en_US-nobody-low"):
        say(Synthesiser(), "Hi", voice="en_US-nobody-low")
    hub.shutdown()
    hub.server_close()
    with pytest.raises(UnavailableError, match="connect to the internet"):
        say(Synthesiser(), "Hi")
