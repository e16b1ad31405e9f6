"""Any scalar can be asked for alone, as an old study would ask for a new one."""

from dataclasses import replace

import numpy as np
import pytest

from pqcore.model.chain_choice import chain_of
from pqcore.model.scalars import SCALARS, Scalar
from tests.steps.test_wrong_kernels import STUDIES, OneTable, tables_of

KINDS = ["even", "field", "negative j", "energy", "mean spin", "protocol"]


def pq_table(kind):
    return next(table for table in tables_of(STUDIES[kind]) if table.layout.step == "pq")


@pytest.mark.parametrize("kind", KINDS)
def test_a_scalar_alone_has_its_value_and_its_check(kind):
    whole = pq_table(kind)
    values = whole.compute()
    for name in SCALARS.keys() & values.keys():
        alone = OneTable(replace(whole.layout, variables=(name,), axes={}), whole.points, None)
        alone.function = whole.function
        np.testing.assert_allclose(alone.compute()[name], values[name], rtol=1e-12, err_msg=name)
        assert alone.passes(), name
        alone.values[name] = np.nan_to_num(alone.values[name]) + 2
        assert not alone.passes(), name


@pytest.mark.parametrize("kind", KINDS)
def test_one_entry_gives_every_model_a_new_scalar(kind, monkeypatch):
    monkeypatch.setitem(SCALARS, "all_up", Scalar("P(N0, N0)", lambda final: np.exp(final.log_P[-1])))
    table = pq_table(kind)
    chain = chain_of(table.layout.model, table.points.point(0), None, table.function)
    assert chain.quench([], {"all_up"})["all_up"] == pytest.approx(table.compute()["P"][-1, -1], rel=1e-12)
