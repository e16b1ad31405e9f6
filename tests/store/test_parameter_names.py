"""Each name that pqcore gives to a variable, a dimension or a group works as a parameter's, or is refused at once."""

import re
import warnings

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.config.common_sections import KINDS
from tests.project import MODELS, Project, write

CODE = """
def energy(N0, j, M, **others):
    return -j * M**2 / (2 * N0)
def protocol(N0, j, M, T, **others):
    return -j * M**2 / (2 * N0) - 0.01 * M * T / N0
def width(point):
    return point.mean_M2**0.5
"""
BETWEEN = [0.5, 3]
EVERYTHING = MODELS["energy"] | {
    "model": {"energy": "mine.py:energy"},
    "sizes": [9, 14, 20, 32],
    "couplings": [0.9, 1, 1.1, 1.2, 1.3, "critical"],
    "critical": {"between": BETWEEN},
    "scaling": {"sizes": [16, 32, 64, 128, 256]},
    "observables": "mine.py:width",
    "fits": {kind: ["susceptibility", "binder"] for kind in KINDS},
    "trajectories": {"count": 200, "T": 6, "cycles": 8},
}


def names_in(dataset):
    return {*map(str, dataset.variables), *map(str, dataset.dims)}


def fits_of(values):
    """What each function for fits returns. Some say that an estimate has given way to a parameter."""
    with warnings.catch_warnings(action="ignore"):
        fits = [getattr(pqcore, kind)(values) for kind in (*KINDS, "limit")]
        fits.append(pqcore.rescaled(values, {"j_c": 1, "width_exponent": 0.5, "exponent": 0.5}))
    return [fit.to_dataset() if isinstance(fit, xr.DataArray) else fit for fit in fits]


@pytest.fixture(scope="module")
def plain(finished):
    return finished("for names", EVERYTHING | {"parameters": {}}, {"mine.py": CODE})


@pytest.fixture(scope="module")
def our_names(plain, full, of_model):
    """Those in the files of studies of every kind, and in what the Python functions return."""
    names = set()
    for project in (plain, full, of_model("protocol"), of_model("mean_spin")):
        for path in project.results.rglob("*.nc"):
            with netCDF4.Dataset(path) as file:
                names |= {*file.variables, *file.dimensions, *file.groups}
    study = plain.open()
    names |= {*study.pq.scalars(), *names_in(study.pq.stacked()), study.pq.map(lambda point: 0.0).name}
    names = names.union(*map(names_in, fits_of(study.susceptibility.sel(j=[0.9, 1, 1.1, 1.2, 1.3]))))
    assert {"value", "reasons", "q", "x", "point", "worst_j", "T0", "search_j", "amplitude", "work"} <= names
    return sorted(names - {"width"})


def with_parameters(folder, names, **settings):
    project = Project(folder, EVERYTHING | {"parameters": dict.fromkeys(names, 0.5)} | settings)
    write(project, {"mine.py": CODE})
    return project


def refusal(folder, name, **settings):
    try:
        with_parameters(folder, [name], **settings).plan()
    except InputError as error:
        return str(error)
    return None


@pytest.fixture(scope="module")
def refusals(our_names, tmp_path_factory):
    folder = tmp_path_factory.mktemp("refusals")
    return {name: refusal(folder, name) for name in our_names}


def test_a_refusal_says_what_has_the_name(refusals):
    for name, message in refusals.items():
        assert not message or re.search(rf"own '{name}', (a|an|the|in) \w+|has {name} already", message)
    assert "a variable (chance of quenching a down spin" in refusals["q"]
    assert "the column (j - 1) sqrt(N0) of pq.scalars()" in refusals["x"]
    assert "a dimension (stage: number of quenched spins)" in refusals["T"]
    assert not refusals["value"] and not refusals["reasons"]


def test_every_entry_point_refuses_the_same_names(refusals, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)
    model = EVERYTHING["model"]
    calls = [
        lambda given: pqcore.critical_point(model, BETWEEN, sizes=[8, 16], parameters=given),
        lambda given: pqcore.solve(8, 1.0, model=model, parameters=given, critical={"between": BETWEEN}),
    ]
    for name, message in refusals.items():
        for call in calls:
            if message and "a result of the" not in message:  # neither has fits
                with pytest.raises(InputError, match=re.escape(message.removeprefix("config.yaml: "))):
                    call({name: 0.5})
            else:
                with warnings.catch_warnings(action="ignore"):  # two sizes give no limit
                    assert call({name: 0.5})[name].item() == 0.5


def test_a_protocol_refuses_the_names_of_its_own_results(refusals, of_model, tmp_path):
    settings = {"model": {"energy": "mine.py:protocol"}, "finite_rate": {"updates": [0, 5]}, "recycling": False}
    own = set()
    for path in of_model("protocol").results.glob("tables/*/*/*.nc"):
        with netCDF4.Dataset(path) as file:
            own |= {name for name in file.variables if not refusals[name]}
    assert "work" in own
    assert [name for name in own if not refusal(tmp_path, name, **settings)] == []


BATCHES = 6


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(BATCHES))
def test_every_other_name_works_everywhere(batch, refusals, plain, tmp_path, command):
    names = [name for name, message in refusals.items() if not message][batch::BATCHES]
    assert 0 < len(names) <= caps.MAX_PARAMETERS
    project = with_parameters(tmp_path, names)
    project.run("archive")
    study, expected, place = project.open(), plain.open(), dict.fromkeys(names, 0.5)

    xr.testing.assert_allclose(study.pq.point(20, 1.2, **place).P.drop_vars(names), expected.pq.point(20, 1.2).P)
    np.testing.assert_allclose(study.pq.scalars().binder, expected.pq.scalars().binder)
    for each in (study, study.pq.stacked()):
        mapped = each.pq.map(lambda point: point.binder)
        np.testing.assert_allclose(mapped.sum(), expected.binder.sum())
        assert all((mapped[name] == 0.5).all() for name in names)
    for file in ("fits.nc", "critical.nc", "scaling.nc", "summary.nc"):
        ours, theirs = (xr.load_dataset(each.results / file) for each in (project, plain))
        for name in theirs:
            np.testing.assert_allclose(ours[name].squeeze(names), theirs[name], atol=1e-9)
    curves = {"j": [0.9, 1, 1.1, 1.2, 1.3]}
    for ours, theirs in zip(*(fits_of(each.susceptibility.sel(curves)) for each in (study, expected)), strict=True):
        assert all(ours[name].item() == 0.5 for name in names)
        for first, second in zip(ours.values(), theirs.values(), strict=True):
            np.testing.assert_allclose(first.squeeze(), second.squeeze(), atol=1e-9)

    study.pq.plot("probability_map", N0=20, j=1.2, **place)
    study.pq.plot("binder", along="j", **place)
    flags = [word for name in names for word in (f"--{name}", 0.5)]
    command("export", "results", "out.csv", "--variables", "binder", *flags)
    np.testing.assert_allclose(pd.read_csv("out.csv").binder, expected.pq.scalars().binder)
    command("export", "results", "out.nc", *flags)
    np.testing.assert_allclose(xr.load_dataset("out.nc").binder.squeeze(names), expected.binder)
    command("restore", "results/study.tar", "copy")
