"""The settings of tasks."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class TaskSettings(Settings):
    """In seconds. A bad value raises InputError."""

    time_limit: float = setting(30.0, "Longest search for a plan", unit="s", low=0.01, high=86400)
