"""The CAD model that newer pibs serve. It is under the GPL, so we fetch it and ship none of it.

model.json is a URDF's tree with one GLB file for each link, in metres in that link's frame.
mapping.json names each joint's motor, or the joint that it follows.
"""

import hashlib
import http.client
import io
import json
import re
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pib_core.address import REST_PORT, Address
from pib_core.errors import InputError, PibError, import_extra
from pib_core.files import user_folder, write_whole
from pib_core.model import RobotModel
from pib_view.scene.fitting import fitted_skin
from pib_view.scene.skin import Patch, Patches, Skin, thinned

SILENCE_TIMEOUT, FILE_TIMEOUT = 5.0, 60.0  # s
MAX_JSON_BYTES, MAX_MESH_BYTES = 2**20, 2**28  # of each file; of all meshes together
MAX_LINKS, MAX_TRIANGLES = 200, 5_000_000  # pib 5 has 49 links and 1.6 million triangles.
SHOWN_TRIANGLES = 400_000  # more than for an arm, since it has its insides and fingers
PLAIN_COLOR = (230, 230, 230, 255)


def served_skin(robot: str, model: RobotModel, wait: Callable[[], None] = lambda: None) -> Skin:
    """Return the meshes of the pib at an address on our model's links. `wait` precedes each.

    They are fetched once for each release. Raises whatever a missing or damaged file causes.
    """
    trimesh, address = import_extra("trimesh", "meshes"), Address.parse(robot, REST_PORT)
    names = "manifest.json", "model.json", "mapping.json"
    texts = [_get(address, name, MAX_JSON_BYTES) for name in names]
    tree, mapping = json.loads(texts[1]), json.loads(texts[2])["joints"]
    theirs = _model_of(tree, {entry["urdfJoint"]: entry.get("coupling") for entry in mapping})
    motors = {entry["urdfJoint"]: entry["motor"] for entry in mapping if entry.get("motor")}
    fitted_skin(model, theirs, motors, {})  # Spare the download if it would not fit.
    file = user_folder("cache") / "meshes" / f"{hashlib.sha256(b''.join(texts)).hexdigest()}.npz"
    if not (patches := _cached(file)):
        fetched, bytes_left, triangles_left = {}, MAX_MESH_BYTES, MAX_TRIANGLES
        for link in tree["links"]:
            wait()
            data = _get(address, link["mesh"], bytes_left)
            scene = trimesh.load(io.BytesIO(data), "glb", force="scene", process=False)
            fetched[link["name"]] = found = _patches_in(scene, triangles_left)
            bytes_left -= len(data)
            triangles_left -= sum(len(patch.faces) for patch in found)
        _store(file, patches := thinned(fetched, SHOWN_TRIANGLES))
    if not any(patches.values()):
        raise InputError("the model has no meshes")
    return fitted_skin(model, theirs, motors, patches)


def _get(address: Address, name: str, most: int) -> bytes:
    """Unlike urllib, http.client follows no redirect and uses no proxy."""
    if not re.fullmatch(r"(meshes/)?\w[\w.-]*", name, re.ASCII):
        raise InputError(f"{name!r} is no file of the model")
    content, deadline = bytearray(), time.monotonic() + FILE_TIMEOUT
    connection = http.client.HTTPConnection(address.host, address.rest_port, SILENCE_TIMEOUT)
    with closing(connection):
        connection.request("GET", f"/robot-model/{name}")
        with connection.getresponse() as response:
            while response.status == http.client.OK and (block := response.read1(2**18)):
                content += block
                if len(content) > most or time.monotonic() > deadline:
                    raise InputError(f"{name} is too large, or comes too slowly")
            if not content or response.length:
                raise InputError(f"pib does not serve all of {name}")
    return bytes(content)


def _model_of(tree: Mapping[str, Any], couplings: Mapping[str, Any]) -> RobotModel:
    if max(len(tree["links"]), len(tree["joints"])) > MAX_LINKS:
        raise InputError("the model has too many links")

    def spaced(numbers: Any) -> str:
        return " ".join(map(str, numbers))

    robot = Element("robot")
    for link in {entry[end] for entry in tree["joints"] for end in ("parent", "child")}:
        SubElement(robot, "link", name=link)
    for entry in tree["joints"]:
        joint = SubElement(robot, "joint", name=entry["name"], type="continuous")
        SubElement(joint, "parent", link=entry["parent"])
        SubElement(joint, "child", link=entry["child"])
        SubElement(joint, "origin", {key: spaced(entry["origin"][key]) for key in ("xyz", "rpy")})
        SubElement(joint, "axis", xyz=spaced(entry["axis"]))
        if coupling := couplings.get(entry["name"]):
            SubElement(
                joint, "mimic", joint=coupling["follows"], multiplier=str(coupling["factor"])
            )
    return RobotModel(tostring(robot, "unicode"))


def _patches_in(scene: Any, most: int) -> list[Patch]:
    patches = []
    for node in scene.graph.nodes_geometry:
        pose, name = scene.graph[node]
        mesh = scene.geometry[name]
        vertices, faces = np.array(mesh.vertices), np.array(mesh.faces, np.int64)
        most -= max(len(faces), len(vertices) // 3)
        if most < 0 or not np.abs(vertices[faces]).max() < 1e4:
            raise InputError("a mesh is damaged, or has too many triangles")
        color = getattr(getattr(mesh.visual, "material", None), "baseColorFactor", None)
        linear = np.divide(PLAIN_COLOR if color is None else color, 255)[:3]
        rgb = tuple(round(255 * channel ** (1 / 2.2)) for channel in linear)
        patches.append(Patch(vertices, faces, rgb).moved(pose))
    return patches


def _cached(file: Path) -> Patches:
    patches: dict[str, list[Patch]] = {}
    # NumPy, zipfile and zlib have many errors for a damaged file, and each means the same.
    with suppress(Exception), file.open("rb") as opened, np.load(opened) as stored:
        for number, (link, rgb) in enumerate(json.loads(str(stored["index"]))):
            mesh = stored[f"vertices{number}"], stored[f"faces{number}"]
            patches.setdefault(link, []).append(Patch(*mesh, tuple(rgb)))
        return patches
    return {}


def _store(file: Path, patches: Patches) -> None:
    listed = [(link, patch) for link, each in patches.items() for patch in each]
    arrays: dict[str, Any] = {"index": json.dumps([(link, patch.rgb) for link, patch in listed])}
    for number, (_, patch) in enumerate(listed):
        arrays |= {f"vertices{number}": patch.vertices, f"faces{number}": patch.faces}
    np.savez_compressed(content := io.BytesIO(), **arrays)
    with suppress(PibError):  # Without a cache they are fetched again.
        write_whole(file, content.getvalue())
