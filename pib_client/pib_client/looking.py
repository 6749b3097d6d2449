"""Looking through a camera, and turning the head to a face."""

import math
import time
from typing import TYPE_CHECKING, Any

import numpy as np

import pib_vision
from pib_client.session import Session
from pib_client.tasks import is_cancelled
from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME
from pib_core.errors import CancelledError, InputError, UnavailableError

if TYPE_CHECKING:
    from pib_vision import Detection, Detections

NODE_TIMEOUT = 5.0  # s
CENTRED = math.radians(4)  # from the camera's axis, within which the head keeps still
SEARCH_TURNS = (0, 40, -40)  # deg to the left


def look(
    session: Session, topic: str = HEAD_CAMERA, with_picture: bool = False, **settings: Any
) -> tuple["Detections", bytes]:
    """Return what a camera's next frame shows, and on request its JPEG."""
    if not session.may_have_camera:
        raise UnavailableError(
            "there is no camera here; reach a pib's with --robot, --url or --attach, or try "
            "--sim physics --sitter PHOTO, which needs ROS"
        )
    session.require("vision")
    try:
        session.service("detect").wait(NODE_TIMEOUT)
    except UnavailableError:
        raise UnavailableError(
            "no vision node runs; start the nodes with `pib up --vision` or vision:=true"
        ) from None
    return pib_vision.seen_by(session, topic, with_picture, **settings)


def nearest_face(found: "Detections") -> "Detection | None":
    """Return the largest face, if there is any."""
    faces = [each for each in found if each.label == "face"]
    return max(faces, key=lambda face: face.box[2], default=None)


def turn_to(session: Session, face: "Detection") -> None:
    """Point the head camera at a face that it has seen, as far as the neck allows."""
    if face.place is None:
        raise InputError(f"the head can follow only what its own camera sees, on {HEAD_CAMERA}")
    camera = session.model().pose(OPTICAL_FRAME, session.joints())
    way = face.place - camera[:3, 3]
    if way @ camera[:3, 2] < np.linalg.norm(way) * math.cos(CENTRED):
        session.look_at(face.place)


def follow_face(session: Session, duration: float) -> None:
    """Keep the head turned to the nearest face for that many seconds."""
    end = time.monotonic() + duration
    while time.monotonic() < end:
        if is_cancelled():
            raise CancelledError("cancelled")
        if face := nearest_face(look(session, detectors="faces")[0]):
            turn_to(session, face)


def face_sitter(session: Session, topic: str, may_turn: bool) -> None:
    """Look around for a face and turn to it. Raise InputError if there is none."""
    for turn in (None, *SEARCH_TURNS) if may_turn else (None,):
        if turn is not None:
            eye = session.model().pose(OPTICAL_FRAME, session.joints())[:3, 3]
            session.look_at((math.cos(math.radians(turn)), math.sin(math.radians(turn)), eye[2]))
        found, _ = look(session, topic, detectors="faces")
        if face := nearest_face(found):
            if may_turn:
                turn_to(session, face)
            return
    raise InputError(
        found.warnings[0]
        if found.warnings
        else "pib sees no face; sit about a metre before it, with light on your face"
    )


def face_table(session: Session) -> None:
    """Point the head camera at the paper, as far as the neck allows."""
    session.look_at(session.profile().drawing_setup().paper.center)
