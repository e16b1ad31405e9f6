"""The size that the figures of one point show. Light to import, since the planner needs it too."""

import math
from collections.abc import Iterable

PAPER_SIZES = (256, 1024)


def nearest_size(sizes: Iterable[int], size: int) -> int:
    """The one of `sizes` whose ratio to `size` is nearest to 1."""
    return min(sorted(sizes), key=lambda N0: abs(math.log(N0 / size)))


def shown_size(sizes: Iterable[int], chosen: int | None) -> int:
    """The one of `sizes` that is nearest to the user's choice, or else to the paper's first size."""
    return nearest_size(sizes, chosen or PAPER_SIZES[0])
