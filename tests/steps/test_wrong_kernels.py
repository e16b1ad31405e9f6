"""A small error in any kernel fails a check, whatever the model, the route and the variables that are stored.

The error is in the checks too, wherever they call that kernel. So a check that shares the formula does not see it.
"""

from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import get_args
from unittest import mock

import numpy as np
import pytest

from pqcore.config.loading import Layer, load_study
from pqcore.config.values import CriticalMethod
from pqcore.engine.checks.checker import Checker
from pqcore.engine.planning.requested import requested_layouts
from pqcore.engine.step_input import StepInput
from pqcore.model import chain
from pqcore.model.calling import ModelFunction
from pqcore.model.chain_choice import chain_of
from pqcore.physics import unpacking
from pqcore.steps.config import config_class
from pqcore.steps.critical import compute as critical
from pqcore.steps.fits import compute as fits
from pqcore.steps.registry import DERIVED_STEPS, REGISTRY
from pqcore.steps.scaling import compute as scaling
from pqcore.steps.scaling_data import compute as scaling_data
from pqcore.store.files.arrays import read_small
from tests import models
from tests.second_methods import failed_checks
from tests.steps.wrong_kernels import PRODUCTION, RESULT, places_for_errors, with_error

# docs/methods.md states these: the error of a kernel, and the change of a stored value that must then fail a check.
SMALL = 1e-5, 1e-7
OF_A_FIT = 1e-3, 1e-5

FURTHER_STEPS = {
    "propagators": [{"T0": 3, "M0": 1}],
    "relaxation": {"T": 8, "M0": 6, "cycles": [3]},
    "stopping": {"thresholds": [4]},
    "trajectories": {"count": 300, "T": 6, "cycles": 12},
}
OF_AN_ENERGY = FURTHER_STEPS | {
    "finite_rate": {"updates": [2], "initial_coupling": 0.5},
    "recycling": {"T": 5, "blocks": [2], "oldest_first": True, "cycles": 5},
}
FIELD = {"parameters": {"h": 0.02}}
PROTOCOL = {"model": {"energy": models.fitful}, "sizes": 9}
METROPOLIS = {"updates": [2], "dynamics": "metropolis"}
BY_ROWS = {"sizes": 140, "stages": [0, 139, 140, 131], "propagators": FURTHER_STEPS["propagators"]}
STUDIES = {
    "even": OF_AN_ENERGY,
    "even, SK": {"relaxation": {"T": 8, "order": "SK", "cycles": [3]}},
    "even, weak": {"couplings": 0.05},
    "even, by rows": BY_ROWS,
    "even, strong, by rows": BY_ROWS | {"couplings": 3.0},
    "even, huge": {"sizes": 10**6 + 1, "couplings": 1.001, "variables": "scalars"},
    "even, Metropolis": {"finite_rate": METROPOLIS | {"initial_coupling": 0.5}},
    "field": OF_AN_ENERGY | FIELD,
    "field, weak": FIELD | {"couplings": 0.05},
    "field, by rows": FIELD | BY_ROWS,
    "negative j": OF_AN_ENERGY | {"couplings": -2.0},
    "energy": OF_AN_ENERGY | FIELD | {"model": {"energy": models.three_spin}, "couplings": 2.1},
    "mean spin": FURTHER_STEPS | {"model": {"mean_spin": models.elephant}, "couplings": 0.8},
    "search": {"critical": {"between": [0.5, 2]}},
    "search of an energy": {"model": {"energy": models.three_spin}, "critical": {"between": [1.5, 2.6]}},
    "search of a mean spin": {"model": {"mean_spin": models.pulled}, "critical": {"between": [0.2, 3]}, "sizes": 6},
    "protocol": FURTHER_STEPS | PROTOCOL | {"finite_rate": {"updates": [2]}},
    "protocol, Metropolis": PROTOCOL | {"finite_rate": METROPOLIS, "variables": "scalars", "stages": [0, 5]},
    "search of a protocol": {"model": {"energy": models.kick}, "critical": {"between": [0.2, 3]}, "sizes": 6},
    "mean spin, certain": FURTHER_STEPS | {"model": {"mean_spin": models.once_certain}},
}
# The kind of each fit, its scalar, and how its study differs from FITTED.
FITS = {
    # Uneven sizes take more kernels, and one coupling is enough.
    "power_law": ("power_law", "susceptibility", {"sizes": [128, 200, 400, 1000, 2000, 5000, 9000], "couplings": 1.01}),
    "noise": (
        "power_law",
        "noisy_power",
        {"sizes": [100, 200, 300, 400], "couplings": 1, "observables": "observables.py:noisy_power"},
    ),
    "whole numbers": ("power_law", "final_peak", {"sizes": {"powers_of_two": [7, 12]}, "couplings": 1.2}),
    "crossings": ("crossings", "binder", {}),
    # Every error costs a whole search, so it gets few sizes.
    "collapse": ("collapse", "susceptibility", {"sizes": {"powers_of_two": [9, 12]}}),
    "maxima": ("maxima", "spread", {"observables": "observables.py:spread"}),
}
IN_NO_STORED_VALUE = {
    *(f"fitting.labelled.{name}" for name in ("as_dataset", "limit", "rescaled", "_as_in", "_estimate_in")),
    *(f"fitting.{name}" for name in ("curves._some_places", "curves._too_coarse", "reasons.labels_of")),  # words
    "quench.chances.silent",
    "recycle.half_rows.slow_mode",  # for a check
}


class OneTable:
    """One point of one layout, in memory. It is the study's only table, so its checks compute all else themselves."""

    records = ()

    def __init__(self, layout, points, function):
        self.layout, self.points = layout, points
        self.function = function and ModelFunction(lambda: function)
        self.tables = [SimpleNamespace(model=layout.model)]
        self.name = f"{layout.step} ({', '.join(layout.variables)})"

    def compute(self):
        layout, step = self.layout, REGISTRY.table_steps[self.layout.step]
        given = StepInput.of(layout, chain_of(layout.model, self.points.point(0), layout.axes.get("T"), self.function))
        computed = step.module("compute").compute(given)
        self.values = {}
        for name in layout.variables:
            values, packing = np.asarray(computed[name]), step.variables_of(layout.model)[name].packing
            self.values[name] = unpacking.unpack(values, given.stages, packing, layout.N0) if packing else values
        return self.values

    def failures(self):
        (item,) = self.layout.items
        checker = Checker(REGISTRY, self, self.function)
        residuals, tolerances = checker.check_unit(self.layout, item, range(1))
        return {checker.checks[column] for column in np.flatnonzero(residuals > tolerances)}

    def passes(self):
        return not self.failures()

    # What a Checker asks of its reader.
    def read(self, layout, name, positions, item="", stages=None):
        variable, values = REGISTRY.variables[name], self.values[name]
        if stages is not None and variable.stage_axis:
            rows = np.searchsorted(layout.axes[variable.stage_axis], stages)
            values = values.take(rows, variable.dims.index(variable.stage_axis))
        if layout.item_axis in variable.dims:
            values = values.squeeze(variable.dims.index(layout.item_axis))
        return values[np.newaxis]

    def holds(self, positions, name, stages):
        return name in self.values

    def find_all(self, positions, name, stages):
        return self.read(self.layout, name, positions, stages=stages) if name in self.values else None

    def find(self, position, name, stages):
        return self.find_all([position], name, stages)[0].copy() if name in self.values else None


class OneProduct:
    """A file of a derived step, as its job makes and checks it."""

    def __init__(self, step, make, results, settings):
        self.name, self.results = step, results
        self._make = partial(make, results, settings)

    def compute(self):
        self._make()
        return read_small(self.results / f"{self.name}.nc")

    def passes(self):
        return not failed_checks(self.name, self.results)


def tables_of(settings):
    """Every table that a study could store: those of all its variables, and those of each variable alone."""
    study = load_study([Layer("", {"sizes": 13, "couplings": 1.2, "scaling": False} | settings)], config_class())
    *_, (family, points) = study.families.items()  # under critical.between, that of the search
    choices = [study.config.variables]
    if choices == ["all"]:
        choices += ["scalars", *((name,) for name in REGISTRY.choosable if REGISTRY.variables[name].dims)]
    layouts = {}
    for variables in choices:
        config = study.config.model_copy(update={"variables": variables})
        layouts |= {layout.id: layout for layout in requested_layouts(config, study.families, REGISTRY)[family]}
    function = study.config.model and study.config.model.function
    return [OneTable(layout, points, function) for layout in layouts.values()]


def differ(right, found, visible, may_give_up):
    """Whether a value has changed. A fit `may_give_up`, so there a NaN misleads nobody."""
    for name, values in right.items():
        if name.endswith(("_error", "search_span")):  # an estimate of its own precision has no right digits
            continue
        if not may_give_up and (np.isnan(values) != np.isnan(found[name])).any():
            return True
        admitted = found.get(f"{name}_error", 0.0)
        if (np.abs(found[name] - values) > admitted + visible * np.fmax(1.0, np.abs(values))).any():
            return True
    return False


def is_caught(subject, beside):
    """Whether a check fails, of the subject or of a table that every study has `beside` it."""
    if not subject.passes():
        return True
    for table in beside:
        table.compute()
    return not all(table.passes() for table in beside)


def assert_errors_are_caught(subjects, error, visible, beside=()):
    caught, missed = 0, []
    for subject in subjects:
        right = subject.compute()
        assert subject.passes(), subject.name
        for kernel, where in places_for_errors(subject.compute):
            if kernel.name == "sampling.point_generator":  # one stream of random numbers is as right as another
                continue
            # An exception fails the job.
            with (
                with_error(kernel, where, error),
                np.errstate(all="ignore"),
                suppress(ArithmeticError, IndexError, ValueError),
            ):
                if differ(right, subject.compute(), visible, may_give_up=subject.name in ("scaling", "fits")):
                    if is_caught(subject, beside):
                        caught += 1
                    else:
                        missed.append(f"{kernel.name}, at {where}, in {subject.name}")
    assert caught and not missed, "\n".join(missed)


def route_of(study):
    """Single rows are taken at a size where the rule would not, since kernels are slow as Python."""
    return mock.patch.object(chain, "uses_rows", lambda N0, stages, model: "by rows" in study)


def products_of(method, folder):
    settings = {"method": method, "reference": 0.795, "ids": [f"critical:{method}"], "recorded": {}}
    steps = {"critical": critical.compute, "scaling_data": scaling_data.compute}
    return [
        OneProduct(step, make, folder, settings | {"sizes": [N0]})
        for N0 in (9, 1024, 2**20)
        for step, make in steps.items()
    ]


@pytest.fixture(scope="module")
def fit_products(wide, fitted, searched, tmp_path_factory):
    """The product of each kind of fit."""
    results = wide.copy_to(tmp_path_factory.mktemp("wide") / "copy").results
    sizes = [2**n for n in range(8, 23)]
    settings = {"method": "curie_fit", "reference": 0.795, "sizes": sizes, "fit_window": [256, 8192]}
    scaling_data.compute(results, settings)
    products = {"scaling": OneProduct("scaling", scaling.compute, results, settings)}
    project = searched.copy_to(tmp_path_factory.mktemp("searched") / "copy")
    project.change(parameters={"offset": [0, 2]}, report=False)
    project.run()
    settings = {"between": [0.5, 2], "sizes": [2**n for n in range(5, 14)]}
    products["critical point"] = OneProduct("scaling", scaling.compute, project.results, settings)
    for name, (kind, scalar, changes) in FITS.items():
        project = fitted.copy_to(tmp_path_factory.mktemp(name) / "copy")
        project.change(parameters={"offset": 0.01}, fits=False, report=False, **changes)
        project.run()
        settings = {"scalars": {kind: [scalar]}, "window": None, "along": "j", "fixed": {}}
        products[name] = OneProduct("fits", fits.compute, project.results, settings)
    return products


@pytest.mark.parametrize("study", STUDIES)
def test_a_wrong_kernel_of_a_table_fails_a_check(study):
    tables = tables_of(STUDIES[study])
    scalars = [table for table in tables if table.layout.step == "pq" and not table.layout.axes]
    with route_of(study):
        assert_errors_are_caught(tables, *SMALL, beside=scalars)


@pytest.mark.parametrize("method", get_args(CriticalMethod))
def test_a_wrong_kernel_of_j_crit_or_the_scaling_data_fails_a_check(tmp_path, method):
    assert_errors_are_caught(products_of(method, tmp_path), *SMALL)


@pytest.mark.parametrize("kind", ["scaling", "critical point", *FITS])
def test_a_wrong_kernel_of_a_fit_fails_a_check(fit_products, kind):
    assert_errors_are_caught([fit_products[kind]], *OF_A_FIT)


def test_a_coupling_that_is_biased_in_the_weights_fails_the_definition_of_j_crit(tmp_path):
    (weights,) = [kernel for kernel in PRODUCTION if kernel.name == "curie_weiss.equilibrium._weights"]
    _, _, at_1024, *_ = products_of("susceptibility_peak", tmp_path)
    with with_error(weights, 1, 1e-3):
        at_1024.compute()
        (finding,) = DERIVED_STEPS["critical"].check(tmp_path)
    assert finding.N0 == 1024 and finding.residual == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize("study", ["field", "energy"])
def test_wrong_ratios_fail_rq_tails_though_log_P_has_them_too(study):
    (ratios,) = [kernel for kernel in PRODUCTION if kernel.name == "recycle.full_rows.log_P_rq"]
    (table,) = [table for table in tables_of(STUDIES[study]) if table.layout.variables == ("P_rq",)]
    with with_error(ratios, RESULT, 1e-6):
        table.compute()
        assert "rq_tails" in table.failures()


@pytest.mark.parametrize("dynamics", ["heat_bath", "metropolis"])
@pytest.mark.parametrize("fault", ["no detailed balance", "updates under the energy before"])
def test_wrong_updates_fail_jarzynskis_equality(fault, dynamics):
    *_, table = tables_of(PROTOCOL | {"finite_rate": {"updates": [2], "dynamics": dynamics}, "variables": "scalars"})
    kernels = {kernel.name.removeprefix("quench.finite_rate."): kernel for kernel in PRODUCTION}
    flip_chances, jumps_and_flips = kernels["flip_chances"], kernels["jumps_and_flips"]

    def too_rarely_up(energy, dynamics):
        return flip_chances.original(energy, dynamics) * [[1], [0.999]]

    def late(energies, dynamics):
        jumps, flips = zip(*jumps_and_flips.original(energies, dynamics), strict=True)
        return zip(jumps, [flips[0], *flips[:-1]], strict=True)

    with flip_chances.replaced_by(too_rarely_up) if "balance" in fault else jumps_and_flips.replaced_by(late):
        table.compute()
        assert "finite_rate_jarzynski" in table.failures()


def test_the_mean_in_a_tiny_field_is_checked_relatively():
    (table,) = tables_of({"sizes": 1024, "couplings": 1.5, "parameters": {"h": 1e-15}, "variables": "scalars"})
    table.compute()
    assert table.passes()
    table.values["mean_M"] *= 1 + 1e-8
    assert table.failures() == {"pq_moments"}


def test_those_tests_reach_every_kernel(fit_products, tmp_path):
    places = []
    for study, settings in STUDIES.items():
        with route_of(study):
            for table in tables_of(settings):
                places += places_for_errors(table.compute)
    for product in (
        *fit_products.values(),
        *(each for method in get_args(CriticalMethod) for each in products_of(method, tmp_path)),
    ):
        places += places_for_errors(product.compute)
    assert {kernel.name for kernel in PRODUCTION} - {kernel.name for kernel, _ in places} == IN_NO_STORED_VALUE
