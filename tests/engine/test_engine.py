"""The engine names no step, and its choice of route is fixed."""

import ast
from pathlib import Path

import pytest

import pqcore.engine
from pqcore.engine import costs
from pqcore.engine.step import stored_stages
from pqcore.model import routes
from pqcore.steps.registry import REGISTRY


def test_no_text_in_the_engine_is_the_name_of_a_step_or_of_its_variables():
    names = {*REGISTRY.steps, *REGISTRY.variables} - {"q", "spin_chances", "model_energy"}  # every step gets these
    found = []
    for path in Path(pqcore.engine.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and node.value in names:
                found.append((path.name, node.value))
    # The advice to store P alone.
    assert sorted(found) == [("budget.py", "P")]


# The smallest size at which pqcore 1.1 computed these stages by rows. Users' tables hold the bits of that route.
FIRST_BY_ROWS = {"final": 1024, 2: 2028, 9: 5846, 65: 18402, 257: 39745}


@pytest.mark.parametrize(("stages", "N0"), FIRST_BY_ROWS.items())
def test_the_route_changes_where_it_did_in_the_releases_whatever_the_timings(monkeypatch, stages, N0):
    monkeypatch.setattr(costs, "_SECONDS_PER_QUADRATURE", 1.0)
    assert not routes.uses_rows(N0 - 1, stored_stages(stages, N0 - 1))
    assert routes.uses_rows(N0, stored_stages(stages, N0))
