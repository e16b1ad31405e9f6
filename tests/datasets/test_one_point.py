"""One point and one stage: solve(T=...), pq.stage, and pq.plot with T and ax."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.steps.registry import REGISTRY
from tests import models, reference

OPTIONAL = ("propagators", "relaxation", "stopping", "finite_rate", "recycling", "trajectories")


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def curves(*panels):
    return [line.get_xydata().tolist() for axes in panels for line in axes.lines]


@pytest.mark.parametrize(("T", "stage"), [(7, 7), ("final", 20), (0, 0), (np.int64(8), 8)])
def test_every_way_to_one_stage_gives_its_own_cells(full, tmp_path, T, stage):
    study, whole = full.open(), pqcore.solve(20, 1.2)
    whole.to_netcdf(tmp_path / "point.nc")
    copies = [whole, pickle.loads(pickle.dumps(whole)), xr.load_dataset(tmp_path / "point.nc")]
    stages = [each.pq.stage(T) for each in (*copies, study.pq.point(20, 1.2), study.sel(N0=[20], j=1.2))]
    cells = range(-stage, stage + 1, 2)
    for found in (*stages, pqcore.solve(20, 1.2, T=T), pqcore.solve(20, 1.2, "all", T=T)):
        assert found.P.dims == ("M",) and found.M.values.tolist() == list(cells) and "description" not in found.attrs
        np.testing.assert_allclose(
            np.log(found.P), [float(reference.log_P(20, 1.2, stage, M)) for M in cells], atol=1e-13
        )
    stages[0].P.values[:] = 0
    assert whole.P.sel(T=stage).sum() == pytest.approx(1)


def test_any_stage_of_a_large_point_needs_no_list_of_stages():
    assert pqcore.solve(100_000, 1.0, T=12_345, variables="P").P.sum() == pytest.approx(1)


def test_a_dataset_with_nan_says_how_to_plot_it(small):
    assert ".pq.stage(T) or solve(..., T=T)" in repr(pqcore.solve(8, 1))
    assert ".pq.point(N0, j, T)" in repr(small.open()) and ".pq.stage(T)" in repr(small.open().pq.point(12, 0.8))


def test_a_solved_point_has_the_figures_of_a_study(full):
    study = full.open()
    solved = pqcore.solve(20, "critical", **{name: full.config[name] for name in OPTIONAL})
    of_other_models = {"drift", "rq_distance", "off_equilibrium", "dissipated_work"}
    for step in REGISTRY.checked_steps.values():
        for name in {figure.name for figure in step.figures} - of_other_models:
            ours, theirs = solved.pq.plot(name), study.pq.point(20, "critical").pq.plot(name)
            np.testing.assert_equal(curves(*ours.axes), curves(*theirs.axes), err_msg=name)
            assert (ours.get_suptitle(), ours.axes[0].get_title()) == (
                theirs.get_suptitle(),
                theirs.axes[0].get_title(),
            )
    assert plt.get_fignums() == []  # this backend cannot show them, so a loop must not keep them


def test_a_solved_point_of_another_model_is_drawn_as_one():
    walk = pqcore.solve(16, 0.6, model={"mean_spin": models.elephant})
    assert walk.pq.plot("mean_spin").axes[0].get_ylabel() == "$m(T, M)$"
    assert curves(*walk.pq.plot("drift", T=4).axes)[0] == [[M, walk.drift.sel(T=4, M=M)] for M in range(-4, 5, 2)]
    ramp = pqcore.solve(16, 1.5, model={"energy": models.ramp}, finite_rate={"updates": [1]})
    assert "from equilibrium" not in ramp.pq.plot("finite_rate").get_suptitle()
    assert len(ramp.pq.plot("off_equilibrium").axes) == len(ramp.pq.plot("dissipated_work").axes) == 2
    in_a_field = pqcore.solve(16, 1.2, parameters={"h": 0.25}, T=5)
    assert "h = 0.25" in in_a_field.pq.plot("distribution", h=0.25).axes[0].get_title()


def test_plot_draws_the_chosen_stages_on_the_given_axes(full):
    study, (figure, (left, middle, right)) = full.open(), plt.subplots(1, 3, figsize=(9, 2))
    stages = [0, 1, 2, 3, 4, 5, 6, "final"]
    assert study.pq.plot("distribution", N0=9, j=0.8, T=stages, ax=left) is left
    expected = [study.pq.point(9, 0.8, T).P for T in stages]
    assert curves(left) == [np.column_stack([P.M, P]).tolist() for P in expected]
    study.pq.plot("pq_against_rq", N0=9, j=0.8, T=4, ax=[middle, right])
    assert curves(middle)[0] == curves(left)[4]
    assert plt.get_fignums() == [figure.number] and figure.get_size_inches().tolist() == [9, 2]


@pytest.mark.parametrize(
    ("name", "shape"),
    [("probability_map", ()), ("relaxation_time", ()), ("sweep", (2, 2)), ("fitted_crossings", (1, 2))],
)
def test_given_axes_get_what_a_new_figure_gets(full, name, shape):
    study, (_, panels) = full.open(), plt.subplots(*shape)
    study.pq.plot(name, ax=panels)
    np.testing.assert_equal(curves(*np.ravel(panels)), curves(*study.pq.plot(name).axes))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda point: pqcore.solve(8, 1, T=9), "T: 9 is out of range"),
        (lambda point: pqcore.solve(8, 1, T=0.5), "For that fraction of N0, use 4"),
        (lambda point: pqcore.solve(8, 1, T=[2, 4]), "is not one stage"),
        (lambda point: pqcore.solve(8, 1, stages=3, T=5), "T = 5 is not stored at N0 = 8. The nearest are 0, 4, 8"),
        (lambda point: pqcore.solve(8, 1, variables="scalars", T=5), "It has no T"),
        (lambda point: point.assign_coords(M=point.M / 8).pq.stage(4), "labels of M"),
        (
            lambda point: xr.concat([point, pqcore.solve(8, 2)], "j", data_vars="all").pq.stage(4),
            "needs the Dataset of one point",
        ),
        (lambda point: point.assign_coords(j=2.0).pq.plot("distribution"), "the one j that `solve` gave"),
        (lambda point: point.assign(P=point.P.where(point.M > 0)).pq.plot("distribution"), "masked"),
        (lambda point: point.sel(M=slice(0, None)).pq.plot("distribution"), "Keep all of M"),
        (lambda point: point.pq.plot("distribution", j=2), "not a coupling"),
        (lambda point: point.pq.plot("sweep"), "Choose from: .*distribution"),
        (lambda point: point.pq.plot("free_energy", T=[2, 4]), "shows one stage"),
        (lambda point: point.pq.plot("mean_spin", T=[2, 8]), "no values from T = 8 on"),
        (lambda point: point.pq.plot("probability_map", T=4), "these stages have nothing to draw"),
        (lambda point: point.pq.plot("free_energy", ax=plt.gca()), r"plt.subplots\(1, 2\)"),
        (lambda point: point.pq.plot("distribution", ax=plt.gcf()), "is no Axes"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(pqcore.solve(8, 1))


def test_a_figure_without_stages_refuses_them(full):
    with pytest.raises(ValueError, match="has no stages to choose from"):
        full.open().pq.plot("sweep", T=4)
