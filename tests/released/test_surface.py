"""Every name, signature, flag and interface of a release is still there. Additions are free."""

import json
import time

import pytest

from tests.released import RELEASES
from tests.released.graph import PATIENCE, observed_pib
from tests.released.surface import SURFACES, breaks


def broken(name, today):
    assert RELEASES
    return "\n".join(
        f"since {release.name}, {line}"
        for release in RELEASES
        for line in breaks(json.loads((release / f"{name}.json").read_text()), today)
    )


@pytest.mark.parametrize("name", SURFACES)
def test_what_was_released_is_kept(name):
    if found := broken(name, SURFACES[name]()):
        pytest.fail(found)


def test_a_running_pib_has_the_released_ros_names_and_parameters():
    with observed_pib() as observer:
        deadline = time.monotonic() + PATIENCE
        while (found := broken("ros-names", observer.names())) and time.monotonic() < deadline:
            time.sleep(0.1)
        found = found or broken("parameters", observer.parameters())
    if found:
        pytest.fail(found)


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("a b=1", "a b=1 c=2 * d=3 **more", True),
        ("a * b=1 **more", "a * c=2 b=1 **more", True),
        ("a b=1", "a c=2 b=1", False),
        ("a b=1", "a b=2", False),
        ("a b=1", "a * b=1", False),
        ("a b=1", "a / b=1", False),
        ("a", "a b", False),
        ("a", "a * b", False),
        ("a * b=1", "a", False),
        ("a **more", "a", False),
        ("a *more", "a b=1 *more", False),
    ],
)
def test_a_signature_may_only_gain_what_old_calls_do_not_notice(old, new, is_kept):
    released, today = ({"f": {"parameters": text.split()}} for text in (old, new))
    assert (breaks(released, today) == []) == is_kept
