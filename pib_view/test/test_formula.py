import math

import numpy as np
import pytest

from pib_core.errors import InputError
from pib_view.formula import MAX_LENGTH, Formula

T = np.linspace(0, 3, 31)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.3*sin(t)", 0.3 * np.sin(T)),
        ("  0.5\n", np.full_like(T, 0.5)),
        ("-t^2/10 + 1", 1 - T**2 / 10),
        ("20*deg*cos(2*pi*t)", math.radians(20) * np.cos(2 * np.pi * T)),
        ("max(0, sin(3*t)) * e**-t", np.maximum(0, np.sin(3 * T)) * np.exp(-T)),
        ("abs(t % 2 - 1)", np.abs(T % 2 - 1)),
        ("\u221230\u00b0\u00b7sin(\u03c0\u00d7t)", -math.radians(30) * np.sin(np.pi * T)),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(Formula(text)(T), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "not a formula"),
        ("2t", "write every *"),
        ("sin(t", "not a formula"),
        ("t\0", "not a formula"),
        ("0,3*sin(t)", "with a point"),
        ("sin(0,3*t)", "with a point"),
        ("max(t)", "two values"),
        ("x + 1", "'x'"),
        ("sin", "'sin'"),
        ("sin(t, out=t)", "cannot contain"),
        ("t.real", "cannot contain"),
        ("t[0]", "cannot contain"),
        ("'a' * 9", "cannot contain"),
        ("True", "cannot contain"),
        ("1j", "cannot contain"),
        ("1 << 99", "cannot contain"),
        ("(lambda: 1)()", "cannot contain"),
        ("1+" * MAX_LENGTH + "1", "at most"),
    ],
)
def test_what_is_no_formula_is_refused_with_advice(text, advice):
    with pytest.raises(InputError) as refusal:
        Formula(text)
    assert advice in str(refusal.value)


def test_code_is_never_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        Formula("sin(open('written', 'w').write('x'))")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text", ["1/t", "sqrt(t-1)", "9**9**9**9", "1e999", "9" * 190 + "^9", "1/0"]
)
def test_a_value_that_is_not_finite_is_refused_with_its_time(text):
    with pytest.raises(InputError, match=r"no finite value at t = 0\.00 s"):
        Formula(text)(T)


def test_the_deepest_formula_that_fits_works():
    np.testing.assert_allclose(Formula("-" * (MAX_LENGTH - 2) + "t")(T), T)
