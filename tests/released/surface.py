"""What this checkout offers, as entries that a release records and later versions must keep."""

import argparse
import dataclasses
import importlib
import inspect
import re
from enum import Enum

from pib_bringup.nodes import SystemSettings
from pib_client.cli.main import COMMANDS, parser_for
from tests.support import ROOT

PACKAGES = ("pib_client", "pib_core", "pib_sketch", "pib_ik", "pib_description")
INTERFACE_FOLDERS = ("pib_interfaces", "portable/control_msgs")


def python_api():
    exported = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        exported |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    entries = {}
    for name, thing in exported.items():
        if inspect.isclass(thing):
            entries |= _class_entries(name, thing, list(exported.values()))
        elif callable(thing):
            entries[name] = {"is": "function", "parameters": _parameters(thing)}
        else:
            entries[name] = {"is": "constant", "value": repr(thing)}
    return entries


def _class_entries(name, cls, exported):
    bases = [b.__name__ for b in cls.__mro__[1:-1] if b.__module__ == "builtins" or b in exported]
    entries = {name: {"is": "class", "bases": bases}}
    if issubclass(cls, Enum):
        members = cls.__members__.items()
        return entries | {f"{name}.{key}": {"value": member.value} for key, member in members}
    if not issubclass(cls, Exception):
        entries[name]["parameters"] = _parameters(cls)
    fields = [field.name for field in _fields(cls)]
    entries |= {f"{name}.{field}": {"is": "field"} for field in fields}
    ours = [base for base in cls.__mro__ if base.__module__.startswith("pib_")]
    for key in sorted({key for base in ours for key in vars(base)}.difference(fields)):
        if key in ("__enter__", "__exit__"):
            entries[f"{name}.{key}"] = {"is": "method"}
        elif not key.startswith("_"):
            entries[f"{name}.{key}"] = _member(cls, key)
    return entries


def _fields(thing):
    return dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()


def _member(cls, key):
    member = inspect.getattr_static(cls, key)
    if isinstance(member, classmethod | staticmethod):
        return {"is": "class method", "parameters": _parameters(getattr(cls, key))}
    if inspect.isfunction(member):
        return {"is": "method", "parameters": _parameters(member)[1:]}
    if hasattr(member, "__get__"):
        return {"is": "property"}
    return {"is": "constant", "value": repr(member)}


def _parameters(function):
    """Return a signature's parts as Python writes them, without annotations."""
    factories = {field.name: field.default_factory for field in _fields(function)}
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if callable(factory := factories.get(parameter.name)):
            parameter = parameter.replace(default=factory())
        parameters.append(parameter.replace(annotation=parameter.empty))
    text = str(inspect.Signature(parameters))[1:-1]
    parts = []
    for part in map(str, parameters):
        if text.startswith(("*, ", "/, ")):
            parts.append(text[0])
            text = text[3:]
        parts.append(part)
        text = text[len(part) + 2 :]
    return [*parts, text] if text else parts


def commands():
    entries = {}
    for command in COMMANDS:
        parser = parser_for(command)
        positionals = [action for action in parser._actions if not action.option_strings]
        names = {action: [f"#{at}"] for at, action in enumerate(positionals, 1)}
        names |= {a: a.option_strings for a in parser._actions if a.option_strings}
        required = [names[action][-1] for action in names if _is_required(action)]
        entries[f"pib {command}"] = {"requires": required}
        for action, spellings in names.items():
            entries |= {f"pib {command} {name}": _argument(action) for name in spellings}
    return {name: entry for name, entry in entries.items() if not name.endswith((" -h", "--help"))}


def _is_required(action):
    return action.required and action.nargs != argparse.ZERO_OR_MORE


def _argument(action):
    entry = {
        "nargs": action.nargs,
        "default": _plain(action.default),
        "choices": action.choices and list(action.choices),
    }
    if action.const is not None:
        entry["const"] = _plain(action.const)
    # A setting's flag has None for "not given"; only the help tells its default and its unit.
    stated = re.search(r"\(default: (-?\d[^)]*|[\w-]+)\)", action.help or "")
    if stated and action.default is None:
        entry["stated default"] = stated[1]
    return entry


def _plain(value):
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float | None) else str(value)


def launch_arguments():
    return {
        declared.name: {"default": declared.default, "choices": list(declared.choices) or None}
        for declared in SystemSettings.declarations()
    }


def interfaces():
    entries = {}
    for folder in (ROOT / name for name in INTERFACE_FOLDERS):
        for kind in ("msg", "srv", "action"):
            for file in sorted(folder.glob(f"{kind}/*.{kind}")):
                lines = (line.partition("#")[0] for line in file.read_text("utf-8").splitlines())
                lines = [re.sub(" ?= ?", "=", " ".join(line.split())) for line in lines]
                entries[f"{folder.name}/{kind}/{file.stem}"] = {"lines": list(filter(None, lines))}
    return entries


SURFACES = {
    "python": python_api,
    "commands": commands,
    "launch": launch_arguments,
    "interfaces": interfaces,
}


def breaks(released, today):
    """Say, a line for each, what a release offered and today's entries do not."""
    found = []
    for name, entry in released.items():
        if name not in today:
            found.append(f"{name} is gone")
            continue
        for aspect, old in entry.items():
            new = today[name].get(aspect)
            if not _keeps(aspect, old, new):
                found.append(f"{name}: {aspect} was {old!r} and is {new!r}")
    return found


def _keeps(aspect, old, new):
    if aspect == "choices" and new is None:
        return True
    if aspect in ("choices", "bases") and old is not None and new is not None:
        return set(old) <= set(new)
    if aspect == "parameters" and new is not None:
        return _keeps_signature(old, new)
    return old == new


def _keeps_signature(old, new):
    """New parameters must be optional, and may not take a place that old calls fill."""
    old_places, old_keywords = _split(old)
    new_places, new_keywords = _split(new)
    added = new_places[len(old_places) :] + [p for p in new_keywords if p not in old_keywords]
    takes_any_number = any(re.match(r"\*\w", part) for part in old_keywords)
    return (
        new_places[: None if takes_any_number else len(old_places)] == old_places
        and [part for part in new_keywords if part in old_keywords] == old_keywords
        and all("=" in part or part.startswith("*") for part in added)
    )


def _split(parts):
    star = next((at for at, part in enumerate(parts) if part.startswith("*")), len(parts))
    return parts[:star], [part for part in parts[star:] if part != "*"]
