"""Legal studies at the corners of the limits, which once failed their own checks."""

import math

import numpy as np
import pytest

import pqcore
from pqcore.physics.curie_weiss.chances import q_rows
from pqcore.physics.independent.canonical import log_first_arrivals
from tests import reference
from tests.project import SMALL, Project

WITH_A_PROPAGATOR = {"sizes": [5000], "couplings": [77], "stages": [2500, 5000], "propagators": [{"T0": 2400, "M0": 0}]}


def test_strong_coupling_against_sums_in_60_digits():
    assert pqcore.solve(5000, 276, stages=[4998]).log_rq_gap.item() == pytest.approx(-686541.0068923122, abs=1e-9)
    exact = reference.partition(32768, 300, 479, 255) / reference.partition(32768, 300, 478, 256)
    assert float(exact) == pytest.approx(1.57269551949e-259, rel=1e-11, abs=0)
    assert q_rows(32768, 300.0, np.array([478]))[0, 128] == pytest.approx(float(exact), rel=1e-12, abs=0)


@pytest.mark.parametrize("settings", [WITH_A_PROPAGATOR, {"sizes": [32768], "couplings": [300], "stages": [478]}])
def test_strong_coupling_passes_its_checks(tmp_path, settings):
    assert "checks passed" in Project(tmp_path, SMALL | settings).pqcore("run")


def test_a_propagator_does_not_add_up_the_rounding_of_an_old_table(tmp_path):
    """pqcore 1.1 stored rows of q that were off by about this much, which their own checks allow."""
    project = Project(tmp_path, SMALL | WITH_A_PROPAGATOR)
    project.run("meq")
    project.falsify(project.table("meq"), "q", lambda q: np.where(q < 1e-5, q * (1 + 2e-12), q))
    project.run()
    stored = project.open().log_propagator.sel(N0=5000, j=77, T=2500, M=100).item()
    assert stored == pytest.approx(float(reference.log_P(5000, 77, 2500, 100, 2400, 0)), abs=1e-10)
    project.falsify(project.table("propagator"), "log_propagator", lambda logarithm: logarithm - 3e-9)
    assert "propagator_path_weight failed" in project.pqcore("run", status=1)


def test_counted_paths_stay_exact_over_many_steps():
    """Between walls at -2 and 2, the first arrival at step 2 n has 2^(n - 1) paths."""
    n = np.arange(1, 2**19 + 1)
    np.testing.assert_allclose(log_first_arrivals(2**20, 0, 2)[1, 2 * n], (n - 1) * math.log(2), rtol=1e-15)

    counts, exact = [0] * 41, []
    counts[17] = 1
    for _ in range(30_000):
        exact.append([math.log(count) if count else -math.inf for count in (counts[1], counts[-2])])
        counts = [0, *(counts[k - 1] + counts[k + 1] for k in range(1, 40)), 0]
    np.testing.assert_allclose(log_first_arrivals(30_000, -3, 20)[:, 1:].T, exact, rtol=1e-15, atol=1e-15)
