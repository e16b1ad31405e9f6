"""The energies whose parameters the benchmarks sweep. Each orders in about half of the range that is swept.

There is also one observable.
"""

from typing import Any


def tilted(N0: int, j: float, M: Any, a: float = 0.0, b: float = 0.005) -> Any:
    """Curie-Weiss at the coupling j + a, in the field b."""
    return -M * ((j + a) * M / (2 * N0) + b)


def of_many(N0: int, j: float, M: Any, **twelve: float) -> Any:
    """The same, with a and b as means of six parameters each."""
    values = list(twelve.values())
    return tilted(N0, j, M, a=sum(values[:6]) / 6 - 0.5, b=sum(values[6:]) / 600)


def width(point: Any) -> Any:
    """An observable that takes next to no time."""
    return point.mean_M2**0.5
