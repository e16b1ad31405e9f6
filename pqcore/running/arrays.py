"""From NumPy's numbers to those that a user would have typed in a config."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pqcore.config import limits
from pqcore.config.ranges import LONGEST_WRITTEN_OUT, expand
from pqcore.identity import Json

_TYPED_DIGITS = 10
_NOISE = 1e-13  # relative; np.arange gathers this much over a few hundred steps
_FINEST_STEP = 1e-9  # relative; the rounding of a range would distort a finer grid


def _without_noise(number: float, scale: float) -> float:
    """0.9299999999999999 becomes 0.93, so that it is the point that 0.93 selects. Other numbers keep every digit."""
    if scale == 0 or not math.isfinite(scale):
        return number
    typed = round(number, _TYPED_DIGITS - 1 - math.floor(math.log10(scale)))
    return typed if abs(typed - number) <= _NOISE * scale else number


def _as_range(array: NDArray[np.float64]) -> Json | None:
    """The range of a config that has the same numbers, if they are evenly spaced."""
    if array.ndim != 1 or len(array) < 3 or not np.isfinite(array).all():
        return None
    first, last = array[0].item(), array[-1].item()
    scale = max(abs(first), abs(last))  # the noise of a grid is that of its ends, even where it passes through 0
    even, step = np.linspace(first, last, len(array), retstep=True)
    if np.abs(array - even).max() > _NOISE * scale or abs(step) <= _FINEST_STEP * scale:
        return None
    return {"start": _without_noise(first, scale), "stop": _without_noise(last, scale), "num": len(array)}


def plain_array(array: NDArray[Any]) -> Any:
    """An array as a number or a list. A long grid stays a range, which keeps the stored config short."""
    if array.dtype.kind not in "fiu":
        return array.tolist()
    if array.dtype.kind == "f" and array.itemsize < 8:
        floats = array.astype(str).astype(np.float64)  # by its digits, since float32's 1.1 is 1.10000002
    else:
        floats = array.astype(np.float64)
    as_range = _as_range(floats)
    if as_range and array.size > LONGEST_WRITTEN_OUT:
        return [as_range]
    if array.dtype.kind != "f":
        return array.tolist()
    if as_range:
        return expand(as_range, limits.MAX_POINTS)
    cleaned = [_without_noise(number, scale=abs(number)) for number in floats.ravel().tolist()]
    return np.reshape(cleaned, array.shape).tolist()
