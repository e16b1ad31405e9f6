"""The values that the page holds. test_explorer.py has the browser's side."""

import base64
import zlib

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

import pqcore
from pqcore.report.explorer.contents import packed
from pqcore.report.explorer.curves import maxima_among


def unpacked(text):
    return np.array(zlib.decompress(base64.b64decode(text)).decode().split(), dtype=float)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
@example([0.0009765625, 1.000005, 2.000005, 999999.5, 9.999995e-7, 1e-300, 9.999999e-301, 5e-324, 1e22, 1e23])
def test_every_digit_is_that_of_python(values):
    assert unpacked(packed(values, digits=6)).tolist() == [float(f"{value:.5e}") for value in values]
    assert unpacked(packed(values)).tolist() == values


def test_a_dip_beyond_the_sixth_digit_still_gives_two_maxima():
    threshold = 32 * np.log(1 + 2 / 64)  # from here on, the final P of 64 spins has two
    rows = [pqcore.solve(64, threshold + step, T="final").P.values for step in (-1e-7, 1e-7)]
    assert f"{rows[1][32]:.5e}" == f"{rows[1][33]:.5e}"
    assert maxima_among(np.concatenate(rows), np.array([65, 65])).tolist() == [32, 65 + 31, 65 + 33]
