"""A step's values change only together with its numerics version."""

import numpy as np
import pytest

from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from tests.known_values import DERIVED, FITS, SOLVED, STUDY, current_samples, read_known, sample_of
from tests.project import Project

STORE_THEM = "Run `python -m tests.known_values`."


def require_known(name, case, results=None):
    known = read_known().get(name, {})
    assert known.pop("versions", None) == case.versions, f"{name} has no values for these versions. {STORE_THEM}"
    current = current_samples(case, results)
    assert current.keys() == known.keys(), f"{name} has other variables than before. {STORE_THEM}"
    for variable, sample in current.items():
        assert sample == pytest.approx(known[variable], rel=case.tolerance, abs=case.tolerance / 1e4), (
            f"{variable} has changed. If that is intended, raise the step's version in pqcore/common/numerics.json, "
            f"so that users' results are computed again. {STORE_THEM}"
        )


@pytest.mark.parametrize("name", SOLVED)
def test_tables_have_their_known_values(name):
    require_known(name, SOLVED[name])


def test_derived_files_have_their_known_values(tmp_path):
    project = Project(tmp_path, STUDY)
    project.run()
    for name, case in DERIVED.items():
        require_known(name, case, project.results)


def test_derived_files_of_fits_have_their_known_values(fitted):
    require_known("fits", FITS, fitted.results)


def test_every_variable_and_every_checked_file_has_known_values():
    stored = {variable for name in SOLVED for variable in read_known()[name]}
    stored |= REGISTRY.steps["peak_search"].variables.keys()  # its cases have them as j_crit and its height
    for step in REGISTRY.checked_steps.values():
        assert set(step.variables) - set(step.internal) <= stored, f"Add a case for {step.name} to known_values.py."
    assert {name for name, step in DERIVED_STEPS.items() if step.checks} <= {*DERIVED, "fits"}


def test_a_sample_sees_one_cell_and_a_mirror_image():
    values = np.exp(-(np.linspace(-1, 3, 1000) ** 2))
    assert sample_of(values[::-1]) != pytest.approx(sample_of(values), rel=1e-3)
    changed = values.copy()
    changed[123] += 1e-6
    assert sample_of(changed) != pytest.approx(sample_of(values), rel=1e-10)
