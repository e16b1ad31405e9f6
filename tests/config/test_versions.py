import json
import shutil

import pytest

from pqcore.numerics import PINS_FILE
from tests import numerics


@pytest.mark.parametrize("step", numerics.ROOTS)
def test_numerics_have_not_changed_unannounced(step):
    assert json.loads(PINS_FILE.read_text()).get(step, {}).get("code") == numerics.code_digest(step), (
        f"The code of {step} has changed. If any value can change, run `python -m tests.numerics --bump {step}`, "
        "so that stored results are recomputed. If none can, use --same-values."
    )


def test_the_digest_sees_code_in_a_shared_module_and_not_its_comments(tmp_path):
    package = shutil.copytree(numerics.PACKAGE, tmp_path / "pqcore")
    source = package / "physics/summation.py"
    source.write_text(source.read_text().replace('"""Running sums', '# A comment.\n"""Partial sums'))
    assert numerics.code_digest("pq", package) == numerics.code_digest("pq")
    source.write_text(source.read_text().replace("sums[k] + terms[k]", "sums[k] - terms[k]"))
    assert numerics.code_digest("pq", package) != numerics.code_digest("pq")
    assert numerics.code_digest("meq", package) == numerics.code_digest("meq")
