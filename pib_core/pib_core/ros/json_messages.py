"""Messages as the rosbridge protocol has them: bytes in base64, and null for what is not finite."""

import array
import base64
import math
from typing import Any

import numpy as np

from pib_core.errors import InputError
from pib_core.ros.interfaces import TYPECODES, Field, fields_of
from pib_core.ros.messages import sendable

FLOATS = ("float", "double")
PLAIN_VALUES: dict[str, Any] = {"string": str, "boolean": bool, "octet": ord}


def to_json(message: Any) -> dict[str, Any]:
    """Return a message as values that `json` can write."""
    fields = fields_of(message).items()
    return {name: _value_to_json(getattr(message, name), field) for name, field in fields}


def from_json(message_type: Any, values: Any) -> Any:
    """Return a message with the default for each missing field, or raise InputError.

    Every value is checked, since rclpy aborts the process on one of the wrong type.
    """
    fields, converted = fields_of(message_type), {}
    if isinstance(values, list) and len(values) <= len(fields):  # in the order of the fields
        values = dict(zip(fields, values, strict=False))
    if not isinstance(values, dict):
        raise InputError(f"{message_type.__name__} must be an object with {', '.join(fields)}")
    for name, value in values.items():
        if name not in fields:
            raise InputError(
                f"{message_type.__name__} has no field {name!r}; it has {', '.join(fields)}"
            )
        field = fields[name]
        try:
            converted[name] = (_array_of if field.is_array else _item_of)(value, field)
        except (TypeError, ValueError, OverflowError):
            kind = field.item + f"[{field.length or ''}]" * field.is_array
            raise InputError(f"{name} of {message_type.__name__} must be a {kind}") from None
    return message_type(**converted)


def _value_to_json(value: Any, field: Field) -> Any:
    if not field.is_array:
        return _item_to_json(value, field)
    if field.item == "uint8":
        return base64.b64encode(bytes(value)).decode()
    if field.item in TYPECODES and np.isfinite(numbers := np.asarray(value)).all():
        return numbers.tolist()
    return [_item_to_json(item, field) for item in value]


def _item_to_json(item: Any, field: Field) -> Any:
    if field.item in FLOATS:
        return float(item) if math.isfinite(item) else None
    if field.message_type:
        return to_json(item)
    return PLAIN_VALUES.get(field.item, int)(item)


def _array_of(values: Any, field: Field) -> Any:
    items: Any
    if field.item == "uint8" and isinstance(values, str):
        items = array.array("B", base64.b64decode(values, validate=True))
    elif not isinstance(values, list):
        raise TypeError
    elif field.item in TYPECODES:
        numbers = [math.nan if value is None else value for value in values]
        items = array.array(TYPECODES[field.item], numbers)
    else:
        items = [_item_of(value, field) for value in values]
    if field.length not in (None, len(items)):
        raise ValueError
    return list(items) if field.length else items


def _item_of(value: Any, field: Field) -> Any:
    if field.message_type:
        return from_json(field.message_type, value)
    if field.item in TYPECODES:
        return array.array(TYPECODES[field.item], [math.nan if value is None else value])[0]
    if field.item == "octet":
        return bytes([value])
    if not isinstance(value, str if field.item == "string" else bool):
        raise TypeError
    return sendable(value) if isinstance(value, str) else value
