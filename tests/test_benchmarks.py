import pytest

from benchmarks.rows import time_ratio


@pytest.mark.parametrize(
    ("seconds", "is_missed", "shown"),
    [
        ([1.0, 1.6, 1.8], False, "| 0.8 (0.5 to 0.9) |"),
        ([1.0, 1.6, 3.0], False, "| 0.8 (0.5 to 1.5), too close to call |"),
        ([1.0, 2.4, 3.0], False, "| 1.2 (0.5 to 1.5), too close to call |"),
        ([2.2, 2.4, 3.0], True, "| **1.2 (1.1 to 1.5), missed** |"),
    ],
)
def test_a_row_gives_the_median_and_is_missed_only_if_every_turn_misses(seconds, is_missed, shown):
    row = time_ratio("work", seconds, [2.0, 2.0, 2.0], at_most=1)
    assert row.is_missed == is_missed and shown in row.markdown()
