from dataclasses import dataclass

import pytest

from pib_core import InputError
from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class Example(Settings):
    lift: float = setting(0.01, "Height", unit="mm", low=0.001, high=0.05)
    style: str = setting("", "Look", choices=("a", "b"))
    count: int = setting(3, "Number")


def test_a_whole_number_serves_for_a_float_and_the_default_for_a_choice():
    assert Example().changed({"style": "", "count": 5}) == Example(count=5)
    assert Example.declarations()[0].shown(0.01) == "10 mm"


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"lift": 1}, "at least 1 mm and at most 50 mm, not 1000 mm"),
        ({"lift": float("nan")}, "not nan"),
        ({"lift": True}, "type float"),
        ({"count": 2.5}, "type int"),
        ({"style": "c"}, "one of a, b"),
        ({"lfit": 1}, "try lift, style, count"),
    ],
)
def test_a_bad_value_is_refused_in_the_users_unit(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        Example().changed(changes)
