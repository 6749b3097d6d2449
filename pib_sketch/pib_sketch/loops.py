"""Run the plain loops of a `*_kernels` module, compiled or by the interpreter, with one result.

Loading Numba takes longer than interpreting an ordinary picture's loops. So kernels take only
numbers, flat arrays and named tuples of those, and use no maths but the exactly rounded kind.
"""

import sys
from collections.abc import Callable
from functools import cache
from time import perf_counter
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

LOADING_TIME = 0.4  # s that Numba takes

# Flat arrays of np.int64 and of np.float64, or memory views of them.
Ints: TypeAlias = Any
Floats: TypeAlias = Any

_interpreting_time = 0.0  # s so far, in this process


def run(kernel: Callable[..., Any], *arguments: Any, cost: float = 0.0) -> Any:
    """Return what a kernel does. `cost` is about the seconds that the interpreter would need."""
    global _interpreting_time
    if is_worth_compiling(cost):
        return _compiled_kernels(kernel.__module__)[kernel.__name__](*arguments)
    start = perf_counter()
    result = kernel(*map(_viewed, arguments))
    _interpreting_time += perf_counter() - start
    return result


def is_worth_compiling(cost: float) -> bool:
    """Return whether Numba is loaded anyway, or interpreting has become the slower way."""
    return "pib_core.compiled" in sys.modules or _interpreting_time + cost > LOADING_TIME


def _viewed(value: Any) -> Any:
    """A memory view gives Python's own numbers, which are several times as fast as NumPy's."""
    if isinstance(value, tuple):
        return type(value)(*map(_viewed, value))
    return value.data if isinstance(value, np.ndarray) else value


@cache
def _compiled_kernels(module: str) -> dict[str, Any]:
    """Return a copy of a module's names in which its functions are compiled."""
    from pib_core.compiled import compiled, inner

    names = dict(vars(sys.modules[module]))
    for name, value in list(names.items()):
        if isinstance(value, FunctionType) and value.__module__ == module:
            kind = inner if name.startswith("_") else compiled
            names[name] = kind(FunctionType(value.__code__, names))
            # They allocate nothing, and counting references would take two thirds of their time.
            getattr(names[name], "targetoptions", {})["_nrt"] = False
    return names
