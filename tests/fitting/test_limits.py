"""pqcore.limit and exponent_limit: their errors must cover the truth."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr

import pqcore
from tests.fitting.known_limits import PARTS, POWERS, SIZES, TUNING, outcomes
from tests.fitting.test_fits import axis
from tests.project import CHECKOUT

pytestmark = pytest.mark.filterwarnings("error")

LADDERS = [
    *SIZES.values(),
    [10, 30, 50, 100, 200, 500, 1000],
    list(range(100, 2001, 100)),
    np.geomspace(30, 1e4, 25).round().tolist(),
    list(range(10, 3000)),
    [32, 64, 128, 256, 1000, 1001, 1002, 5000],
    [100, 316, 1000, 3162, 10000],
]


@pytest.mark.parametrize("part", PARTS)
def test_at_most_one_in_twenty_known_limits_is_missed(part):
    counts = outcomes(part)
    total = sum(counts.values(), Counter())
    assert len(PARTS[part]) >= 50 and 20 * total["missed"] <= total.total()
    assert counts[POWERS]["refused"] == 0
    row = " | ".join(f"{total[outcome] / total.total():.1%}" for outcome in ("covered", "missed", "refused"))
    assert f"| {len(PARTS[part])} | {row} |" in (CHECKOUT / "docs/fits.md").read_text()


@pytest.mark.parametrize("sizes", LADDERS)
@pytest.mark.parametrize("omega", [0.25, 0.7, 2.0])
def test_power_corrections_are_removed_on_any_sizes(sizes, omega):
    N0 = axis("N0", sizes)
    one_term = pqcore.limit(2 + 3 * N0**-omega)
    assert abs(one_term.limit - 2) <= one_term.error < 1e-7
    two_terms = pqcore.limit(2 + 3 * N0**-omega - 2 * N0 ** (-2 * omega))
    assert abs(two_terms.limit - 2) <= two_terms.error
    fit = pqcore.power_law(N0**0.75 * (1 + N0**-omega))
    assert abs(fit.exponent_limit - 0.75) <= fit.exponent_limit_error < 0.06 / omega


def test_a_sequence_that_has_just_turned_is_not_refused():
    N0 = axis("N0", SIZES["32 to 1024"])
    found = pqcore.limit(1 + N0**-0.5 - 10 / N0)  # highest at N0 = 400
    assert found.limit == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("largest", range(14, 33))
def test_values_that_end_in_their_own_rounding_are_not_refused(largest):
    shift = pqcore.critical_coupling(axis("N0", 2 ** np.arange(5, largest + 1)), "curie") - 1
    fit = pqcore.power_law(shift)
    assert fit.exponent_limit == pytest.approx(-1, abs=1e-3) and fit.exponent_limit_error < 0.01


def test_the_exponent_has_a_limit_on_the_default_sizes():
    (chi,) = [each for each in TUNING if each.name == "Curie-Weiss, j = 1, exponent of chi"]
    limit, error = chi.estimate(SIZES["32 to 1024"])
    assert abs(limit - 0.5) <= error < 0.004


@pytest.mark.parametrize("sizes", SIZES.values())
@pytest.mark.parametrize("name", ["j = 0.99, exponent", "j = 1.01, exponent", "chi, j = 0.5", "chi, j = 0.55"])
def test_no_crossover_or_logarithm_is_confidently_wrong(name, sizes):
    found = [each.outcome(sizes) for each in TUNING if name in each.name]
    assert found and "missed" not in found


def test_other_dimensions_are_kept_and_each_refusal_has_its_reason():
    N0, power = axis("N0", [8, 16, 32, 64, 128, 256]), axis("power", [-1.0, 0.0, 0.5])
    found = pqcore.limit((1 + N0**power).where(N0 != 8))
    np.testing.assert_allclose(found.limit, [1, 2, np.nan], atol=1e-12)
    assert found.error.comment.startswith("at power = 0.5: the values have not begun to settle")
    assert "too few" in pqcore.limit(1 / N0[:3]).limit.comment
    assert "span too little" in pqcore.limit(1 / axis("N0", range(100, 120))).limit.comment
    assert "infinite" in pqcore.limit(N0.where(N0 < 256, np.inf)).limit.comment
    assert pqcore.limit(np.log(N0)).limit.isnull() and pqcore.limit(1e6 + np.log(N0)).limit.isnull()
    assert pqcore.limit(xr.zeros_like(N0)).limit == 0


def test_the_error_knows_the_rounding_of_single_precision():
    found = pqcore.limit((2 + 3 * axis("N0", SIZES["32 to 65536"]) ** -0.3).astype(np.float32))
    assert 1e-7 < found.error < 1e-2 and abs(found.limit - 2) <= found.error
