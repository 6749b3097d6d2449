"""The scene's objects and tasks through a session."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pib_client.session import Session
from pib_client.tasks import is_cancelled
from pib_core.arrays import Array, finite_array
from pib_core.errors import UnavailableError
from pib_core.files import PathLike
from pib_core.objects import BOARD, Objects, object_named
from pib_core.scene_file import load_scene, save_scene
from pib_tasks.settings import TaskSettings

if TYPE_CHECKING:
    from pib_tasks import Executive

FROM_ABOVE = 2.0  # m, from where a thing that is given no height comes down


def load(session: Session, path: PathLike) -> None:
    """Replace the scene's objects by those of a file."""
    paper = session.profile().drawing_setup().paper
    session.set_objects(load_scene(path, paper).values(), replace=True)


def save(session: Session, path: PathLike) -> None:
    """Write the scene as it is now."""
    objects = session.set_objects()
    save_scene(path, objects, places(session, objects))


def places(session: Session, objects: Objects) -> dict[str, Array]:
    """Return the centre (m) in base_link of each thing whose place is known, held or not."""
    model, joints = session.model(), session.commanded_joints()
    known = (each for each in objects.values() if not each.hidden and each.name != BOARD)
    return {each.name: each.in_base(model, joints).center for each in known}


def put(session: Session, name: str, place: Sequence[float]) -> None:
    """Say that someone has put a thing at an x, y and perhaps z (m)."""
    thing = object_named(session.set_objects(), name)
    center = finite_array(place, (3 if len(place) > 2 else 2,), "the place")
    if len(center) == 2:
        center = np.append(center, thing.center[2] if thing.fixed else FROM_ABOVE)
    pose = thing.pose if thing.fixed else np.eye(4)
    session.set_objects([replace(thing, pose=pose, held_by="", hidden=False).at(center)])


def node_starter(session: Session) -> Callable[..., None]:
    """Return what starts the nodes of a private system when a step needs them."""

    def start(*nodes: str) -> None:
        if "vision" in nodes and not session.may_have_camera:
            raise UnavailableError("there is no camera")
        session.require(*nodes)

    return start


def executive(
    session: Session,
    settings: TaskSettings,
    actions: Mapping[str, Callable[..., object]] | None = None,
) -> "Executive":
    """Return an executive that runs in this process, so that a user's own actions can too."""
    from pib_tasks import Executive

    runner = Executive(session, settings, node_starter(session), actions)
    runner.is_cancelled = is_cancelled
    return runner
