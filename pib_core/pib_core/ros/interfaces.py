"""The ROS types that we use, by their short names: `from pib_core.ros.interfaces import Target`.

They are the generated classes where ROS is installed, and else plain ones with the same fields.
"""

import array
import importlib
import json
import re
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
        for name, field in fields_of(self).items():
            setattr(self, name, values.pop(name) if name in values else self._blank(name, field))
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")

    @classmethod
    def get_fields_and_field_types(cls) -> dict[str, str]:
        """Return each field's type, as a generated class does."""
        return dict(cls._field_types)

    def _blank(self, name: str, field: Field) -> Any:
        def item() -> Any:
            return field.message_type() if field.message_type else BLANKS.get(field.item, 0)

        if not field.is_array:
            return getattr(self, f"{name.upper()}__DEFAULT", item())
        items = [item() for _ in range(field.length or 0)]
        return array.array(TYPECODES[field.item], items) if field.item in TYPECODES else items


def _plain_type(name: str, description: dict[str, Any]) -> type:
    if "fields" not in description:  # a service or an action
        parts = {part: _plain_type(f"{name}_{part}", each) for part, each in description.items()}
        return type(name, (), parts)
    values = {
        key: bytes([value["octet"]]) if isinstance(value, dict) else value
        for key, value in description["values"].items()
    }
    return type(name, (PlainMessage,), {**values, "_field_types": description["fields"]})


def __getattr__(name: str) -> Any:
    return _type_named(name)


@cache
def _type_named(name: str) -> Any:
    if name not in PATHS:
        raise AttributeError(f"{name} is not described; run portable/describe_interfaces.py")
    if not HAS_ROS:
        return _plain_type(name, _DESCRIPTIONS[PATHS[name]])
    module, _, _ = PATHS[name].rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), name)
