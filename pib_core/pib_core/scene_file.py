"""Scene files: the objects around pib, in YAML."""

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.files import PathLike, check_format, read_bytes, reading, write_whole
from pib_core.mesh_file import write_stl
from pib_core.objects import BOARD, KINDS, LARGEST, USERS_BOARD, Objects, SceneObject, held_by
from pib_core.overlap import overlap
from pib_core.paper import Paper
from pib_core.resting import IN_SLOT, board_under, dropped, is_over, settled, slot_of
from pib_core.scene_entry import EXAMPLE, KEYS, Keys, entry_of, keys_of, object_from, rounded
from pib_core.yaml_file import Value, parse_yaml

FORMAT, VERSION = "pib-scene", 1
TOP_KEYS = ("format", "version", "board", "objects")
MAX_BYTES, MAX_OBJECTS = 2**20, 200
MAX_OVERLAP = 0.002  # m


def load_scene(path: PathLike, paper: Paper) -> dict[str, SceneObject]:
    """Return the board and then a file's objects, at rest; nothing if it has no objects."""
    data, folder = read_bytes(path, MAX_BYTES), Path(os.path.expanduser(path)).absolute().parent
    with reading(path):
        document = _document(parse_yaml(data))
        entries = _entries(document)
        keys = {name: keys_of(entry, KEYS, EXAMPLE) for name, entry in entries.items()}
        objects: dict[str, SceneObject] = {}
        for name, entry in entries.items():
            thing = object_from(name, keys[name], entry, folder)
            if thing.held_by and (other := held_by(objects, thing.held_by)):
                raise entry.error(f"the {thing.held_by} hand holds {other.name} already")
            objects[name] = thing
        if not objects:
            return {}
        stated = [_board(document["board"], paper)] if "board" in document else []
        placed = _placed(objects, keys, paper, board_under(stated, paper).top)
        _check_apart(placed, entries)
        for name, thing in objects.items():
            if name in placed:
                objects[name] = replace(placed[name], hidden=thing.hidden)
            elif not thing.held_by:
                objects[name] = replace(thing, hidden=True, serial=0)
        return {BOARD: board_under([*stated, *objects.values()], paper)} | objects


def save_scene(path: PathLike, objects: Objects, places: Mapping[str, Array] | None = None) -> None:
    """Write a scene file, and its meshes into a folder beside it.

    `places` has the centres (m) in base_link of what is held, for other readers of the file.
    """
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    entries = {}
    for name, thing in objects.items():
        mesh = f"{Path(path).stem}.meshes/{name}.stl"
        if thing.kind == "mesh":
            write_stl(Path(path).parent / mesh, thing.triangles)
        entry = entry_of(thing, mesh)
        if thing.held_by and places and name in places:
            entry["at"] = rounded(places[name])
        if name == BOARD:
            document[BOARD] = {key: entry[key] for key in ("box", "at")}
        else:
            entries[BOARD if name == USERS_BOARD else name] = entry
    document["objects"] = entries
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_whole(path, text)


def _document(root: Value) -> Keys:
    """Return the top-level keys of a file that has our format."""
    example = f"format: {FORMAT}"
    head = {key.lower(): value for key, value in root.mapping(example).items()}
    if "format" not in head or "version" not in head:
        raise root.error(f"a scene file begins with the lines `{example}` and `version: {VERSION}`")
    found, (version,) = head["format"].text(), head["version"].numbers([1], "a whole number")
    with head["version" if found == FORMAT else "format"].blamed():
        whole = version if version % 1 else int(version)
        check_format({"format": found, "version": whole}, FORMAT, VERSION)
    for key, value in head.items():
        is_object = isinstance(value.content, dict) and not value.content.keys().isdisjoint(KINDS)
        if is_object and key not in TOP_KEYS:
            raise value.error(f"{value.key} must be indented under a line `objects:`")
    return keys_of(root, TOP_KEYS, example)


def _entries(document: Keys) -> Keys:
    """Return what is said of each object, by its name in the scene."""
    if "objects" not in document or document["objects"].content == []:
        return {}
    entries = document["objects"].mapping(f"red: {EXAMPLE}")
    if len(entries) > MAX_OBJECTS:
        raise document["objects"].error(f"there are {len(entries)} objects; keep {MAX_OBJECTS}")
    seen: Keys = {}
    for name, entry in entries.items():
        if (first := seen.setdefault(name.lower(), entry)) is not entry:
            raise entry.error(f"{name} and {first.key} differ only in letter case; rename one")
    return {
        USERS_BOARD if name.lower() == BOARD else name: entry for name, entry in entries.items()
    }


def _board(entry: Value, paper: Paper) -> SceneObject:
    keys = keys_of(entry, ("box", "at"), "{box: [0.6, 0.8, 0.02], at: [0.4, 0, 0.61]}")
    if len(keys) < 2:
        raise entry.error("the board needs box: [x, y, z] and at: [x, y, z]")
    size = np.array(keys["box"].numbers([3], "[x, y, z] in metres"))
    center = keys["at"].numbers([2, 3], "[x, y, z] or [x, y] in metres")
    usual = board_under([], paper)
    with entry.blamed():
        return replace(usual, size=size).at(np.array([*center, usual.top - size[2] / 2][:3]))


def _placed(
    objects: Objects, keys: Mapping[str, Keys], paper: Paper, board_top: float
) -> dict[str, SceneObject]:
    """Return those that stand somewhere, at rest and none of them hidden."""
    loose = {
        name: replace(each, hidden=False) for name, each in objects.items() if not each.held_by
    }
    stated = {name: len(keys[name]["at"].content) for name in loose if "at" in keys[name]}
    placed = {name: loose[name] for name in stated if stated[name] == 3}
    for name, thing in loose.items():
        if thing.kind == "rack" and name not in stated:
            usual = pen_rack.rack_pose("left" if paper.center[1] >= 0 else "right", board_top)
            is_turned = "rpy" in keys[name]
            placed[name] = thing.at(usual[:3, 3]) if is_turned else replace(thing, pose=usual)
    # What is fixed comes first, so that others may stand on it wherever the file lists them.
    for name in sorted(stated, key=lambda name: not loose[name].fixed):
        if name not in placed:
            placed[name] = _lowered(loose[name], placed, board_top)
    placed = settled(placed, board_top)
    for name, thing in loose.items():
        if rack := keys[name].get("in"):
            if thing.kind != "pen" or name in stated:
                raise rack.error("in is for a pen that has no at; give anything else its at")
            placed[name] = _racked(thing, rack, placed)
    return placed


def _lowered(thing: SceneObject, placed: Objects, board_top: float) -> SceneObject:
    """Return a thing on all that is fixed there, in the lowest gap between what is loose."""
    for slot in (slot for each in placed.values() for slot in each.slots):
        if thing.kind == "pen" and np.linalg.norm((slot - thing.center)[:2]) < IN_SLOT:
            return thing.at(slot)
    fixed = {name: each for name, each in placed.items() if each.fixed}
    thing = dropped(thing.at(np.append(thing.center[:2], LARGEST)), fixed, board_top)
    for other in sorted(placed.values(), key=lambda each: each.bottom):
        is_in_the_way = thing.bottom < other.top and other.bottom < thing.top - MAX_OVERLAP
        if is_in_the_way and not thing.fixed and is_over(thing.center, other):
            thing = thing.at(thing.center - (0, 0, thing.bottom - other.top))
    return thing


def _racked(pen: SceneObject, name: Value, placed: Objects) -> SceneObject:
    """Return a pen in the first free slot of a rack."""
    racks = {each.name.lower(): each for each in placed.values() if each.kind == "rack"}
    if not (rack := racks.get(name.text().lower())):
        cure = f"try {', '.join(racks)}" if racks else f"add {name.text()}: {{rack: 3}}"
        raise name.error(f"there is no rack {name.text()}; {cure}")
    taken = {slot_of(each, rack) for each in placed.values()}
    for number, slot in enumerate(rack.slots):
        if number not in taken:
            return replace(pen, pose=rack.pose).at(slot)
    raise name.error(f"{rack.name} has no slot left for {pen.name}; give it more")


def _check_apart(placed: Objects, entries: Keys) -> None:
    extents = {name: placed[name].extent for name in entries if name in placed}
    for one, other in combinations((placed[name] for name in extents), 2):
        gaps = np.abs(one.center - other.center) - (extents[one.name] + extents[other.name]) / 2
        if gaps.max() > 0 or (one.fixed and other.fixed):
            continue
        is_in_slot = slot_of(one, other) is not None or slot_of(other, one) is not None
        if not is_in_slot and (depth := overlap(one, other)) > MAX_OVERLAP + 1e-6:
            raise entries[other.name].error(
                f"{other.name} overlaps {one.name} by {depth * 1000:.0f} mm once both are at rest; "
                "move one of them (at is an object's centre)"
            )
