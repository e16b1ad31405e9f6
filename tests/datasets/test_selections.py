"""study.pq after the user has selected from a study, or changed it."""

import numpy as np
import pytest
import xarray as xr

import pqcore


@pytest.fixture
def study(full):
    return full.open()


def curves(figure):
    return {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}


@pytest.mark.parametrize("selection", [{"N0": [9]}, {"N0": 9}, {"N0": 9, "j": 0.8}, {"j": [0.8], "N0": [9]}])
def test_a_figure_follows_the_selected_point(study, selection):
    figure = study.sel(selection).pq.plot("distribution")
    expected = pqcore.solve(9, 0.8 if "j" in selection else "critical", "final").P.dropna("M")
    np.testing.assert_allclose(curves(figure)["$T = 9$"], expected[0], rtol=1e-13)


def test_a_figure_follows_stages_couplings_origins_and_changed_values(study):
    assert list(curves(study.sel(T=[4, 8]).pq.plot("distribution"))) == ["$T = 4$", "$T = 8$"]
    assert list(curves(study.sel(T=4).pq.plot("distribution"))) == ["$T = 4$"]
    sweep = curves(study.sel(N0=[20], j=[0.8, 1.2]).pq.plot("sweep"))
    assert {name: len(values) for name, values in sweep.items()} == {"20": 2}
    assert list(curves(study.isel(origin=[1]).pq.plot("propagator"))) == ["from (0, 0)", "from (3, 1)"]
    assert curves(study.assign(P=2 * study.P).pq.plot("distribution"))["$T = 20$"].sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda study: study.sel(N0=[9]), {"N0": 20}, "N0 = 20"),
        (lambda study: study.sel(j=[1.2]), {"j": 0.8}, "j = 0.8"),
        (lambda study: study.sel(M=slice(0, None)), {}, "all of M"),
        (lambda study: study.drop_vars("P"), {}, "nothing to draw"),
        (lambda study: study.assign(P=study.P.where(study.M > 0)), {}, "`where`"),
    ],
)
def test_a_figure_refuses_what_the_selection_lacks(study, change, arguments, message):
    with pytest.raises(ValueError, match=message):
        change(study).pq.plot("distribution", **arguments)


RELABELLED = {
    "M / 16": lambda study: study.assign_coords(M=study.M / 16),
    "T / 20": lambda study: study.assign_coords(T=study["T"] / 20),
    "j - 1": lambda study: study.assign_coords(j=study.j - 1),
    "N0 + 1": lambda study: study.assign_coords(N0=study.N0 + 1),
    "new labels that look like old ones": lambda study: study.sel(M=slice(-9, 9)).pipe(
        lambda part: part.assign_coords(M=2 * part.M)
    ),
    "no labels": lambda study: study.drop_vars("M"),
    "more labels": lambda study: study[["P"]].interp(T=[1.5, 2]),
    "origins": lambda study: study.assign_coords(M0=study.M0 + 2),
}


@pytest.mark.parametrize("change", RELABELLED)
def test_labels_that_are_not_the_studys_are_refused(study, change):
    pq = RELABELLED[change](study).pq
    for call in (lambda: pq.point(9, 1.2), lambda: pq.size(9), lambda: pq.map(len), lambda: pq.plot("distribution")):
        with pytest.raises(ValueError, match="not the study's own"):
            call()


SERVED = {
    "where": lambda study: study[["P", "binder"]].where(study.j > 1, drop=True),
    "arithmetic": lambda study: study[["P"]] * 1,
    "reversed": lambda study: study.sortby("M", ascending=False),
    "loaded copy": lambda study: study.sel(M=slice(-10, 10)).load().copy(deep=True),
    "another coordinate": lambda study: study.assign_coords(m=study.M / 16),
    "joined": lambda study: xr.concat([study[["P"]].sel(N0=[20]), study[["P"]].sel(N0=[9])], "N0"),
    "transposed": lambda study: study.sel(T=[4, 9]).transpose("M", ...),
}


@pytest.mark.parametrize("change", SERVED)
def test_what_keeps_the_labels_is_served(study, change):
    P = SERVED[change](study).pq.point(9, 1.2, "final").P.sortby("M")
    np.testing.assert_allclose(P, pqcore.solve(9, 1.2, "final").P.dropna("M")[0], rtol=1e-13)


def test_scalars_need_only_their_own_labels(study):
    assert study.assign_coords(M=study.M / 16).pq.scalars().equals(study.pq.scalars())
    rows = study.where(study.j > 1, drop=True).pq.scalars()
    assert rows.binder.tolist() == study.pq.scalars().query("j > 1").binder.tolist()
    with pytest.raises(ValueError, match="`where`"):
        study[["P", "binder"]].where(study.M > 0).pq.scalars()


def test_no_function_can_change_a_loaded_study(study):
    loaded, shared = study[["P"]].load(), np.zeros(1)
    before = loaded.P.copy(deep=True)

    def scaled(point):
        P = point.P
        P /= P.max("M")
        shared[0] = point.j
        return xr.DataArray(shared, dims="k")

    assert loaded.pq.map(scaled).sel(N0=9, j=0.8).item() == 0.8
    scaled(loaded.pq.point(9, 1.2))

    def doubled(point):
        N0 = point.N0.variable
        N0 *= 2
        return int(N0)

    assert loaded.pq.map(doubled).sel(j=[0.8, 1.2]).values.tolist() == [[18, 18], [40, 40]]
    xr.testing.assert_identical(loaded.P, before)


@pytest.mark.parametrize("option", ["decode_times", "decode_cf", "mask_and_scale", "decode_timedelta", "decode_coords"])
def test_the_engine_takes_xarrays_options(full, study, option):
    xr.testing.assert_identical(xr.open_dataset(full.results, engine="pqcore", **{option: False}), study)


def test_a_selection_can_still_be_saved(study, tmp_path):
    point = study.pq.point(9, 1.2)
    point.to_netcdf(tmp_path / "point.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "point.nc"), point)


def test_every_figure_of_the_report_can_be_drawn_from_the_dataset(full, study):
    names = [path.stem for path in full.results.glob("figures/*.png")]
    assert len(names) > 15 and all(study.pq.plot(name).axes for name in names)
