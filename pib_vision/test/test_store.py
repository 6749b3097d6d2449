"""Fetching a model, from a server of our own on loopback."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pib_core.errors import UnavailableError
from pib_vision.models import store

WEIGHTS = bytes(range(256)) * 4000


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def served(tmp_path):
    (tmp_path / "hub").mkdir()
    return tmp_path / "hub" / "weights"


@pytest.fixture
def model(served, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("PIB_MODELS", raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=served.parent)) as hub:
        threading.Thread(target=hub.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{hub.server_port}/weights"
        model = store.ModelFile(
            "m.bin", "tests", 1, hashlib.sha256(WEIGHTS).hexdigest(), lambda: url
        )
        monkeypatch.setattr(store, "NEEDS", {"faces": (model,)})
        yield model
        hub.shutdown()


def test_a_model_is_fetched_once_with_progress_and_again_if_it_is_damaged(model, served, capsys):
    served.write_bytes(WEIGHTS)
    assert not store.has_models()
    assert store.content_of(model) == WEIGHTS and store.has_models()
    assert "the model for tests, 1 MB: 100 %" in capsys.readouterr().err
    assert store.content_of(model) == WEIGHTS and not capsys.readouterr().err
    (store.models_folder() / "m.bin").write_bytes(WEIGHTS[:-1])
    assert store.content_of(model) == WEIGHTS


def test_nothing_but_the_pinned_file_is_kept(model, served):
    with pytest.raises(UnavailableError, match=r"cannot download .* --download-vision FOLDER`"):
        store.content_of(model)
    served.write_text("<html>Please log in</html>")
    with pytest.raises(UnavailableError, match="login page"):
        store.content_of(model)
    assert not store.has_models()


def test_a_chosen_folder_is_only_read(model, served, tmp_path, monkeypatch):
    served.write_bytes(WEIGHTS)
    monkeypatch.setenv("PIB_MODELS", str(tmp_path / "stick"))
    with pytest.raises(UnavailableError, match=r"m\.bin, is missing or damaged in .*stick"):
        store.content_of(model)
    store.fetch_models(folder=tmp_path / "stick")
    served.unlink()
    assert store.content_of(model) == WEIGHTS
