"""The environment in which our nodes join the network."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
PROFILE_IN_FOLDER = Path("DEFAULT_FASTRTPS_PROFILES.xml")
PROFILE = Path(__file__).with_name("discovery.xml")

# Threads share one environment, so they would join each other's domains.
_environment_lock = threading.RLock()


def users_environment() -> dict[str, str]:
    """Return the environment without what another thread has set for its own node."""
    with _environment_lock:
        return dict(os.environ)


@contextmanager
def joining(variables: Mapping[str, str] | None = None) -> Iterator[None]:
    """Make nodes with these environment variables. A user's own DDS profile is left in force."""
    with _environment_lock:
        values = dict(variables or {})
        if PROFILE_VARIABLE not in os.environ and not PROFILE_IN_FOLDER.exists():
            values[PROFILE_VARIABLE] = str(PROFILE)
        before = {key: os.environ[key] for key in values if key in os.environ}
        os.environ.update(values)
        try:
            yield
        finally:
            for key in values:
                os.environ.pop(key, None)
            os.environ.update(before)
