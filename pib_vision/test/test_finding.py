"""The detectors, on scikit-image's public photos."""

import io
import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
import shapely
from PIL import Image
from scipy.spatial.transform import Rotation

from pib_core.camera import marker_image
from pib_core.errors import InputError
from pib_vision import Detection, annotated, find
from pib_vision.detections import overlaps
from pib_vision.faces import find_faces

pytest.importorskip("tflite")
data = pytest.importorskip("skimage.data")

# Model-labelled, in the photo of the astronaut.
FEATURES = {"right_eye": (204, 101), "left_eye": (247, 104), "nose": (225, 128)}


def overlap(box, other):
    return overlaps(np.array(box, float), np.array([other], float))[0]


def test_a_face_is_where_another_detector_finds_it_and_has_its_features():
    from skimage.feature import Cascade

    cascade = Cascade(data.lbp_frontal_face_cascade_filename())
    (theirs,) = cascade.detect_multi_scale(data.astronaut(), 1.2, 1, (60, 60), (123, 123))
    (face,) = find(data.astronaut(), "faces")
    assert overlap(face.box, [theirs[key] for key in ("c", "r", "width", "height")]) > 0.6
    for name, pixel in FEATURES.items():
        assert face.landmarks[name] == pytest.approx(pixel, abs=4)


def test_boxes_are_in_the_pixels_of_the_upright_and_unshrunk_picture():
    turned, exif = Image.fromarray(data.astronaut()[:400]).resize((3072, 2400)), Image.Exif()
    exif[0x0112] = 6
    turned.rotate(90, expand=True).save(file := io.BytesIO(), "JPEG", exif=exif)
    found = find(file.getvalue(), "faces")
    assert found.size == (3072, 2400)
    assert found[0].landmarks["nose"] == pytest.approx(np.multiply(FEATURES["nose"], 6), abs=24)


def test_small_faces_are_found_in_a_wide_frame_each_once():
    frame = np.full((720, 1280, 3), 128, np.uint8)
    for left in range(0, 1280, 256):
        frame[230:486, left : left + 256] = data.astronaut()[::2, ::2]
    lefts = sorted(face.box[0] for face in find(frame, "faces"))
    assert lefts == pytest.approx(88 + 256 * np.arange(5), abs=8)


def test_everyday_objects_are_named_in_a_scene_and_in_a_cut_out():
    found = find(data.coffee(), "faces, objects")
    assert {each.label for each in found} == {"cup", "spoon", "dining table"}
    assert overlap(found[0].box, (172, 18, 238, 270)) > 0.8
    both = np.hstack([data.chelsea(), data.coffee()[:300]])
    in_region = find(both, "objects", region=(451, 0, 600, 300))
    assert "cat" not in {each.label for each in in_region}
    cup = next(each for each in in_region if each.label == "cup")
    assert overlap(cup.box, (451 + 172, 18, 238, 270)) > 0.7


def test_equal_markers_are_all_found_and_a_function_is_a_detector_too():
    tile = np.pad(marker_image(7, 20), 40, constant_values=255)

    def own(rgb, min_confidence):
        return [Detection("corner", min_confidence, (0, 0, 5, 5))]

    found = find(np.hstack([tile, tile]), ["markers", own], min_confidence=0.4)
    assert [(each.label, each.confidence) for each in found] == [
        *[("marker 7", 1.0)] * 2,
        ("corner", 0.4),
    ]
    assert sorted(each.box for each in found)[2] == pytest.approx((240, 40, 120, 120), abs=1)
    document = json.loads(json.dumps(found.to_dict()))
    assert (document["format"], document["version"]) == ("pib-detections", 1)
    assert document["detections"][2] == {"label": "corner", "confidence": 0.4, "box": [0, 0, 5, 5]}
    assert annotated(np.hstack([tile, tile]), found).getpixel((100, 158)) != (0, 0, 0)


def test_a_dark_frame_is_told_from_an_empty_one():
    assert "turn on a light" in find(data.astronaut() // 20).warnings[0]
    for shape in ((1, 1), (3, 900), (480, 640)):
        found = find(np.full(shape, 200, np.uint8), "faces,markers")
        assert (len(found), found.warnings) == (0, ())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"detectors": "faces,cats"}, "no detector 'cats'"),
        ({"region": (600, 0, 50, 50)}, "holds none of the picture"),
        ({"region": (1, 2, 3)}, "region"),
        ({"min_confidence": 70}, "at most 1"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        find(data.astronaut(), **arguments)


@pytest.mark.skipif(int(cv2.__version__[0]) < 5, reason="older OpenCVs cannot read these models")
def test_our_translation_of_the_models_computes_what_opencv_s_does(tmp_path):
    import zipfile

    from pib_vision.models import mediapipe, store

    sizes = {mediapipe.NEAR_FACES: 128, mediapipe.FACE_MESH: 192}
    wheel = zipfile.ZipFile(io.BytesIO(store.content_of(store.MEDIAPIPE)))
    for name, size in (sizes | {mediapipe.IRIS: 64, mediapipe.PERSON: 256}).items():
        picture = cv2.resize(data.astronaut()[:256, 100:356], (size, size))[None] / np.float32(255)
        peer = cv2.dnn.readNetFromTFLite(
            wheel.extract(f"mediapipe/modules/{name}.tflite", tmp_path)
        )
        peer.setInput(picture.transpose(0, 3, 1, 2).copy())
        theirs = peer.forward(peer.getUnconnectedOutLayersNames())
        for ours, expected in zip(mediapipe.network(name)(picture), theirs, strict=True):
            assert np.allclose(ours.ravel(), expected.ravel(), atol=0.01), name


@pytest.mark.parametrize("turn", [-40, 40])
def test_the_outline_of_a_turned_face_holds_its_far_eye_and_cheek(turn):
    (face,) = find_faces(data.astronaut())
    turned = replace(face, mesh=Rotation.from_euler("y", turn, degrees=True).apply(face.mesh))
    outline = shapely.Polygon(turned.oval).buffer(0.03 * face.eye_distance)
    eyes_and_cheeks = turned.mesh[[33, 263, 50, 280, 117, 346], :2]
    assert shapely.contains_xy(outline, eyes_and_cheeks).all()
