"""Formulas of time, such as 0.3*sin(t). They are parsed into NumPy calls and never run as code."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.trajectory import Trajectory, monotone_velocities

MAX_LENGTH = 200  # characters, which also bounds the depth and the work
CONSTANTS = {"pi": math.pi, "e": math.e, "deg": math.pi / 180}
FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan": np.arctan,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.fabs,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
# What people type, or paste from a worksheet.
SPELLINGS = str.maketrans(
    {"^": "**", "\u00d7": "*", "\u00b7": "*", "\u2212": "-", "\u03c0": "pi", "\u00b0": "*deg"}
)
ALLOWED = f"numbers, t, {', '.join(CONSTANTS)}, + - * / ^ % and {', '.join(FUNCTIONS)}"

Term = Callable[[Array], Any]
MAX_DURATION = 120.0  # s
RAMP = 1.0  # s in which t gets up to speed, and in which it stops again
STEP = 0.02  # s between points


class Formula:
    """A function of `t` in seconds. Raises InputError for a text that is not one."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have at most {MAX_LENGTH} characters")
        self.text = text.strip()
        try:
            self._term = _term(ast.parse(self.text.translate(SPELLINGS), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"{self.text!r} is not a formula; write every *, as in 0.3*sin(2*t)"
            ) from None

    def __call__(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            values: Array = self._term(times) + np.zeros_like(times)
        undefined = ~np.isfinite(values)
        if undefined.any():
            raise InputError(
                f"{self.text!r} has no finite value at t = {times[undefined][0]:.2f} s"
            )
        return values


def _term(node: ast.expr) -> Term:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = float(str(number))  # By way of text, a huge integer becomes infinite.
            return lambda times: value
        case ast.Name(id="t"):
            return lambda times: times
        case ast.Name(id=name) if name in CONSTANTS:
            return lambda times: CONSTANTS[name]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
            return _applied(OPERATORS[type(operator)], [operand])
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
            return _applied(OPERATORS[type(operator)], [left, right])
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            if len(arguments) != FUNCTIONS[name].nin:
                wanted = "one value" if FUNCTIONS[name].nin == 1 else "two values"
                raise InputError(f"{name} takes {wanted}; write decimals with a point, as in 0.3")
            return _applied(FUNCTIONS[name], arguments)
        case ast.Tuple():
            raise InputError("write decimals with a point, as in 0.3*sin(t)")
    raise InputError(f"a formula cannot contain {ast.unparse(node)!r}; use {ALLOWED}")


def _applied(function: np.ufunc, arguments: list[ast.expr]) -> Term:
    terms = [_term(argument) for argument in arguments]
    return lambda times: function(*(term(times) for term in terms))


def formula_motion(formulas: Mapping[str, Formula], duration: float) -> Trajectory:
    """Return the motion, from rest to rest, in which each joint's angle (rad) follows its formula.

    Raises InputError. Limits and collisions are for the gate to check.
    """
    if not formulas:
        raise InputError("type a formula, such as 0.3*sin(t), beside at least one joint")
    if not RAMP <= duration <= MAX_DURATION:
        raise InputError(f"a formula can run for {RAMP:g} to {MAX_DURATION:g} s, not {duration:g}")
    times = np.linspace(0, duration + RAMP, round((duration + RAMP) / STEP) + 1)
    formula_times = _eased(times) - _eased(times - duration)
    positions = np.column_stack([formula(formula_times) for formula in formulas.values()])
    # These slopes never overshoot, so the curves between the points stay in range too.
    return Trajectory(list(formulas), times, positions, monotone_velocities(times, positions))


def _eased(times: Array) -> Array:
    """Return the reading of a clock that starts at zero and takes RAMP to reach its full rate."""
    phase = np.clip(times / RAMP, 0, 1)
    return np.asarray(RAMP * (phase**3 - phase**4 / 2) + np.maximum(times - RAMP, 0))
