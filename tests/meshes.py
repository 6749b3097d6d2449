"""Measuring printed parts from their meshes, and holding them against the hand. In mm."""

import math
import subprocess

import numpy as np
import pytest

from pib_core.joints import grip_pose
from pib_core.model import pib_model
from tests.support import ROOT

FOLDER = ROOT / "urdf" / "pen_holder"
TOUCH = 0.01
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(path):
    return np.frombuffer(path.read_bytes(), FACET, offset=84)["corners"].astype(float)


def normals_and_areas(mesh):
    cross = np.cross(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0])
    length = np.linalg.norm(cross, axis=1)
    return cross / length[:, None], length / 2


def volume(mesh):
    return np.linalg.det(mesh).sum() / 6


def corner_numbers(mesh):
    return np.unique(mesh.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3)


def pieces(mesh):
    faces = corner_numbers(mesh)
    labels = np.arange(faces.max() + 1)
    while np.ptp(labels[faces], axis=1).any():
        np.minimum.at(labels, faces, labels[faces].min(axis=1, keepdims=True))
    return [mesh[labels[faces[:, 0]] == label] for label in np.unique(labels)]


def surface_points(mesh, steps=6):
    weights = [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    return np.unique((np.array(weights) / steps @ mesh).reshape(-1, 3), axis=0)


def free_run(points, direction, mesh):
    """Return how far each point can go before it enters the mesh."""
    mesh = mesh[normals_and_areas(mesh)[0] @ direction < -1e-3]
    frames = np.stack(
        np.broadcast_arrays(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0], -direction), axis=2
    )
    u, v, run = np.linalg.solve(frames, points.T - mesh[:, 0, :, None]).swapaxes(0, 1)
    hits = (u > -1e-6) & (v > -1e-6) & (u + v < 1 + 1e-6) & (run > -TOUCH)
    return np.where(hits, run, np.inf).min(axis=0)


def hand_boxes(arm, wrist=0, fingers=None):
    """Return each link's collision box, as its pose in the palm and its half sizes."""
    model, angles = pib_model(), {**(fingers or grip_pose(arm, "fist")), f"wrist_{arm}": wrist}
    into_palm, boxes = np.linalg.inv(model.pose(f"palm_{arm}", angles)), {}
    for name, link in model.links.items():
        for shape in link.collisions if name.endswith(arm) else ():
            pose = into_palm @ model.pose(name, angles) @ shape.origin
            boxes[name] = pose[:3, :3], pose[:3, 3] * 1000, np.array(shape.size) * 500
    return boxes


def gap(mesh, box):
    """Return the least gap of any triangle to the box, by separating axes. Overlap is negative."""
    turn, center, half = box
    mesh = (mesh - center) @ turn
    edges = np.cross((np.roll(mesh, 1, axis=1) - mesh)[:, :, None], np.eye(3)).reshape(-1, 9, 3)
    faces = np.broadcast_to(np.eye(3), mesh.shape)
    axes = np.concatenate([faces, normals_and_areas(mesh)[0][:, None], edges], axis=1)
    along = axes @ mesh.swapaxes(1, 2)
    gaps = np.maximum(along.min(axis=2), -along.max(axis=2)) - np.abs(axes) @ half
    lengths = np.linalg.norm(axes, axis=2)
    return np.where(lengths > 1e-6, gaps / lengths.clip(1e-6), -np.inf).max(axis=1).min()


def distances(points, box):
    turn, center, half = box
    return np.linalg.norm((np.abs((points - center) @ turn) - half).clip(0), axis=1)


def check_solid(mesh):
    edges = [(a, b) for i, j, k in corner_numbers(mesh) for a, b in ((i, j), (j, k), (k, i))]
    assert len(set(edges)) == len(edges)
    assert set(edges) == {(b, a) for a, b in edges}
    assert len(pieces(mesh)) == 1
    assert volume(mesh) > 0


def check_printable(mesh):
    normals = normals_and_areas(mesh)[0]
    assert mesh[..., 2].min() == 0
    hangs = (normals[:, 2] < -math.sin(math.radians(45.1))) & (mesh[..., 2].max(axis=1) > 0)
    # What hangs is the flat roof of a narrow tunnel.
    assert np.allclose(normals[hangs, 2], -1)
    for center in mesh[hangs].mean(axis=1) - [0, 0, 0.1]:
        ways = [np.array([math.cos(a), math.sin(a), 0]) for a in np.arange(8) * math.pi / 4]
        runs = np.array([free_run(center[None], way, mesh)[0] for way in ways])
        assert (runs[:4] + runs[4:]).min() < 6.5


def check_made_from(source, parameter, value, tmp_path):
    options = [
        "-D",
        f'{parameter}="{value}"',
        "--export-format",
        "binstl",
        "-o",
        tmp_path / "made.stl",
    ]
    subprocess.run(["openscad", "--hardwarnings", *options, FOLDER / source], check=True)
    made, shipped = read_stl(tmp_path / "made.stl"), read_stl(FOLDER / f"{value}.stl")
    # Versions of OpenSCAD cut the same faces into different triangles.
    corners = [np.unique(mesh.reshape(-1, 3), axis=0) for mesh in (made, shipped)]
    apart = np.linalg.norm(corners[0][:, None] - corners[1], axis=2)
    assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < TOUCH
    assert volume(made) == pytest.approx(volume(shipped), rel=1e-4)
