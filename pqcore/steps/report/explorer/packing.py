"""Arrays as short text for the page. scripts/unpacking.js undoes each step."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike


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


def packed_values(values: ArrayLike) -> str:
    """Floats, rounded to their upper 32 bits. That keeps six digits and, unlike float32, a P of 1e-290."""
    bits = np.ascontiguousarray(values, dtype=np.float64).view(np.uint64).ravel()
    return packed_integers((bits + np.uint64(2**31)) >> np.uint64(32))


def packed_labels(labels: ArrayLike) -> str:
    """Floats with all their digits."""
    return _as_text(np.asarray(labels, dtype="<f8").tobytes())
