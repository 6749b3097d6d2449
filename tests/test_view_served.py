"""The meshes that a newer pib serves: where they land on our links, and what is not taken."""

import json
import time
from contextlib import closing

import numpy as np
import pytest

from pib_core.errors import PibError
from pib_core.model import pib_model
from pib_view.scene import served
from pib_view.scene.served import served_skin
from tests.stand_ins.cad_model import CORNERS, glb_of, model_files, motor_of, sdk_urdf
from tests.stand_ins.network import LOOPBACK, Listener
from tests.stand_ins.rest import RestStandIn
from tests.stand_ins.shapes import SHAPES


@pytest.fixture
def pib(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with closing(RestStandIn({}, SHAPES["0.5"], [], "", {})) as rest:
        rest.model_files = model_files()
        yield rest


def skin_from(server):
    return served_skin(f"{LOOPBACK}:{server.port}:{server.port}", pib_model())


def meshes_asked(pib):
    return [path for path in pib.asked if path.endswith(".glb")]


def test_each_mesh_moves_as_pinocchio_moves_its_link(pib):
    pin = pytest.importorskip("pinocchio")
    skin, ours = skin_from(pib), pib_model()
    theirs = pin.buildModelFromUrdf(str(sdk_urdf()))
    data, random = theirs.createData(), np.random.default_rng(1)
    angles = dict(zip(ours.motors, random.uniform(*ours.limits(ours.motors)), strict=True))
    by_joint = [angles[motor_of(name.replace("distal", "proximal"))] for name in theirs.names[1:]]
    # pib-sdk turns the right thumb behind the palm, where ours comes to its front.
    by_joint[theirs.getJointId("thumb_right_opposition") - 1] *= -1
    pin.framesForwardKinematics(theirs, data, np.array(by_joint))
    links = [link["name"] for link in pib.model_files["model.json"]["links"]]
    placed = (data.oMf[theirs.getFrameId(link, pin.BODY)] for link in links)
    expected = np.array([CORNERS @ it.rotation.T + it.translation for it in placed])
    # Their x is to the left and their y to the back, from a point beside the neck's axis.
    neck = data.oMi[theirs.getJointId("head_horizontal")].translation * [1, 1, 0]
    expected = (expected - neck) @ [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]

    poses = {link: ours.pose(link, angles) for link in ours.links}
    for joint in skin.joints:
        poses[joint.child] = poses[joint.parent] @ joint.transform(angles[joint.motor])
    shown = [it.moved(poses[link]) for link, on in skin.patches.items() for it in on]
    gaps = np.abs(expected[:, None] - [it.vertices[it.faces[0]] for it in shown]).max(axis=(2, 3))
    assert sorted(gaps.argmin(axis=1)) == list(range(len(links)))
    assert gaps.min(axis=1).max() < 0.001
    assert {patch.rgb for patch in shown} == {(255, 127, 0)}  # glTF has linear light.


def test_meshes_are_fetched_once_for_each_release_and_again_for_a_damaged_cache(pib, tmp_path):
    first, count = skin_from(pib), len(meshes_asked(pib))
    again = skin_from(pib)
    assert len(meshes_asked(pib)) == count == 37
    np.testing.assert_equal(again.patches["head"][0].vertices, first.patches["head"][0].vertices)
    (file,) = tmp_path.rglob("*.npz")
    file.write_bytes(file.read_bytes()[:-100])
    skin_from(pib)
    pib.model_files["manifest.json"]["version"] = "v0.2.0"
    skin_from(pib)
    assert len(meshes_asked(pib)) == 3 * count


def _longer_arm(files):
    (elbow,) = (it for it in files["model.json"]["joints"] if it["name"] == "elbow_left")
    elbow["origin"]["xyz"] = [3 * each for each in elbow["origin"]["xyz"]]
    (wrist,) = (it for it in files["model.json"]["joints"] if it["name"] == "wrist_left")
    wrist["origin"]["xyz"] = [3 * each for each in wrist["origin"]["xyz"]]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (dict.clear, "does not serve"),
        (lambda files: files["mapping.json"]["joints"].pop(), "other motors"),
        (_longer_arm, "not where pib has it"),
        (lambda files: files["model.json"]["links"][0].update(mesh="../motor"), "no file of"),
        (lambda files: files["manifest.json"].update(notes="x" * 2**20), "too large"),
    ],
)
def test_no_mesh_is_fetched_from_an_older_pib_or_for_an_odd_model(pib, change, reason):
    change(pib.model_files)
    with pytest.raises(PibError, match=reason):
        skin_from(pib)
    assert not meshes_asked(pib)
    assert all(path.startswith("/robot-model/") for path in pib.asked)


@pytest.mark.parametrize(("limit", "value"), [("MAX_MESH_BYTES", 5000), ("MAX_TRIANGLES", 20)])
def test_the_limits_hold_for_all_meshes_together(pib, monkeypatch, tmp_path, limit, value):
    monkeypatch.setattr(served, limit, value)
    with pytest.raises(PibError, match=r"too large|too many"):
        skin_from(pib)
    assert 1 < len(meshes_asked(pib)) < 37
    assert not list(tmp_path.rglob("*.npz"))


def test_a_mesh_with_no_place_is_refused(pib):
    name = pib.model_files["model.json"]["links"][0]["mesh"]
    pib.model_files[name] = glb_of(CORNERS * 1e7, [[0, 1, 2]])
    with pytest.raises(PibError, match="damaged"):
        skin_from(pib)


def test_a_redirect_is_not_followed_nor_a_trickle_waited_for(pib, monkeypatch):
    def redirect(connection):
        connection.recv(4096)
        to = f"http://{LOOPBACK}:{pib.port}/robot-model/manifest.json"
        connection.sendall(f"HTTP/1.0 302 Found\r\nLocation: {to}\r\n\r\n".encode())

    def trickle(connection):
        connection.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + json.dumps({}).encode())
        while True:
            connection.sendall(b" ")
            time.sleep(0.01)

    monkeypatch.setattr(served, "FILE_TIMEOUT", 0.1)
    for serve, reason in ((redirect, "does not serve"), (trickle, "too slowly")):
        with closing(Listener(serve)) as server, pytest.raises(PibError, match=reason):
            skin_from(server)
    assert not pib.asked
