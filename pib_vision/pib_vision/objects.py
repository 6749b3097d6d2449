"""Everyday objects: the 80 classes of COCO."""

import cv2
import numpy as np

from pib_core.camera import Pixels
from pib_vision.detections import Detection, overlaps
from pib_vision.models import detr

SHORTER_SIDE, MAX_LONGER_SIDE = 800, 1333  # px, as DETR was trained
SAME_OBJECT = 0.7  # overlap

# By COCO's id. It has no examples of those that are left out.
NAMES = (
    ",person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,traffic light,fire hydrant,,"
    "stop sign,parking meter,bench,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe,,"
    "backpack,umbrella,,,handbag,tie,suitcase,frisbee,skis,snowboard,sports ball,kite,"
    "baseball bat,baseball glove,skateboard,surfboard,tennis racket,bottle,,wine glass,cup,fork,"
    "knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,pizza,donut,cake,chair,"
    "couch,potted plant,bed,,dining table,,,toilet,,tv,laptop,mouse,remote,keyboard,cell phone,"
    "microwave,oven,toaster,sink,refrigerator,,book,clock,vase,scissors,teddy bear,hair drier,"
    "toothbrush"
)
LABELS = NAMES.split(",")


def detect_objects(rgb: Pixels, min_confidence: float) -> list[Detection]:
    """The detector of everyday objects."""
    size = np.array(rgb.shape[1::-1])
    scale = min(SHORTER_SIDE / size.min(), MAX_LONGER_SIDE / size.max())
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    shown = np.rint(size * scale).astype(int).clip(1).tolist()
    probabilities, shares = detr.predict(cv2.resize(rgb, shown, interpolation=method))
    probabilities = probabilities[:, :-1] * [bool(label) for label in LABELS]
    boxes = np.c_[shares[:, :2] - shares[:, 2:] / 2, shares[:, 2:]] * np.tile(size, 2)
    scores, ids = probabilities.max(axis=1), probabilities.argmax(axis=1)
    kept: list[int] = []
    for index in np.argsort(-scores).tolist():
        rivals = [other for other in kept if ids[other] == ids[index]]
        is_repeat = (overlaps(boxes[index], boxes[rivals]) > SAME_OBJECT).any()
        if scores[index] >= min_confidence and not is_repeat:
            kept.append(index)
    return [Detection(LABELS[ids[each]], float(scores[each]), tuple(boxes[each])) for each in kept]
