"""Arrays as short text for the page. scripts/unpacking.js undoes each step."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike

from pqcore.physics.lattice import Floats, Integers

_NUMBERS_IN_A_DECADE = 900_000  # those of six digits
_LOWEST_EXPONENT = -324
_LOWEST_SAFE_EXPONENT = -300  # below it, a power of ten loses digits
_INFINITY = 2**31 - 2
_NAN = 2**31 - 1


def _as_text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode()


def packed_integers(values: ArrayLike) -> str:
    """Whole numbers of 32 bits.

    The second differences of a smooth curve are small, so their upper bytes repeat. Those are stored together.
    """
    words = np.asarray(values).astype("<u4")  # negative ones and the differences wrap around, as they do in the browser
    for _ in range(2):
        words = np.diff(words, prepend=np.uint32(0))
    return _as_text(words.view(np.uint8).reshape(-1, 4).T.tobytes())


def _ranks(positive: Floats) -> Integers:
    """Each value, rounded to six digits, as its place among all positive numbers of six digits. The least has 1."""
    exponents = np.floor(np.log10(positive)).astype(np.int64)
    powers = 10.0 ** np.arange(_LOWEST_SAFE_EXPONENT - 5, 304)
    scaled = positive / powers[np.maximum(exponents - _LOWEST_SAFE_EXPONENT, 0)]
    digits = np.rint(scaled)
    # The division has rounded too. Where that could decide the last digit, Python's exact printing decides it.
    for position in np.flatnonzero((np.abs(scaled - digits) > 0.499999) | (exponents < _LOWEST_SAFE_EXPONENT)):
        mantissa, exponent = f"{positive[position]:.5e}".split("e")
        digits[position], exponents[position] = int(mantissa.replace(".", "")), int(exponent)
    return (exponents - _LOWEST_EXPONENT) * _NUMBERS_IN_A_DECADE + (digits.astype(np.int64) - 100_000) + 1


def packed_values(values: ArrayLike) -> str:
    """Floats, rounded to six decimal digits. Rounding them in binary would leave the last digit wrong at times."""
    floats = np.ravel(np.asarray(values, dtype=float))
    is_ordinary = np.isfinite(floats) & (floats != 0)
    words = np.where(np.isinf(floats), _INFINITY, 0)
    words[is_ordinary] = _ranks(np.abs(floats[is_ordinary]))
    words[floats < 0] *= -1
    words[np.isnan(floats)] = _NAN
    return packed_integers(words)


def packed_labels(labels: ArrayLike) -> str:
    """Floats with all their digits."""
    return _as_text(np.asarray(labels, dtype="<f8").tobytes())
