from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from pqcore.store.batches import cover, split
from pqcore.store.layout import Layout

REQUESTS = st.tuples(st.sets(st.integers(0, 20), min_size=1), st.sets(st.integers(0, 3), min_size=1), st.integers(1, 6))


def layout_with(items):
    return Layout("stage", 8, {}, {"item": tuple(sorted(items))}, ("value",), item_axis="item")


@given(st.lists(REQUESTS, min_size=1, max_size=6))
def test_any_history_of_studies_computes_each_cell_exactly_once(history):
    tables, computed = [], []
    for numbers, items, most in history:
        layout, keys = layout_with(items), [str(number) for number in sorted(numbers)]
        found = cover(layout, keys, tables, [])
        new = [batch for lacking, members in found.missing.items() for batch in split(layout, members, lacking, most)]
        served = {cell for batch in found.existing + new for cell in product(batch.keys, batch.items)}
        assert served >= set(product(keys, items))
        assert all(len(batch.keys) <= most for batch in new)
        tables += new
        computed += [cell for batch in new for cell in product(batch.keys, batch.items)]
    assert len(computed) == len(set(computed))


def test_a_lost_table_is_revived_only_if_all_of_it_is_needed():
    layout = layout_with([0])
    first, second = split(layout, ["a", "b", "c", "d"], (0,), 2)
    found = cover(layout, ["a", "b", "c"], [], [first, second])
    assert (found.revived, found.missing) == ([first], {(0,): ["c"]})
