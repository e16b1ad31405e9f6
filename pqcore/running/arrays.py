"""From NumPy's numbers to those that a user would have typed in a config."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPED_DIGITS = 10
_NOISE = 1e-13  # relative; np.arange gathers this much over a few hundred steps
_LONGEST_LIST = 2000


def _without_noise(number: float, scale: float) -> float:
    """0.9299999999999999 becomes 0.93, so that it is the point that 0.93 selects. Other numbers keep every digit."""
    if scale == 0 or not math.isfinite(scale):
        return number
    typed = round(number, _TYPED_DIGITS - 1 - math.floor(math.log10(scale)))
    return typed if abs(typed - number) <= _NOISE * scale else number


def _is_evenly_spaced(array: NDArray[np.float64]) -> bool:
    if array.ndim != 1 or len(array) < 3 or not np.isfinite(array).all():
        return False
    even = np.linspace(array[0], array[-1], len(array))
    return bool(np.abs(array - even).max() <= _NOISE * np.abs(array).max())


def _plain_floats(array: NDArray[np.float64]) -> Any:
    if not _is_evenly_spaced(array):
        cleaned = [_without_noise(number, scale=abs(number)) for number in array.ravel().tolist()]
        return np.reshape(cleaned, array.shape).tolist()
    # The noise of a grid is that of its ends, even where it passes through 0.
    scale = float(np.abs(array).max())
    return [_without_noise(number, scale) for number in array.tolist()]


def plain_array(array: NDArray[Any]) -> Any:
    """An array as a number or a list. A long grid becomes a range, which keeps the stored config short."""
    if array.dtype.kind not in "fiu":
        return array.tolist()
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str)  # by its digits, since float32's 1.1 is 1.10000002
        array = array.astype(np.float64)
    plain = _plain_floats(array.astype(np.float64)) if array.dtype.kind == "f" else array.tolist()
    if array.size > _LONGEST_LIST and _is_evenly_spaced(array.astype(np.float64)):
        return [{"start": plain[0], "stop": plain[-1], "num": len(plain)}]
    return plain
