"""A list of points behaves as a sorted set of tuples would."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pqcore.model.critical_ids import placeholder
from pqcore.model.points import ABSENT, Point, Points
from pqcore.store.format.point_lists import as_packed, from_packed

# Both signs, both zeros, neighbouring floats, and numbers whose bytes end in zeros or spaces.
NUMBERS = st.sampled_from(
    [-1e300, -2.0, -5e-324, -0.0, 0.0, 5e-324, 1.0, np.nextafter(1.0, 2), 1.0000000000000071, 2.0]
)
ROWS = st.lists(st.tuples(st.sampled_from([1, 256, 2**32]), NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=30)
KEY = "critical:curie_fit:v1"


def columns_of(rows):
    return dict(zip(("N0", "b", "a", "j"), map(np.array, zip(*rows, strict=True)), strict=True))


def points_of(rows):
    columns = columns_of(rows)
    return Points.of(columns.pop("N0"), columns.pop("j"), columns)


def rows_of(points):
    return [(point.N0, *point.parameters.values(), point.j) for point in points]


@given(ROWS, ROWS)
def test_points_are_sorted_distinct_and_found(rows, others):
    points, expected = points_of(rows), sorted(set(rows))
    assert rows_of(points) == rows_of(from_packed(as_packed(points))) == expected
    for wanted in (others, rows, expected[1:] or expected):
        positions = [expected.index(row) if row in expected else ABSENT for row in wanted]
        assert points.find(columns_of(wanted)).tolist() == positions


@given(ROWS)
def test_lines_and_places(rows):
    points, expected = points_of(rows), sorted(set(rows))
    places = sorted({row[:3] for row in rows})
    assert [rows_of(line) for line in points.lines()] == [
        [row for row in expected if row[:3] == each] for each in places
    ]
    N0, b, a, _ = rows[0]
    assert rows_of(points.at({"a": a, "N0": N0})) == [row for row in expected if (row[0], row[2]) == (N0, a)]
    assert rows_of(points.at({"b": b})) == [row for row in expected if row[1] == b]


def test_the_two_zeros_are_one_point_with_one_digest():
    assert Points.of(8, -0.0, {"a": [-0.0, 0.0]}).digest == Points.of(8, 0.0, {"a": 0.0}).digest


def test_a_parameter_that_one_side_lacks_is_zero():
    in_field, without = Points.of(8, 1.0, {"h": [-1, 0, 1]}), Points.of(8, [0.5, 1.0])
    assert in_field.find(without.columns).tolist() == [ABSENT, 1]
    assert without.find(in_field.columns).tolist() == [ABSENT, 1, ABSENT]


def test_a_critical_id_gets_its_value_at_each_size():
    points = Points.of([4, 4, 8, 8], [placeholder(KEY), 1.25] * 2, ids=[KEY, "critical:unused"])
    resolved, origins = points.resolved(lambda key, some: 1 + 2 / some["N0"])
    assert points.critical_ids == [KEY] and origins.tolist() == [1, 0, 2]
    assert list(resolved) == [Point(4, 1.25, {}), Point(4, 1.5, {}), Point(8, 1.25, {})]
