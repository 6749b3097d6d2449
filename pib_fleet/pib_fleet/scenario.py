"""The scenario file. Every complaint names its line and its key."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pib_core.errors import PibError
from pib_core.files import PathLike, check_format, read_bytes, reading
from pib_core.settings import Settings
from pib_core.yaml_file import Value, parse_yaml
from pib_fleet import groups
from pib_fleet.options import (
    MAX_ACTIONS,
    MAX_STEPS,
    FleetOptions,
    ObjectOptions,
    RobotOptions,
    Totals,
    checked_place,
)
from pib_fleet.robot import FleetRobot
from pib_fleet.things import checked_size

if TYPE_CHECKING:
    from pib_fleet.fleet import Fleet

FORMAT, VERSION = "pib-fleet", 1
MAX_BYTES = 2**20
ACTIONS = ("go_to", "go_by", "follow", "wait", "joints", "tip", "pick", "place", "draw")
SPELLINGS = {"colour": "color", "diff": "differential", "omnidirectional": "omni"}
ROBOT, BOX = "- {model: trolley, count: 4}", "{box: [0.3, 0.3, 0.2], at: [1, 0]}"

Keys = dict[str, Value]
Order = Callable[[FleetRobot], object]


@dataclass(frozen=True)
class _Group:
    """Robots or objects as an entry states them: the fleet's arguments, and their actions."""

    entry: Value
    keys: Keys
    arguments: dict[str, Any]
    count: int
    orders: list[tuple[Value, Order]]
    repeat: int = 1


def load_scenario(path: PathLike, make: Callable[..., "Fleet"]) -> "Fleet":
    """Return the fleet of a file, or raise InputError. Nothing is built until all counts fit."""
    data, folder = read_bytes(path, MAX_BYTES), Path(os.path.expanduser(path)).absolute().parent
    with reading(path):
        root = parse_yaml(data)
        _check_version(root)
        keys = _keys(root, ("format", "version", "robots", "structure", "objects"), FleetOptions)
        options = _options(keys, FleetOptions)
        things = [*_thing_groups(keys, "structure"), *_thing_groups(keys, "objects")]
        robots = [_robot_group(entry, folder) for entry in _entries(keys.get("robots"), ROBOT)]
        if not robots:
            raise keys.get("robots", root).error(f"robots needs at least one entry, as in {ROBOT}")
        _check_totals(FleetOptions(**options), keys, things, robots)
        with _blaming(keys.get("physics", root)):
            fleet = make(**options)
        for group in things:
            with _blaming(group.entry):
                fleet.add_objects(**group.arguments)
        for group in robots:
            _add_robots(fleet, group)
    return fleet


@contextmanager
def _blaming(value: Value) -> Iterator[None]:
    try:
        yield
    except PibError as error:
        if str(error).startswith("line "):
            raise
        is_named = str(error).startswith(f"{value.key} ")
        raise value.error(str(error) if is_named else f"{value.key}: {error}") from None


def _check_version(root: Value) -> None:
    keys = {key.strip().lower(): each for key, each in root.mapping(f"format: {FORMAT}").items()}
    for key, example in (("format", FORMAT), ("version", VERSION)):
        if key not in keys:
            raise root.error(f"the key {key} is missing; begin the file with {key}: {example}")
    stated = {"format": keys["format"].text(), "version": _number(keys["version"])}
    with _blaming(keys["version" if stated["format"] == FORMAT else "format"]):
        check_format(stated, FORMAT, VERSION)


def _keys(value: Value, own: Collection[str], options: type[Settings] = Settings) -> Keys:
    known, keys = [*own, *(each.name for each in options.declarations())], Keys()
    for name, each in value.mapping(f"{known[0]}: ...").items():
        key = name.strip().lower().replace("-", "_").replace(" ", "_")
        if (key := SPELLINGS.get(key, key)) in keys:
            raise each.error(f"{key} is in line {keys[key].line} already; remove one")
        if key not in known:
            near = get_close_matches(key, known, 1, 0.7)
            cure = f"did you mean {near[0]}?" if near else f"try {', '.join(known)}"
            cure = "it needs a space after the colon" if ":" in key else cure
            cure = "write decimals with a point" if key.isdigit() else cure
            raise each.error(f"{value.key} has the unknown key {name}; {cure}")
        keys[key] = each
    return keys


def _number(value: Value) -> float:
    (number,) = value.numbers([1], "a number")
    return int(number) if number.is_integer() else number


def _options(keys: Keys, options: type[Settings]) -> dict[str, Any]:
    values = {}
    for declared in (each for each in options.declarations() if each.name in keys):
        value, kind = keys[declared.name], type(declared.default)
        stated: Any = {bool: Value.flag, str: Value.text}.get(kind, _number)(value)
        if kind is int and not isinstance(stated, int):
            raise value.error(f"{value.key} must be a whole number, not {stated:g}")
        if declared.choices:
            stated = SPELLINGS.get(stated.lower(), stated.lower())
        with _blaming(value):
            values[declared.name] = vars(options().changed({declared.name: stated}))[declared.name]
    return values


def _entries(value: Value | None, example: str) -> list[Value]:
    if value is None or value.is_empty:
        return []
    if not isinstance(value.content, list):
        raise value.error(f"{value.key} must be a list, as in {example}")
    return value.content


def _grid(keys: Keys, count: int, columns: int) -> dict[str, Any]:
    grid: dict[str, Any] = {}
    if "at" in keys:
        with _blaming(keys["at"]):
            grid["at"] = checked_place(
                keys["at"].numbers([2, 3], "[x, y] or [x, y, z]"), (2, 3), "at"
            )
    if "spacing" in keys:
        grid["spacing"] = keys["spacing"].numbers([1, 2], "metres, or [along x, along y]")
        with _blaming(keys["spacing"]):
            groups.grid_places(grid.get("at", (0, 0)), grid["spacing"], count, columns)
    return grid


def _thing_groups(keys: Keys, section: str) -> Iterator[_Group]:
    for name, entry in keys[section].mapping(f"crate: {BOX}").items() if section in keys else ():
        own = _keys(entry, ("box", "at", "spacing"), ObjectOptions)
        options = _options(own, ObjectOptions)
        options = {"name": name.strip(), "fixed": section == "structure", **options}
        for missing in sorted({"box", "at"} - own.keys()):
            raise entry.error(f"{name} needs the key {missing}, as in {BOX}")
        with _blaming(entry):
            chosen = ObjectOptions(**options)
        with _blaming(own["box"]):
            box = checked_size(own["box"].numbers([3], "[x, y, z] in metres"), chosen.fixed)
        arguments = {"box": box, **_grid(own, chosen.count, chosen.columns), **options}
        yield _Group(entry, own, arguments, chosen.count, [])


def _robot_group(entry: Value, folder: Path) -> _Group:
    keys = _keys(entry, ("model", "at", "spacing", "actions", "repeat"), RobotOptions)
    if "model" not in keys:
        raise entry.error(f"each of the robots needs the key model, as in {ROBOT}")
    options, stated = _options(keys, RobotOptions), keys["model"]
    if "base" in options:
        options["base"] = _source(options["base"], folder)
    model: Any
    if isinstance(stated.content, dict):
        model = {_source(name, folder): _number(each) for name, each in stated.content.items()}
    else:
        model = _source(stated.text(), folder)
    chosen = RobotOptions(**options)
    with _blaming(stated):
        count = sum(groups.counts_of(model, chosen).values())
        Totals(False, count)
    repeat = _number(keys["repeat"]) if "repeat" in keys else 1
    if not isinstance(repeat, int) or repeat < 1:
        raise keys["repeat"].error(f"repeat must be a whole number from 1 up, not {repeat:g}")
    actions = _entries(keys.get("actions"), "[{go_by: [4, 0]}, {wait: 2}]")
    arguments = {"model": model, **_grid(keys, count, chosen.columns), **options}
    return _Group(entry, keys, arguments, count, [_order(it, folder) for it in actions], repeat)


def _source(text: str, folder: Path) -> str:
    """Return a model's name as it is, and its file as a path from the scenario's folder."""
    path = _path(text, folder)
    return str(path) if path.suffix and path.is_file() else text


def _path(text: str, folder: Path) -> Path:
    return folder / os.path.expanduser(text.replace("\\", "/"))


def _order(action: Value, folder: Path) -> tuple[Value, Order]:
    if isinstance(action.content, str):  # such as a bare `- place`
        bare = Value("", action.content, action.line)
        action = Value({action.content: bare}, action.key, action.line)
    keys = _keys(action, ACTIONS)
    if len(keys) != 1:
        found = " and ".join(keys) or "none"
        raise action.error(f"each of the actions has one key, not {found}; begin each with a -")
    ((kind, value),) = keys.items()
    method, arguments, more = _call(kind, value, folder)
    return value, lambda robot: getattr(robot, method)(*arguments, **more)


def _call(kind: str, value: Value, folder: Path) -> tuple[str, list[Any], dict[str, Any]]:
    """Return the robot's method for an action, and its arguments."""
    is_mapping = isinstance(value.content, dict)
    if kind in ("go_to", "go_by"):
        return kind, value.numbers([2, 3], "[x, y] in metres, or [x, y, heading]"), {}
    if kind == "follow":
        points = _entries(value, "[[2, 0], [2, 3]]") or [value]
        return kind, [[each.numbers([2], "a list of [x, y]") for each in points]], {}
    if kind == "wait":
        return kind, value.numbers([1], "a number of seconds"), {}
    if kind == "place":
        return kind, [[] if value.is_empty else value.numbers([2, 3], "[x, y] or [x, y, z]")], {}
    if kind == "joints":
        values = is_mapping and {name: _number(it) for name, it in value.mapping("").items()}
        return "set_joints", [values or value.text()], {}
    if kind == "draw" and is_mapping:
        return kind, [], {"text": _keys(value, ("text",)).get("text", value).text()}
    if kind == "draw":
        return kind, [_path(value.text(), folder)], {}
    main, others = ("object", ["arm"]) if kind == "pick" else ("at", ["arm", "orientation"])
    keys = _keys(value, (main, *others)) if is_mapping else {main: value}
    more: dict[str, Any] = {"arm": keys["arm"].text()} if "arm" in keys else {}
    if kind == "pick":
        return kind, [keys[main].text() if main in keys and not keys[main].is_empty else ""], more
    if "orientation" in keys:
        more["orientation"] = keys["orientation"].numbers([4], "a quaternion [x, y, z, w]")
    return "move_tip", [keys.get(main, value).numbers([3], "[x, y, z] in metres")], more


def _check_totals(
    options: FleetOptions, keys: Keys, things: list[_Group], robots: list[_Group]
) -> None:
    if (steps := options.duration / options.step) > MAX_STEPS:
        raise keys["duration"].error(
            f"duration makes {steps:,.0f} steps; the limit is {MAX_STEPS:,}"
        )
    totals, actions = Totals(options.physics), 0
    for group in (*things, *robots):
        with _blaming(group.keys.get("count", group.entry)):
            if "model" in group.arguments:
                totals = totals.with_robots(group.count, group.arguments.get("expose", False))
            else:
                totals = totals.with_objects(group.count, group.arguments["fixed"])
        if (actions := actions + group.count * group.repeat * len(group.orders)) > MAX_ACTIONS:
            value = group.keys.get("repeat", group.keys["actions"])
            raise value.error(
                f"{value.key} makes {actions:,} actions; the limit is {MAX_ACTIONS:,}"
            )


def _add_robots(fleet: "Fleet", group: _Group) -> None:
    for key in sorted({"base", "model"} & group.keys.keys()):
        stated = group.arguments[key]
        with _blaming(group.keys[key]):
            for source in stated if isinstance(stated, dict) else [stated]:
                groups.usable_model(source)
    with _blaming(group.keys.get("name", group.entry)):
        robots = fleet.add_robots(**group.arguments)
    for _ in range(group.repeat if group.orders else 0):
        for value, order in group.orders:
            with _blaming(value):
                for robot in robots:
                    order(robot)
