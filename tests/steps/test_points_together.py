"""Small points are checked many at a time. Each must get the findings that it would get alone."""

import numpy as np
import pytest

from pqcore.engine.checks.checker import Checker
from pqcore.model.calling import ModelFunction
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.table_reader import TableReader
from tests import models

GRID = {"sizes": 20, "couplings": [0.5, 1.4, 2.6], "stages": 5, "scaling": False, "report": False}
STUDIES = {
    "field": GRID | {"parameters": {"h": [-0.3, 1e-12, 0.02]}},
    "energy": GRID | {"model": {"energy": "models.py:three_spin"}, "parameters": {"h": [-0.3, 0, 0.02]}},
}
VARIABLES = "m_eq spin_chances P log_P potential peak onset final_peak mean_M binder P_rq Q_rq rq_gap rq_eigenvalue"


class Changed(TableReader):
    """Reads one variable wrong at one point."""

    wrong = None, None

    def read(self, layout, name, positions, item="", stages=None):
        values = super().read(layout, name, positions, item, stages).copy()
        wrong_name, position = self.wrong
        if name == wrong_name and position in positions:
            row = list(positions).index(position)
            is_whole = name in ("peak", "onset", "final_peak")
            values[row] = np.nan_to_num(values[row], nan=8) - 2 if is_whole else values[row] * 0.999 + 1e-7
        return values


@pytest.fixture(scope="module", params=STUDIES)
def manifest(request, finished):
    return read_manifest(finished(f"together_{request.param}", STUDIES[request.param]).results)


def findings(manifest, wrong=(None, None), blocks=(range(9),)):
    """The residuals and the tolerances, as (2, unit, point, check)."""
    tables = [table for table in manifest.tables if table.step in REGISTRY.checked_steps]
    function = ModelFunction(lambda: models.three_spin)
    with Changed(
        manifest.results, manifest.points, tables, layouts=manifest.layouts, variables=REGISTRY.variables
    ) as reader:
        reader.wrong = wrong
        checker = Checker(REGISTRY, reader, function)
        assert all(checker.points_at_once(layout) >= 9 for layout in reader.layouts.values())
        by_unit = [
            np.hstack([checker.check_unit(each, "", block) for block in blocks]) for each in reader.layouts.values()
        ]
    return np.swapaxes(by_unit, 0, 1)


def test_together_they_have_the_findings_of_each_alone(manifest):
    residuals, tolerances = findings(manifest)
    alone, tolerances_alone = findings(manifest, blocks=[range(each, each + 1) for each in range(9)])
    np.testing.assert_array_equal(tolerances, tolerances_alone)
    np.testing.assert_array_equal(np.isnan(residuals), np.isnan(alone))
    assert not (np.abs(residuals - alone) > tolerances / 100).any()


@pytest.mark.parametrize("name", VARIABLES.split())
def test_a_wrong_value_fails_its_own_point_and_no_other(manifest, name):
    for position in (0, 5, 7):
        residuals, tolerances = findings(manifest, wrong=(name, position))
        assert np.flatnonzero((residuals > tolerances).any(axis=(0, 2))).tolist() == [position]
