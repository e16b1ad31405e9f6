"""Which edits of a user's code recompute its results."""

import pytest

from pqcore.common.errors import InputError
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


@pytest.mark.parametrize(
    ("statement", "helper"),
    [
        ("import helper", "helper.py"),
        ("def f():\n    from helper import *", "helper.py"),
        ("import box.helper as h", "box/helper.py"),
        ("import box.helper", "box/__init__.py"),
        ("from box import helper", "box/helper.py"),
        ("from box import *", "box/helper.py"),
        ("import importlib\nimportlib.import_module('helper')", "helper.py"),
        ("from box.sub import relay", "box/helper.py"),
    ],
)
def test_the_code_of_a_helper_counts_and_its_comments_do_not(tmp_path, statement, helper):
    files = {"mine.py": statement, "box/sub/relay.py": "import mine\nfrom ..helper import A", helper: "A = 1"}
    before = digest_of(tmp_path, files)
    assert digest_of(tmp_path, {helper: "# Why.\nA = 1"}) == before
    assert digest_of(tmp_path, {helper: "A = 2"}) != before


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


def test_pqcore_itself_is_no_helper(tmp_path):
    digest_of(tmp_path, {"mine.py": "import pqcore", "pqcore/__init__.py": ""})
    assert list(read_user_code(tmp_path / "mine.py").sources) == ["mine.py"]


def test_a_broken_helper_is_named(tmp_path):
    with pytest.raises(InputError, match=r"helper\.py is not valid Python.*line 2"):
        digest_of(tmp_path, {"mine.py": "import helper", "helper.py": "\ndef"})
