import mpmath
import numpy as np
import pytest

import pqcore
from pqcore.physics.curie_weiss.chances import down_chances, last_row
from pqcore.physics.independent.spectrum import gap_error
from pqcore.physics.recycle.half_rows import slow_mode
from pqcore.physics.recycle.relaxation import relax
from tests import reference


def symmetrised(KS):
    size = KS.rows
    return mpmath.matrix([[mpmath.sqrt(KS[a, b] * KS[b, a]) for a in range(size)] for b in range(size)])


@pytest.mark.parametrize(
    ("N0", "j", "T"), [(1, 1, 1), (9, 0, 9), (40, 1.1, 16), (40, 1.1, 17), (20, 10, 20), (60, 5, 13)]
)
def test_spectrum_against_a_60_digit_eigensolver(N0, j, T):
    exact = sorted(mpmath.eigsy(symmetrised(reference.cycle_matrix(N0, j, T)), eigvals_only=True), reverse=True)
    point = pqcore.solve(N0, j, [T]).sel(T=T)
    assert float(point.rq_gap) == pytest.approx(float(1 - exact[1]), rel=1e-10, abs=0)
    np.testing.assert_allclose(point.rq_eigenvalue.dropna("mode"), [float(value) for value in exact[:4]], atol=1e-13)


def test_the_check_of_the_gap_stays_sharp_at_the_largest_size():
    N0 = 2**20
    q = last_row(N0, 1.0)
    log_gap = slow_mode(q, N0)[0]
    assert gap_error(q, N0, log_gap) < 1e-9
    assert gap_error(q, N0, log_gap + 2e-8) == pytest.approx(2e-8, rel=0.1)


def test_gap_of_1e_minus_40():
    assert float(pqcore.solve(256, 2, [256]).rq_gap[0]) == pytest.approx(5.62560280094e-40, rel=1e-10, abs=0)


def test_logarithm_holds_a_gap_that_underflows():
    N0, j = 400, 12
    point = pqcore.solve(N0, j, [N0]).sel(T=N0)
    assert point.rq_gap == 0
    # With so high a barrier, the gap is twice the flow that the resistance from 0 to one well lets through.
    resistance = mpmath.fsum(
        2
        * N0
        / (mpmath.exp(reference.log_P(N0, j, N0, M)) * (N0 + M) * (1 - reference.mean_spin(N0, j, N0 - 1, M - 1)) / 2)
        for M in range(2, N0 + 1, 2)
    )
    assert float(point.log_rq_gap) == pytest.approx(float(mpmath.log(2 / resistance)), abs=1e-8)


@pytest.mark.parametrize("T", [1, 10, 11])
def test_relaxation_against_matrix_powers(T):
    KS = np.array(reference.cycle_matrix(30, 1.2, T).tolist(), dtype=float)
    start = np.random.default_rng(T).dirichlet(np.ones(T + 1))
    cycles = np.array([0, 1, 7, 300])
    history = relax(start, down_chances(30, 1.2, np.array([29])).full_row(T - 1), cycles)
    np.testing.assert_allclose(history, [np.linalg.matrix_power(KS, n) @ start for n in cycles], atol=1e-13)
