import numpy as np
import pytest

from pib_core.camera import IMAGE_SIZE, OPTICAL_FRAME, camera_matrix
from pib_core.model import pib_model
from pib_vision import Detection, Detections, objects_from

POSE = pib_model().pose(OPTICAL_FRAME, {"tilt_forward_motor": -0.78})
FOOT, RADIUS, HEIGHT = (0.35, -0.05, 0.62), 0.03, 0.07


def seen(label, **fields):
    turns = np.linspace(0, 2 * np.pi, 90)
    rims = [[RADIUS * np.cos(t), RADIUS * np.sin(t), z] for t in turns for z in (0, HEIGHT)]
    rays = (np.add(rims, FOOT) - POSE[:3, 3]) @ POSE[:3, :3] @ camera_matrix().T
    pixels = rays[:, :2] / rays[:, 2:] + 0.5
    box = (*pixels.min(axis=0), *np.ptp(pixels, axis=0))
    return Detection(label, 0.9, box, **{"place": FOOT, **fields})


def things_in(*detections):
    return objects_from(Detections(IMAGE_SIZE, detections), FOOT[2], POSE)


def test_a_thing_stands_on_the_board_and_fills_its_box():
    (bottle,) = things_in(seen("bottle"))
    assert (bottle.kind, bottle.serial, bottle.bottom) == ("cylinder", 0, pytest.approx(FOOT[2]))
    assert bottle.size == pytest.approx((2 * RADIUS, 2 * RADIUS, HEIGHT), abs=0.001)


def test_labels_become_valid_names_and_only_things_with_a_place_count():
    others = [
        seen("person"),
        seen("Ada", landmarks={"chin": (0, 0)}),
        seen("marker 7", orientation=(0, 0, 0, 1)),
        seen("cup", place=None),
    ]
    labels = ["cup", "cup", "cell phone", "Ada's mug", "7 up", "Board", "?"]
    names = [each.name for each in things_in(*others, *map(seen, labels))]
    assert names == ["cup", "cup_2", "cell_phone", "ada_s_mug", "thing_7_up", "board_2", "thing"]
