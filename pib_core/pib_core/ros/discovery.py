"""The environment in which our nodes join the network."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
PROFILE_IN_FOLDER = Path("DEFAULT_FASTRTPS_PROFILES.xml")
# Fast DDS announces a new process five times, and then only every 3 s. Processes that start
# together often miss those five, which would delay every command by 3 s.
PROFILE = """<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="pib" is_default_profile="true">
    <rtps><builtin><discovery_config><initialAnnouncements>
      <count>20</count><period><nanosec>100000000</nanosec></period>
    </initialAnnouncements></discovery_config></builtin></rtps>
  </participant>
</profiles>
"""


@contextmanager
def joining(variables: Mapping[str, str] | None = None) -> Iterator[None]:
    """Make nodes with these environment variables. A user's own DDS profile is left in force."""
    with tempfile.NamedTemporaryFile("w", prefix="pib-", suffix=".xml") as profile:
        values = dict(variables or {})
        if PROFILE_VARIABLE not in os.environ and not PROFILE_IN_FOLDER.exists():
            print(PROFILE, file=profile, flush=True)
            values[PROFILE_VARIABLE] = profile.name
        before = {key: os.environ[key] for key in values if key in os.environ}
        os.environ.update(values)
        try:
            yield
        finally:
            for key in values:
                os.environ.pop(key, None)
            os.environ.update(before)
