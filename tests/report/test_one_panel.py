"""pq.plot of any variable in one panel. Each curve is compared with plain selections, or with `solve`."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import pqcore
from tests.project import SMALL, Project


def curves_of(drawn):
    axes = drawn.axes[0] if isinstance(drawn, Figure) else drawn
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


def assert_curves(drawn, expected):
    """`expected` has a DataArray of one dimension for each label."""
    curves = curves_of(drawn)
    assert list(curves) == list(expected)
    for label, values in expected.items():
        np.testing.assert_array_equal(curves[label], [values[values.dims[0]], values])


@pytest.fixture(scope="module")
def study(of_model):
    return of_model("energy").open()


def test_a_scalar_is_drawn_along_each_dimension_in_one_axes(study):
    binder, axes = study.binder, Figure().subplots()
    assert study.pq.plot("binder", along="j", h=0.02, ax=axes) is axes
    assert_curves(axes, {str(N0): binder.sel(h=0.02, N0=N0) for N0 in (9, 100)})
    assert (axes.get_title(), axes.get_legend().get_title().get_text()) == ("$h = 0.02$", "$N_0$")
    assert_curves(study.pq.plot("binder", along="N0"), {str(j): binder.sel(h=0.1, j=j) for j in (1.2, 2.1)})
    assert_curves(study.pq.plot("binder", along="h", j=1.2), {str(N0): binder.sel(j=1.2, N0=N0) for N0 in (9, 100)})


def test_two_lists_give_a_curve_for_each_pair(study):
    expected = {f"{N0}, {h}": study.mean_M.sel(N0=N0, h=h) for N0 in (100, 9) for h in (0.02, 0.1)}
    assert_curves(study.pq.plot("mean_M", along="j", N0=[100, 9], h=study.h), expected)


def test_a_distribution_has_a_curve_for_each_size(full):
    study = full.open()
    for j in (1.2, "critical"):
        expected = {str(N0): study.pq.point(N0, j, N0).P for N0 in (9, 20)}
        assert_curves(study.pq.plot("distribution", N0=[9, 20], j=j, T="final"), expected)
    at_last_stage = {str(j): study.pq.point(20, j, 19).m_eq for j in (0.8, 1.2)}
    assert_curves(study.pq.plot("mean_spin", j=[0.8, 1.2]), at_last_stage)
    assert list(curves_of(study.pq.plot("sweep", N0=[9, 20], j=[0.8, 1.2]))) == ["9", "20"]


def test_a_dimension_of_the_variable_is_an_axis_or_a_list(of_model):
    study = of_model("protocol").open()
    work = study.finite_rate_work.sel(j=1.2)
    assert_curves(study.pq.plot("finite_rate_work", N0=[9, 100]), {str(N0): work.sel(N0=N0) for N0 in (9, 100)})
    by_rate = {str(updates): work.sel(updates=updates) for updates in (0, 5)}
    assert_curves(study.pq.plot("finite_rate_work", along="N0", updates=[0, 5]), by_rate)


def test_scaled_couplings_give_whole_curves_along_j_and_along_the_sizes(tmp_path):
    # x = 1 at 16 and x = 2 at 64 are the same j, which is no curve of its own.
    project = Project(tmp_path, SMALL | {"sizes": [16, 64, 100], "couplings": [{"scaled": [-1, 1, 2]}]})
    project.run()
    study = project.open()
    assert_curves(study.pq.plot("binder", along="j"), {str(N0): study.pq.size(N0).binder for N0 in (16, 64, 100)})
    by_size = curves_of(study.pq.plot("binder", along="N0"))
    for x, (sizes, values) in zip((-1, 1, 2), by_size.values(), strict=True):
        exact = [pqcore.solve(N0, 1 + x / N0**0.5).binder for N0 in (16, 64, 100)]
        np.testing.assert_allclose([sizes, values], [[16, 64, 100], exact], rtol=1e-10)
    (chosen,) = curves_of(study.pq.plot("binder", along="N0", j={"scaled": 2})).values()
    np.testing.assert_array_equal(chosen, by_size[r"$1 +2 / \sqrt{N_0}$"])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("sweep", {"ax": Figure().subplots()}, 'For one panel, name a variable, as in plot\\("binder"'),
        ("sweep", {"along": "h"}, "has its own axes"),
        ("binder", {"along": "T"}, "binder has no dimension 'T'. Choose from: h, N0, j"),
        ("binder", {"T": 3}, "binder has no such dimension"),
        ("binder", {"N0": [9, 10]}, "N0 = 10 is not in the study"),
        ("binder", {"along": "h", "j": [1.2, "critical"]}, "no point at .*j = critical"),
        ("binder", {"j": []}, "the list is empty"),
        ("free_energy", {"N0": [9, 100]}, "shows one point"),
        ("P_finite_rate", {"along": "M"}, "needs a label of updates. Add updates=..., from 0, 5"),
    ],
)
def test_a_call_that_cannot_be_drawn_says_what_can(study, name, arguments, message):
    with pytest.raises(ValueError, match=message):
        study.pq.plot(name, **arguments)
