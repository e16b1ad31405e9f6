from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pqcore.engine.planning.cover import cover
from pqcore.model.models import Kind, Model
from pqcore.model.points import Points
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import Table

SOME = [st.sets(st.integers(0, most), min_size=1) for most in (20, 3, 2)]


def layout_with(items, variables=(0,), stages=(1, 5)):
    names = tuple(f"value{number}" for number in sorted(variables))
    return Layout("step", 8, {}, {"item": tuple(sorted(items)), "T": stages}, names, item_axis="item")


def points_of(*numbers):
    """Each number is another point, in j or in a parameter."""
    j, a = np.divmod(numbers, 4)
    return Points.of(8, j, {"a": a})


def split(layout, points, items, most):
    parts = [points.take(slice(first, first + most)) for first in range(0, len(points), most)]
    return [Table(layout.step, layout.id, part, items, Model(Kind.ENERGY, ("a",))) for part in parts]


@given(st.lists(st.tuples(*SOME, st.integers(1, 6)), min_size=1, max_size=6))
def test_any_history_of_studies_computes_each_cell_exactly_once(history):
    tables, computed, layouts = [], [], {}

    def cells(tables):
        return [
            cell
            for each in tables
            for cell in product(map(str, each.points), each.items, layouts[each.layout].variables)
        ]

    for numbers, items, variables, most in history:
        layout, points, new = layout_with(items, variables), points_of(*numbers), []
        found = cover(layout, points, present=tables, lost=[], layouts=layouts)
        for (names, lacking), members in found.missing.items():
            narrow = layout_with(items, [int(name[-1]) for name in names])
            layouts[narrow.id] = narrow
            new += split(narrow, members, lacking, most)
        assert set(cells(found.existing + new)) >= set(product(map(str, points), items, layout.variables))
        assert all(len(table.points) <= most for table in new)
        tables += new
        computed += cells(new)
    assert len(computed) == len(set(computed))


def test_a_table_serves_fewer_stages_and_not_more():
    stored = layout_with([0])
    tables = split(stored, points_of(0), (0,), 1)
    served = [
        cover(
            layout_with([0], stages=each), points_of(0), present=tables, lost=[], layouts={stored.id: stored}
        ).existing
        for each in ((5,), (4, 5))
    ]
    assert served == [tables, []]


def test_a_lost_table_is_revived_only_if_all_of_it_is_needed():
    layout = layout_with([0])
    first, second = split(layout, points_of(0, 1, 2, 3), (0,), 2)
    found = cover(layout, points_of(0, 1, 2), present=[], lost=[first, second], layouts={layout.id: layout})
    assert found.revived == [first]
    assert {parts: list(points) for parts, points in found.missing.items()} == {(("value0",), (0,)): list(points_of(2))}
