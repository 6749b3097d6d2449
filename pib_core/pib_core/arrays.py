"""The array type that all packages pass around, and checked conversion to it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.errors import InputError

Array = NDArray[np.float64]
BATCH = 2048  # rows at a time, which stay in the processor's cache


def finite_array(values: Any, shape: tuple[int | None, ...], what: str) -> Array:
    """Return `values` as floats of that shape, where None is any length, or raise InputError."""
    wanted = " x ".join("N" if side is None else str(side) for side in shape) or "1"
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be {wanted} numbers") from None
    if array.ndim != len(shape) or any(
        side not in (None, found) for side, found in zip(shape, array.shape, strict=True)
    ):
        found_shape = " x ".join(map(str, array.shape)) or "1"
        raise InputError(f"{what} must be {wanted} numbers, not {found_shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite numbers, not NaN or infinity")
    return array


def unit_vector(values: Any, what: str) -> Array:
    """Return three values scaled to length one, or raise InputError."""
    vector = finite_array(values, (3,), what)
    norm = float(np.linalg.norm(vector))
    if norm < 1e-9:
        raise InputError(f"{what} must be a direction, not zero")
    return vector / norm


def batches(count: int, check_cancelled: Callable[[], None], size: int = BATCH) -> Iterator[slice]:
    """Cut `count` rows into slices, and call `check_cancelled`, which may raise, before each."""
    for start in range(0, count, size):
        check_cancelled()
        yield slice(start, start + size)
