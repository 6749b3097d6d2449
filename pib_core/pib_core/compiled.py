"""Inner loops as machine code, by Numba, which brings its own compiler.

Numba takes a third of a second to load, so import a module of kernels only where it is needed.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function on its first call and keep that on disk. Other threads run meanwhile."""
    # Numba would not notice a change in a kernel that this one calls from another file.
    names = function.__globals__.values()
    files = {each.py_func.__code__.co_filename for each in names if hasattr(each, "py_func")}
    for file in sorted(files - {function.__code__.co_filename}):
        function.__qualname__ += f"_{zlib.crc32(Path(file).read_bytes()):x}"
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
