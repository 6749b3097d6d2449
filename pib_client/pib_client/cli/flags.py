"""Flags that come from declared settings."""

import argparse
from collections.abc import Collection
from typing import Any

from pib_core.settings import Setting, Settings


def add_settings(
    parser: argparse.ArgumentParser,
    settings: type[Settings],
    title: str,
    only: Collection[str] = (),
    without: Collection[str] = (),
) -> None:
    """Add a flag for each setting. It takes the unit that people type."""
    group = parser.add_argument_group(title)
    for declared in settings.declarations():
        if declared.name not in without and (not only or declared.name in only):
            group.add_argument(f"--{declared.flag}", dest=declared.name, **_argument(declared))


def given_settings(options: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """Return the SI values of those flags that were given."""
    values = {}
    for declared in settings.declarations():
        if (value := getattr(options, declared.name, None)) is not None:
            scaled = isinstance(declared.default, float)
            values[declared.name] = value * declared.to_si if scaled else value
    return values


def _argument(declared: Setting) -> dict[str, Any]:
    text = declared.help.replace("%", "%%")
    if isinstance(declared.default, bool):
        action = argparse.BooleanOptionalAction if declared.default else "store_true"
        return {"action": action, "default": None, "help": text}
    if declared.default != "":
        text += f" (default: {declared.shown(declared.default)})"
    return {
        "type": type(declared.default),
        "choices": declared.choices or None,
        "metavar": declared.unit.upper() or None,
        "help": text,
    }
