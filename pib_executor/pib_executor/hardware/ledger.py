"""Changing motor settings so that they can be put back, after a crash as well."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pib_core.files import check_format, parse_json, read_bytes, reading, user_folder, write_json
from pib_executor.hardware.motor import MotorSettings

FORMAT, VERSION = "pib-motor-settings", 1

ByMotor = Mapping[str, MotorSettings]


class SettingsLedger:
    """Notes each change on disk before it is made. A value that someone else has set since stays.

    `robot` names the file. `apply` writes whole settings and returns the motors that took them.
    """

    def __init__(
        self, robot: str, current: ByMotor, apply: Callable[[ByMotor], Collection[str]]
    ) -> None:
        file_name = re.sub(r"\W", "-", robot) + ".json"
        self._path = user_folder("state") / "motor-settings" / file_name
        self._current, self._apply = dict(current), apply
        self._notes: dict[str, Any] = {}
        with reading(self._path):
            if self._path.exists():
                document = parse_json(read_bytes(self._path))
                check_format(document, FORMAT, VERSION)
                self._notes = document["motors"]
            self.originals = {name: self._original(name) for name in current}

    def current(self, name: str) -> MotorSettings:
        """Return the settings that a motor has now, our changes included."""
        return self._current[name]

    def impose(self, changes: ByMotor) -> set[str]:
        """Give each motor its original settings plus its changes. Return the motors that failed."""
        wanted = {name: {**old, **changes.get(name, {})} for name, old in self.originals.items()}
        differing = {name: new for name, new in wanted.items() if new != self._current[name]}
        self._note(self._current, wanted)
        done = self._apply(differing)
        self._current.update({name: wanted[name] for name in done})
        self._note(self._current)
        return differing.keys() - done

    def _original(self, name: str) -> MotorSettings:
        settings = dict(self._current[name])
        for key, note in self._notes.get(name, {}).items():
            if key in settings and settings[key] in note["ours"]:
                settings[key] = note["original"]
        return settings

    def _note(self, *states: ByMotor) -> None:
        """Record that the robot is in one of these states. Absent motors keep their notes."""
        notes = dict(self._notes)
        for name, original in self.originals.items():
            notes[name] = {
                key: {"original": value, "ours": ours}
                for key, value in original.items()
                if (ours := [state[name][key] for state in states if state[name][key] != value])
            }
        notes = {name: note for name, note in notes.items() if note}
        if not notes:
            self._path.unlink(missing_ok=True)
        elif notes != self._notes:
            write_json(self._path, {"format": FORMAT, "version": VERSION, "motors": notes}, 1)
        self._notes = notes
