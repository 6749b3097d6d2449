"""Finding things on the table with the head camera, and putting them in the scene."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import pib_vision
from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME
from pib_core.errors import RobotError, UnavailableError
from pib_core.objects import BOARD, Objects, SceneObject, standing
from pib_core.resting import board_under, is_over
from pib_core.ros.client import Client
from pib_core.ros.object_messages import objects_from_msg

NODE_TIMEOUT = 3.0  # s
GLANCES = (0.0, 0.25, -0.25)  # m to the left of the paper's centre
SAME_THING = 0.02  # m around a known object within which a sighting is that object

StartNodes = Callable[..., object]  # takes the names of the nodes that a step needs


def look_around(client: Client, start_nodes: StartNodes) -> list[SceneObject]:
    """Put what the camera newly finds in the scene, and return that."""
    if not _has_camera(client, start_nodes):
        raise UnavailableError(
            "pib cannot look without a camera and the vision node; start its nodes with --vision, "
            "or try --sim physics"
        )
    objects, found = client.set_objects(), []
    for sighting in _sightings(client, objects):
        if not _is_known(sighting, objects):
            wanted = (e for e in objects.values() if e.hidden and _is_like(sighting, e))
            thing = _as_found(sighting, next(wanted, None), objects)
            objects = client.set_objects([thing], seen=True)
            found.append(objects[thing.name])
    return found


def look_for(client: Client, start_nodes: StartNodes, thing: SceneObject, objects: Objects) -> None:
    """Find where a hidden thing is. A simulator without a camera just tells."""
    if _has_camera(client, start_nodes):
        for sighting in _sightings(client, objects):
            if _is_like(sighting, thing) and not _is_known(sighting, objects):
                client.set_objects([_as_found(sighting, thing, objects)], seen=True)
                return
    elif not client.motors().physical:
        truth = objects_from_msg(client.service("executor/set_objects").call().objects)
        if thing.name in truth:
            client.set_objects([replace(truth[thing.name], hidden=False)], seen=True)
            return
    raise RobotError(
        f"pib cannot find {thing.name}; put it in view, teach it with `pib learn`, "
        "or give its place with `pib scene --put`"
    )


def _has_camera(client: Client, start_nodes: StartNodes) -> bool:
    try:
        start_nodes("vision")
        client.service("detect").wait(NODE_TIMEOUT)
    except UnavailableError:
        return False
    return True


def _sightings(client: Client, objects: Objects) -> Iterator[SceneObject]:
    paper = client.profile().drawing_setup().paper
    board = objects.get(BOARD) or board_under((), paper)
    for glance in GLANCES:
        client.look_at(np.add(paper.center, (0, glance, 0)))
        found, _ = pib_vision.seen_by(client, HEAD_CAMERA, detectors="objects,taught")
        camera = client.model().pose(OPTICAL_FRAME, client.joints())
        yield from pib_vision.objects_from(found, board.top, camera)


def _is_known(sighting: SceneObject, objects: Objects) -> bool:
    loose = (each for each in standing(objects) if not each.fixed or each.kind == "rack")
    return any(is_over(sighting.center, each, SAME_THING) for each in loose)


def _is_like(sighting: SceneObject, thing: SceneObject) -> bool:
    label = sighting.name.rstrip("0123456789_").lower()
    return label in (thing.kind, thing.name.lower(), *thing.name.lower().split("_"))


def _as_found(sighting: SceneObject, known: SceneObject | None, objects: Objects) -> SceneObject:
    """A known shape is truer than a measured one; a new thing gets a name that is free."""
    if known:
        place = np.append(sighting.center[:2], sighting.bottom + known.size[2] / 2)
        return replace(known, hidden=False, pose=np.eye(4)).at(place)
    names = (sighting.name + f"_{count}" * (count > 1) for count in range(1, len(objects) + 2))
    return replace(sighting, name=next(name for name in names if name not in objects))
