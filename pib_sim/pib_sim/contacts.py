"""Reading from a MuJoCo state where the objects are, which hand holds them, and which nib draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import ARMS
from pib_core.objects import LARGEST, Objects, SceneObject
from pib_sim.bodies import is_fixed
from pib_sim.mjcf import NIB, POINT, THING

OPPOSED = -0.3  # the cosine between two contacts' normals, below which they squeeze


def body_pose(data: Any, body: str) -> Array:
    """Return a body's (4, 4) pose."""
    pose, state = np.eye(4), data.body(body)
    pose[:3, :3], pose[:3, 3] = state.xmat.reshape(3, 3), state.xpos
    return pose


class Contacts:
    """Belongs to one model and its data. Poses are the true ones."""

    def __init__(self, model: Any, data: Any, objects: Objects) -> None:
        self._model, self._data, self._objects = model, data, objects
        names = [model.geom(index).name for index in range(model.ngeom)]
        self._hands = {arm: np.char.startswith(names, f"{arm}:") for arm in ARMS}
        self.pens = [n for n, each in objects.items() if each.kind == "pen" and not is_fixed(each)]
        self._nibs = [index for index, name in enumerate(names) if name.endswith("nib")]
        self._nib = -1

    def objects(self, in_palms: bool = True) -> dict[str, SceneObject]:
        """Return them in base_link, or if `in_palms` in the palm that holds them."""
        found = dict(self._objects)
        for name, thing in self._objects.items():
            if not is_fixed(thing):
                arm, pose = self.holder(name) if in_palms else "", body_pose(self._data, f"{name}/")
                pose = np.linalg.inv(body_pose(self._data, f"palm_{arm}")) @ pose if arm else pose
                pose = pose.clip(1 - LARGEST, LARGEST - 1)
                found[name] = replace(thing, pose=pose, held_by=arm)
        return found

    def holder(self, name: str) -> str:
        """Return the arm whose hand squeezes an object the harder, or alone carries it."""
        contact = self._data.contact
        own = self._model.geom_bodyid[contact.geom] == self._model.body(f"{name}/").id
        rows = np.flatnonzero(own.any(axis=1) & (contact.efc_address >= 0))
        others, forces = contact.geom[rows][~own[rows]], self._data.efc_force
        normals = contact.frame[rows, :3] * np.where(own[rows, :1], 1, -1)
        grips = {"": 0.0}
        for arm, geoms in self._hands.items():
            mine = geoms[others]
            if mine.any() and (mine.all() or (normals[mine] @ normals[mine].T).min() < OPPOSED):
                grips[arm] = forces[contact.efc_address[rows[mine]]].sum()
        return max(grips, key=grips.__getitem__)

    def use_nib(self, prefix: str | None) -> None:
        """Let only this nib meet the paper: "" is the hand's own, "NAME/" a pen's."""
        model = self._model
        self._nib = -1 if prefix is None else model.geom(f"{prefix}nib").id
        for nib in self._nibs:
            model.geom_contype[nib] = model.geom_conaffinity[nib] = NIB * (nib == self._nib)
        for pen in self.pens:
            model.geom(f"{pen}/point").contype = POINT if prefix == f"{pen}/" else THING

    def nib_touches(self) -> bool:
        """Whether the nib in use is on the board."""
        return self._nib in self._data.contact.geom
