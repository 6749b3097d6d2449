"""Settings that are declared once. ROS parameters, flags and the manual derive from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields, replace
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeVar

from pib_core.errors import InputError

# The units that people type, with the SI unit that the value is kept in and the factor to it.
UNITS = {
    "mm": ("m", 1e-3),
    "mm/s": ("m/s", 1e-3),
    "deg": ("rad", math.pi / 180),
    "deg/s": ("rad/s", math.pi / 180),
    "deg/s2": ("rad/s2", math.pi / 180),
    "min": ("s", 60.0),
    "ms": ("s", 1e-3),
}

Value = TypeVar("Value", bool, int, float, str)
SomeSettings = TypeVar("SomeSettings", bound="Settings")


@dataclass(frozen=True)
class Setting:
    """One declaration. `default`, `low` and `high` are SI; `unit` is the one people type."""

    name: str
    default: Any
    help: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: Sequence[str] = ()
    flag: str = ""

    @property
    def si_unit(self) -> str:
        """The unit in which the value is kept."""
        return UNITS.get(self.unit, (self.unit, 1.0))[0]

    @property
    def to_si(self) -> float:
        """The factor from the unit that people type to `si_unit`."""
        return UNITS.get(self.unit, (self.unit, 1.0))[1]

    def shown(self, value: Any) -> str:
        """Return an SI value as people write it."""
        if isinstance(value, bool | str):
            return str(value)
        return f"{value / self.to_si:g} {self.unit}".strip()

    def checked(self, value: Any) -> Any:
        """Return an SI value as this setting's type, or raise InputError."""
        kind = type(self.default)
        accepted = {float: Real, int: Integral}.get(kind, kind)
        if not isinstance(value, accepted) or isinstance(value, bool) != (kind is bool):
            raise InputError(f"{self.name} must be of type {kind.__name__}, not {value!r}")
        value = kind(value)
        if self.choices and value not in (*self.choices, self.default):
            raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        if kind in (int, float) and not (math.isfinite(value) and self.low <= value <= self.high):
            bounds = [f"at least {self.shown(self.low)}"] if self.low > -math.inf else []
            bounds += [f"at most {self.shown(self.high)}"] if self.high < math.inf else []
            raise InputError(
                f"{self.name} must be {' and '.join(bounds) or 'finite'}, not {self.shown(value)}"
            )
        return value


def setting(
    default: Value,
    help: str,
    *,
    unit: str = "",
    low: float = -math.inf,
    high: float = math.inf,
    choices: Sequence[str] = (),
    flag: str = "",
) -> Value:
    """Declare a field of a Settings dataclass. `flag` names its flag where the two differ."""
    declaration = Setting("", default, help, unit, low, high, choices, flag)
    return field(default=default, metadata={"setting": declaration})


def same_as(settings: type["Settings"], name: str) -> Any:
    """Declare a field as another Settings class has declared it."""
    (member,) = (member for member in fields(settings) if member.name == name)
    return field(default=member.default, metadata=member.metadata)


@dataclass(frozen=True)
class Settings:
    """Base of the frozen dataclasses whose fields are all made by `setting`."""

    def __post_init__(self) -> None:
        for declared in self.declarations():
            object.__setattr__(self, declared.name, declared.checked(getattr(self, declared.name)))

    @classmethod
    @cache
    def declarations(cls) -> list[Setting]:
        """Return each field's declaration, with its name and its flag."""

        def named(member: Field[Any]) -> Setting:
            declared: Setting = member.metadata["setting"]
            flag = declared.flag or member.name.replace("_", "-")
            return replace(declared, name=member.name, flag=flag)

        return [named(member) for member in fields(cls)]

    def changed(self: SomeSettings, changes: Mapping[str, Any]) -> SomeSettings:
        """Return a copy with some values replaced; an unknown name is an InputError."""
        names = [member.name for member in fields(self)]
        for name in changes:
            if name not in names:
                raise InputError(f"there is no setting {name!r}; try {', '.join(names)}")
        return replace(self, **changes)
