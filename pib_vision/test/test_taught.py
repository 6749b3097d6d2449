"""Teaching and forgetting."""

import json

import numpy as np
import pytest

from pib_core.errors import InputError
from pib_vision import find, forget, learn, taught_names

pytest.importorskip("tflite")
data = pytest.importorskip("skimage.data")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return tmp_path / "pib" / "taught"


def test_a_thing_is_found_in_another_view_among_others_until_it_is_forgotten(folder):
    left, right, _ = data.stereo_motorcycle()
    assert learn("../Rotes Mofa", [left]).parent == folder
    others = np.hstack([data.coffee(), data.astronaut()[:400]])
    assert not find(others, "taught")
    scene = np.pad(others, ((0, 250), (0, 0), (0, 0)), constant_values=120)
    scene[400:, 500:871] = right[::2, ::-2]
    (found,) = find(scene, "taught")
    assert found.label == "../Rotes Mofa"
    assert np.add(found.box[:2], np.divide(found.box[2:], 2)) == pytest.approx((670, 520), abs=40)
    forget("../rotes mofa")
    assert not find(scene, "taught") and not list(folder.iterdir())


def test_a_person_is_stored_only_on_request_and_without_the_photo(folder):
    with pytest.raises(InputError, match="picture 1: this shows a person"):
        learn("Eileen", [data.astronaut()])
    with pytest.raises(InputError, match="picture 2: no faces"):
        learn("Eileen", [data.astronaut(), data.coffee()], person=True)
    assert taught_names() == []
    document = json.loads(learn("Eileen", [data.astronaut()], person=True).read_text())
    assert (np.shape(document["views"]), document["parts"]) == ((1, 384), [])
    assert [each.label for each in find(data.astronaut()[:, ::-1] // 2, "taught")] == ["Eileen"]
    assert not find(data.camera(), "taught")
    with pytest.raises(InputError, match="is a person already"):
        learn("eileen", [data.coffee()])


def test_mistakes_are_named_and_a_damaged_file_can_be_forgotten(folder):
    with pytest.raises(InputError, match="will not do as a name"):
        learn(" ", [data.coffee()])
    with pytest.raises(InputError, match="has not learned 'mug'"):
        forget("mug")
    folder.mkdir(parents=True)
    (folder / "mug.json").write_text('{"format": "pib-taught", "version": 2}')
    with pytest.raises(InputError, match=r"mug\.json.*update pib-ros"):
        find(data.coffee(), "taught")
    for name in (None, ""):
        nameless = {"version": 1, "name": name, "person": True, "views": [[0.0] * 384]}
        (folder / "mug.json").write_text(json.dumps({"format": "pib-taught", **nameless}))
        with pytest.raises(InputError, match=r"mug\.json: the name must be a text"):
            taught_names()
    forget("mug")
    assert taught_names() == []
