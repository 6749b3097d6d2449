"""The ROS types that we use, by their short names: `from pib_core.ros.interfaces import Target`.

They are the generated classes where ROS is installed, and else plain ones with the same fields.
"""

import array
import importlib
import json
import re
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

# In a checkout, the bare folder pib_interfaces/ is found too, but it has no origin.
HAS_ROS = all(getattr(find_spec(name), "origin", None) for name in ("rclpy", "pib_interfaces"))
TYPECODES = {
    "float": "f", "double": "d", "int8": "b", "uint8": "B", "int16": "h", "uint16": "H",
    "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q",
}  # fmt: skip
BLANKS = {"boolean": False, "string": "", "octet": b"\0", "float": 0.0, "double": 0.0}

# Written by portable/describe_interfaces.py.
_DESCRIPTIONS = json.loads(Path(__file__).with_suffix(".json").read_bytes())
PATHS: dict[str, str] = {path.rpartition("/")[2]: path for path in _DESCRIPTIONS}
_are_plain = not HAS_ROS


class Field(NamedTuple):
    """A field's type: that of one item, and how many there are if that is fixed."""

    item: str
    is_array: bool
    length: int | None

    @property
    def message_type(self) -> Any:
        """The item's class if it is a message, else None."""
        return _type_named(self.item.rpartition("/")[2]) if "/" in self.item else None


def fields_of(message: Any) -> dict[str, Field]:
    """Return the fields of a message or of its class, be that generated or plain."""
    return {name: _field(text) for name, text in message.get_fields_and_field_types().items()}


@cache
def _field(text: str) -> Field:
    match = re.match(r"(sequence<)?([\w/]+)(?:\[(\d+)\])?", text)
    assert match
    length = int(match[3]) if match[3] else None
    return Field(match[2], bool(match[1] or length), length)


class PlainMessage:
    """Holds a message's data where ROS does not. It does not check the values."""

    _field_types: ClassVar[dict[str, str]]

    def __init__(self, **values: Any) -> None:
        for name, blank in self._blanks():
            setattr(self, name, values.pop(name) if name in values else blank())
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")

    def __deepcopy__(self, memo: dict[int, Any]) -> "PlainMessage":
        other = object.__new__(type(self))
        other.__dict__ = {name: copied(value) for name, value in vars(self).items()}
        return other

    @classmethod
    def get_fields_and_field_types(cls) -> dict[str, str]:
        """Return each field's type, as a generated class does."""
        return dict(cls._field_types)

    @classmethod
    @cache
    def _blanks(cls) -> list[tuple[str, Callable[[], Any]]]:
        """Return for each field what makes its default, as a trajectory has thousands of points."""

        def blank(name: str, field: Field) -> Callable[[], Any]:
            value = getattr(cls, f"{name.upper()}__DEFAULT", BLANKS.get(field.item, 0))
            item, count = field.message_type or (lambda: value), field.length or 0
            if not field.is_array:
                return item
            if field.item in TYPECODES:
                return array.array(TYPECODES[field.item], [0] * count).__copy__
            return lambda: [item() for _ in range(count)]

        return [(name, blank(name, field)) for name, field in fields_of(cls).items()]


def copied(value: Any) -> Any:
    """Return a copy of a message that shares nothing with it, many times faster than deepcopy."""
    kind = type(value)
    if kind in (int, float, str, bool):
        return value
    if kind is array.array:
        return value[:]
    if kind is list:
        return list(map(copied, value))
    if hasattr(kind, "SLOT_TYPES"):  # a generated class
        other = object.__new__(kind)
        for name in value.__slots__:
            setattr(other, name, copied(getattr(value, name)))
        return other
    return value.__deepcopy__({}) if hasattr(value, "__deepcopy__") else deepcopy(value)


def _plain_type(name: str, description: dict[str, Any]) -> type:
    if "fields" not in description:  # a service or an action
        parts = {part: _plain_type(f"{name}_{part}", each) for part, each in description.items()}
        return type(name, (), parts)
    values = {
        key: bytes([value["octet"]]) if isinstance(value, dict) else value
        for key, value in description["values"].items()
    }
    return type(name, (PlainMessage,), {**values, "_field_types": description["fields"]})


def prefer_plain_types() -> None:
    """For a process that will not use ROS: plain classes are quicker to load and to fill.

    Does nothing once any type has been handed out.
    """
    global _are_plain
    _are_plain |= not _type_named.cache_info().currsize


def __getattr__(name: str) -> Any:
    return _type_named(name)


@cache
def _type_named(name: str) -> Any:
    if name not in PATHS:
        raise AttributeError(f"{name} is not described; run portable/describe_interfaces.py")
    if _are_plain:
        return _plain_type(name, _DESCRIPTIONS[PATHS[name]])
    module, _, _ = PATHS[name].rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), name)
