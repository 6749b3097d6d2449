"""Inner loops as machine code, by Numba, which brings its own compiler.

Numba takes a quarter of a second to load, so import a module of kernels only where it is needed.
"""

import logging
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from pib_core.errors import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function on its first call and keep that on disk. Other threads run meanwhile."""
    kernel = _kernel(function, nogil=True)
    with suppress(RuntimeError):  # No folder can be written to, so each process compiles.
        kernel._cache = _Cache(function)
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """Compile a function as a part of other kernels, which is quicker. Python cannot call it."""
    return cast(Function, _kernel(function, no_cpython_wrapper=True))


def _kernel(function: Any, **options: Any) -> Any:
    if getattr(numba.config, "DISABLE_JIT", False):  # for debugging
        return function
    # Numba notices changes only in a kernel's own file, so the name stands for what that imports.
    function.__qualname__ += f"_{zlib.crc32(repr(_dependencies(function)).encode()):x}"
    options["no_cfunc_wrapper"] = True
    kernel: Any = numba.njit(error_model="numpy", **options)(function)
    # Numba would compile it once more for each constant that another kernel passes to it.
    typed = kernel.get_call_template
    kernel.get_call_template = lambda args, kws: typed([*map(numba.types.unliteral, args)], kws)
    return kernel


def _dependencies(function: Any) -> list[object]:
    """Return the numbers in a function's module, and marks of the kernels that this imports."""
    found: list[object] = []
    for each in function.__globals__.values():
        if isinstance(each, int | float):
            found.append(each)
        elif hasattr(each, "py_func") and each.py_func.__module__ != function.__module__:
            found.append((each.py_func.__qualname__, _checksum(each.py_func.__code__.co_filename)))
    return found


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


@cache
def _explain_wait() -> None:
    logging.getLogger(__name__).warning(COMPILING)


class _Cache(FunctionCache):
    """Loads machine code without setting up the compiler, which takes 0.4 s and imports SciPy."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            if (loaded := self._load_overload(sig, target_context)) is not None:
                return loaded
        except Exception:  # A damaged file, or another Numba's: compile again.
            with suppress(OSError):
                self.flush()
        _explain_wait()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save_overload(sig, data)
