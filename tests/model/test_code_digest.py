"""Which edits of a user's code recompute its results."""

import pytest

from pqcore.common.errors import InputError
from pqcore.model.code_digest import code_digest
from pqcore.model.user_code import read_user_code

PLAIN = '''import numba
import numpy as np

@numba.njit
def square(x: float) -> float:
    return x * x

def width(point: "xr.Dataset") -> float:
    """The width."""
    total: float = np.sum(point.P)
    return square(total)
'''


def digest_of(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return read_user_code(folder / "mine.py").digest


def test_a_plain_file_keeps_the_digest_that_db2c382_gave_it(tmp_path):
    assert digest_of(tmp_path, {"mine.py": PLAIN, "unused.py": "A = 1"}) == "91594a9fcc21a297"
    assert (
        digest_of(tmp_path, {"mine.py": PLAIN.replace("float", "int").replace("The width", "Wide")})
        == "91594a9fcc21a297"
    )


def test_a_file_with_a_helper_keeps_the_digest_that_d790fc5_gave_it():
    assert code_digest("import box.helper", {"box/helper.py": "# Why.\nA = 1"}) == "dde15f6cd9bf0874"
    assert code_digest("import box.helper", {"box/helper.py": "A = 2"}) != "dde15f6cd9bf0874"


@pytest.mark.parametrize(
    "source",
    [
        "class Pair:\n    first: float",
        "@convert.register\ndef _(x: float): ...",
        "def f(x: float): ...\nKIND = f.__annotations__['x']",
    ],
)
def test_an_annotation_that_can_act_counts(tmp_path, source):
    assert digest_of(tmp_path, {"mine.py": source}) != digest_of(tmp_path, {"mine.py": source.replace("float", "int")})


def test_a_broken_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"mine\.py is not valid Python.*line 2"):
        digest_of(tmp_path, {"mine.py": "\ndef"})
