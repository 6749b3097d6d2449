"""Portraits and other photos without their background, from scikit-image's public photos."""

import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
import shapely

from pib_core.errors import InputError
from pib_core.strokes import densify
from pib_sketch import image_to_sketch
from pib_sketch.raster.photo import LAYERS

pytest.importorskip("tflite")
data = pytest.importorskip("skimage.data")

# Model-labelled, in the photo of the astronaut.
PUPILS = [(204, 101), (247, 104)]
FEATURES = [*PUPILS, (225, 133), (203, 140), (244, 143), (223, 143), (222, 177)]
CHEEKS_AND_FOREHEAD = [(195, 120), (254, 124), (226, 82)]
PERSON = shapely.Polygon(
    [(165, 125), (148, 85), (165, 35), (215, 8), (270, 14), (305, 60), (304, 115), (280, 150),
     (310, 180), (380, 250), (60, 250), (90, 170), (150, 148)]
)  # fmt: skip


def ink_of(sketch, side=512):
    return densify([stroke * side for stroke in sketch.strokes], 0.5)


def gaps(ink, places):
    return np.array([np.hypot(*(ink - place).T).min() for place in places])


def backlit():
    photo = data.astronaut().astype(float)
    inside = cv2.fillPoly(np.zeros((512, 512)), [np.int32(PERSON.exterior.coords)], 1)
    inside = cv2.GaussianBlur(inside, (0, 0), 3)[..., None]
    return np.uint8(inside * photo * 0.25 + (1 - inside) * 245)


@pytest.mark.parametrize(
    ("photo", "minutes"),
    [(data.astronaut, 3), (backlit, 3), (lambda: data.astronaut()[..., 1], 8)],
    ids=["plain", "backlit", "grey"],
)
def test_a_photo_of_a_face_becomes_a_portrait(photo, minutes):
    sketch = image_to_sketch(photo(), time_budget=60 * minutes)
    ink = ink_of(sketch)
    assert gaps(ink, FEATURES).max() < 3
    assert np.mean(~shapely.contains_xy(PERSON.buffer(3), ink)) < 0.05
    assert ink[:, 1].max() < 230 and not sketch.warnings
    if minutes == 3:
        assert gaps(ink, CHEEKS_AND_FOREHEAD).min() > 2.5


def test_glasses_are_drawn_only_on_a_face_that_wears_them():
    photo = cv2.resize(data.astronaut()[:256, 100:356], (768, 768), interpolation=cv2.INTER_CUBIC)
    lower_rims = [((x - 100) * 3, (y + 14) * 3) for x, y in PUPILS]
    assert gaps(ink_of(image_to_sketch(photo, time_budget=180), 768), lower_rims).min() > 6
    for x, y in lower_rims:
        cv2.ellipse(photo, (x, y - 38), (54, 38), 4, 0, 360, (40, 30, 30), 7, cv2.LINE_AA)
    cv2.line(photo, (365, 300), (388, 302), (40, 30, 30), 7, cv2.LINE_AA)
    assert gaps(ink_of(image_to_sketch(photo, time_budget=180), 768), lower_rims).max() < 4


def test_two_sitters_are_both_drawn():
    half = data.astronaut()[:300, 80:336]
    ink = ink_of(image_to_sketch(np.hstack([half, half[:, ::-1]]), time_budget=300))
    pupils = np.subtract(PUPILS, (80, 0))
    assert gaps(ink, [*pupils, *(pupils * (-1, 1) + (512, 0))]).max() < 3


def test_another_photo_keeps_its_subject_with_tone_and_style_photo_keeps_all():
    photo, shelves = data.stereo_motorcycle()[0], shapely.box(0, 0, 330, 110)
    subject, whole = (image_to_sketch(photo, style=style) for style in ("auto", "photo"))
    assert subject.warnings == ("the background is left out; --style photo keeps it",)
    assert not shapely.contains_xy(shelves, ink_of(subject, 741)).any()
    assert shapely.contains_xy(shelves, ink_of(whole, 741)).any()
    hurried = image_to_sketch(photo, time_budget=180).strokes
    steps = np.concatenate([np.diff(stroke, axis=0) for stroke in hurried]) @ [1, 1j]
    is_hatching = np.abs(np.sin(np.angle(steps) - LAYERS[-1][2])) < 1e-3
    assert np.abs(steps[is_hatching]).sum() > 0.1 * np.abs(steps).sum()


@pytest.mark.parametrize(
    ("photo", "words"),
    [(data.coffee, "no face is seen"), (lambda: data.astronaut() // 30, "light")],
)
def test_a_portrait_needs_a_face_and_light(photo, words):
    with pytest.raises(InputError, match=words):
        image_to_sketch(photo(), style="portrait")


def test_without_models_a_photo_is_drawn_whole_and_line_art_does_not_ask_for_them(tmp_path):
    program = """if True:
        import sys, numpy, pib_core, pib_sketch, skimage.data
        pib_sketch.image_to_sketch(255 - 255 * numpy.eye(300, dtype="uint8"))
        assert not [name for name in sys.modules if name.startswith(("onnx", "pib_vision."))]
        print(*pib_sketch.image_to_sketch(skimage.data.astronaut(), time_budget=60).warnings)
        sys.modules["tflite"] = None
        try:
            pib_sketch.image_to_sketch(skimage.data.astronaut(), style="portrait")
        except pib_core.UnavailableError as error:
            print(error)
    """
    variables = {**os.environ, "PIB_MODELS": str(tmp_path)}
    told = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    assert "the photo is drawn whole" in told and "`pib models --download-vision FOLDER`" in told
    assert "pip install '.[vision]'" in told
