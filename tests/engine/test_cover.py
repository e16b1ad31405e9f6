from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from pqcore.engine.planning.cover import cover
from pqcore.store.format.layout import Layout
from pqcore.store.format.table import Table

SOME = [st.sets(st.integers(0, most), min_size=1) for most in (20, 3, 2)]


def layout_with(items, variables=(0,), stages=(1, 5)):
    names = tuple(f"value{number}" for number in sorted(variables))
    return Layout("step", 8, {}, {"item": tuple(sorted(items)), "T": stages}, names, item_axis="item")


def split(layout, keys, items, most):
    return list(Table(layout.step, layout.N0, layout.id, tuple(keys), items).split(most))


@given(st.lists(st.tuples(*SOME, st.integers(1, 6)), min_size=1, max_size=6))
def test_any_history_of_studies_computes_each_cell_exactly_once(history):
    tables, computed, layouts = [], [], {}

    def cells(tables):
        return [cell for each in tables for cell in product(each.keys, each.items, layouts[each.layout].variables)]

    for numbers, items, variables, most in history:
        layout, keys, new = layout_with(items, variables), [str(number) for number in sorted(numbers)], []
        found = cover(layout, keys, present=tables, lost=[], layouts=layouts)
        for (names, lacking), members in found.missing.items():
            narrow = layout_with(items, [int(name[-1]) for name in names])
            layouts[narrow.id] = narrow
            new += split(narrow, members, lacking, most)
        assert set(cells(found.existing + new)) >= set(product(keys, items, layout.variables))
        assert all(len(table.keys) <= most for table in new)
        tables += new
        computed += cells(new)
    assert len(computed) == len(set(computed))


def test_a_table_serves_fewer_stages_and_not_more():
    stored = layout_with([0])
    tables = split(stored, ["a"], (0,), 1)
    served = [
        cover(layout_with([0], stages=each), ["a"], present=tables, lost=[], layouts={stored.id: stored}).existing
        for each in ((5,), (4, 5))
    ]
    assert served == [tables, []]


def test_a_lost_table_is_revived_only_if_all_of_it_is_needed():
    layout = layout_with([0])
    first, second = split(layout, ["a", "b", "c", "d"], (0,), 2)
    found = cover(layout, ["a", "b", "c"], present=[], lost=[first, second], layouts={layout.id: layout})
    assert (found.revived, found.missing) == ([first], {(("value0",), (0,)): ["c"]})
