"""Sequences over N0 from real models, each with the limit that theory gives it.

TUNING was in view while the thresholds of pqcore/fitting/limits.py were chosen. HELD_OUT was not, and no threshold may
ever be chosen by it. `python -m tests.fitting.known_limits` prints the table of docs/fits.md.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import xarray as xr
from scipy.optimize import brentq
from scipy.special import gamma, gammaln

import pqcore

SIZES = {
    "32 to 1024": [2**power for power in range(5, 11)],
    "32 to 65536": [2**power for power in range(5, 17)],
    "uneven": [40, 60, 100, 200, 400, 700, 1500, 3000, 8000, 20000],
}
# The kinds of correction. Only the first may never be refused.
POWERS, LOGARITHM, CROSSOVER = "powers", "logarithm", "crossover"


@dataclass(frozen=True)
class Sequence:
    name: str
    value_at: Callable[[int], float]
    truth: float
    is_exponent: bool = False  # then the truth is the limit of the local exponent
    corrections: str = POWERS

    def estimate(self, sizes):
        values = xr.DataArray([self.value_at(N0) for N0 in sizes], coords={"N0": sizes})
        if self.is_exponent:
            fit = pqcore.power_law(values)
            return fit.exponent_limit.item(), fit.exponent_limit_error.item()
        fit = pqcore.limit(values)
        return fit.limit.item(), fit.error.item()

    def outcome(self, sizes):
        limit, error = self.estimate(sizes)
        return "refused" if math.isnan(limit) else "covered" if abs(limit - self.truth) <= error else "missed"


@cache
def equilibrium(N0, couplings):
    """Direct sums for the energy -N0 (c1 x + c2 x^2 / 2 + c3 x^3 / 3 + ...), with x = M / N0."""
    up = np.arange(N0 + 1)
    x = (2 * up - N0) / N0
    log_weights = N0 * sum(c * x**k / k for k, c in enumerate(couplings, start=1) if c)
    log_weights = log_weights - gammaln(up + 1) - gammaln(N0 - up + 1)
    weights = np.exp(log_weights - log_weights.max())
    P = weights / weights.sum()
    mean, modulus = P @ x, P @ abs(x)
    second, fourth = P @ (x - mean) ** 2, P @ (x - mean) ** 4
    return {
        "m": mean,
        "|m|": modulus,
        "chi": N0 * second,
        "chi of |M|": N0 * P @ (abs(x) - modulus) ** 2,
        "binder": 1 - fourth / (3 * second**2),
        "log Z / N0": (log_weights.max() + np.log(weights.sum()) + gammaln(N0 + 1)) / N0,
        "entropy": -P[P > 0] @ np.log(P[P > 0]),
    }


def of_energy(quantity, *couplings):
    return lambda N0: equilibrium(N0, couplings)[quantity]


def mean_field(*couplings):
    """m, chi and log Z / N0 of an infinite system, in its most likely state of m > 0."""

    def field(m):
        return sum(c * m ** (k - 1) for k, c in enumerate(couplings, start=1))

    def log_weight(m):
        entropy = -sum(p * np.log(p) for p in ((1 + m) / 2, (1 - m) / 2))
        return entropy + sum(c * m**k / k for k, c in enumerate(couplings, start=1))

    near = max(np.linspace(1e-4, 1 - 1e-6, 20001), key=log_weight)
    m = brentq(lambda m: math.atanh(m) - field(m), near - 1e-4, min(near + 1e-4, 1 - 1e-15), xtol=1e-16)
    stiffness = 1 / (1 - m**2) - sum((k - 1) * c * m ** (k - 2) for k, c in enumerate(couplings, start=1))
    return m, 1 / stiffness, log_weight(m)


def critical_binder(power):
    """That of the weight exp(-x^power)."""
    return 1 - gamma(5 / power) * gamma(1 / power) / (3 * gamma(3 / power) ** 2)


def elephant_chi(j, N0):
    square = 1.0
    for T in range(1, N0):
        square = 1 + (1 + 2 * j / T) * square
    return square / N0


def urn_square(a, N0):
    """<M^2> / N0^2 of Polya's urn that starts with the weight a for each sign."""
    return (2 * a + N0) / ((2 * a + 1) * N0)


def chance_of_return(N0):
    """The chance that a random walk is at 0 after N0 steps."""
    return math.exp(gammaln(N0 + 1) - 2 * gammaln(N0 / 2 + 1) - N0 * math.log(2))


def ring_chi(K, N0):
    """Of a ring of Ising spins, whose corrections fall exponentially."""
    decay = math.tanh(K) ** N0
    return math.exp(2 * K) * (1 - decay) / (1 + decay)


def _elephant(j, corrections=POWERS):
    return Sequence(
        f"elephant, exponent of chi, j = {j}", partial(elephant_chi, j), max(0, 2 * j - 1), True, corrections
    )


def _exponent(name, quantity, couplings, truth, corrections=POWERS):
    return Sequence(f"{name}, exponent of {quantity}", of_energy(quantity, *couplings), truth, True, corrections)


def _ordered(name, *couplings, corrections=POWERS):
    m, chi, log_Z = mean_field(*couplings)
    truths = {"|m|": m, "chi of |M|": chi, "log Z / N0": log_Z}
    return [
        Sequence(f"{name}, {quantity}", of_energy(quantity, *couplings), truth, corrections=corrections)
        for quantity, truth in truths.items()
    ]


def _critical(name, power, *couplings):
    """A critical point whose free energy starts at x^power."""
    return [
        _exponent(name, "chi", couplings, 1 - 2 / power),
        _exponent(name, "|m|", couplings, -1 / power),
        Sequence(f"{name}, binder", of_energy("binder", *couplings), critical_binder(power)),
        Sequence(f"{name}, |m|", of_energy("|m|", *couplings), 0),
    ]


TUNING = [
    *_critical("Curie-Weiss, j = 1", 4, 0, 1),
    *_critical("tricritical", 6, 0, 1, 0, 1 / 3),
    *_ordered("Curie-Weiss, j = 1.5", 0, 1.5),
    *_ordered("three spins, j = 2.4", 0, 0, 2.4),
    *_ordered("Curie-Weiss, j = 1.1", 0, 1.1, corrections=CROSSOVER),
    Sequence("Curie-Weiss, j = 0.5, chi", of_energy("chi", 0, 0.5), 2),
    Sequence("Curie-Weiss, j = 0.5, binder", of_energy("binder", 0, 0.5), 0),
    Sequence("Curie-Weiss, j = 0.9, chi", of_energy("chi", 0, 0.9), 10, corrections=CROSSOVER),
    _exponent("Curie-Weiss, j = 0.6", "chi", (0, 0.6), 0),
    _exponent("Curie-Weiss, j = 1.5", "chi", (0, 1.5), 1),
    _exponent("Curie-Weiss, j = 0.99", "chi", (0, 0.99), 0, CROSSOVER),
    _exponent("Curie-Weiss, j = 1.01", "chi", (0, 1.01), 1, CROSSOVER),
    _exponent("Curie-Weiss, j = 0.95", "chi", (0, 0.95), 0, CROSSOVER),
    _exponent("Curie-Weiss, j = 1", "entropy", (0, 1), 0, LOGARITHM),
    _elephant(0.2),
    _elephant(0.8),
    _elephant(0.5, LOGARITHM),
    _elephant(0.55, LOGARITHM),
    Sequence("elephant, j = 0.3, chi", partial(elephant_chi, 0.3), 2.5),
    *_critical("four spins added, g = 0.1", 4, 0, 1, 0, 0.1),
    *_critical("four spins added, g = -1", 4, 0, 1, 0, -1),
    *_critical("tetracritical", 8, 0, 1, 0, 1 / 3, 0, 1 / 5),
    *_ordered("field, j = 0.5, h = 0.5", 0.5, 0.5),
    *_ordered("four spins, j = 3.5", 0, 0, 0, 3.5),
    *_ordered("field, j = 1, h = 0.02", 0.02, 1, corrections=CROSSOVER),
    Sequence("antiferromagnet, j = -1, chi", of_energy("chi", 0, -1), 1 / 2),
    Sequence("antiferromagnet, j = -1, chi of |M|", of_energy("chi of |M|", 0, -1), (1 - 2 / math.pi) / 2),
    _exponent("Curie-Weiss, j = 0.3", "|m|", (0, 0.3), -1 / 2),
    _exponent("field, j = 1, h = 0.001", "chi", (0.001, 1), 0, CROSSOVER),
    _exponent("Curie-Weiss, j = 1.03", "|m|", (0, 1.03), 0, CROSSOVER),
    _exponent("nearly tricritical, g = 0.3", "chi", (0, 1, 0, 0.3), 1 / 2, CROSSOVER),
    _exponent("free spins", "entropy", (), 0, LOGARITHM),
    _elephant(0.1),
    _elephant(0.7),
    _elephant(0.95),
    _elephant(0.47, LOGARITHM),
    Sequence("elephant, j = 0.5, chi / log N0", lambda N0: elephant_chi(0.5, N0) / math.log(N0), 1, False, LOGARITHM),
    Sequence("urn, a = 2, square", partial(urn_square, 2), 1 / 5),
    Sequence("random walk, exponent of the return", chance_of_return, -1 / 2, True),
    Sequence("ring, K = 2, chi", partial(ring_chi, 2), math.exp(4), corrections=CROSSOVER),
]

HELD_OUT = [
    *_critical("four spins added, g = 0.15", 4, 0, 1, 0, 0.15),
    *_critical("four spins added, g = -0.3", 4, 0, 1, 0, -0.3),
    *_critical("four spins added, g = -3", 4, 0, 1, 0, -3),
    *_critical("six spins added, g = 0.2", 4, 0, 1, 0, 0, 0, 0.2),
    *_critical("tricritical, six spins repel", 6, 0, 1, 0, 1 / 3, 0, -0.5),
    *_critical("pentacritical", 10, 0, 1, 0, 1 / 3, 0, 1 / 5, 0, 1 / 7),
    *_ordered("Curie-Weiss, j = 2", 0, 2),
    *_ordered("field, j = 1.2, h = 0.3", 0.3, 1.2),
    *_ordered("antiferromagnet, j = -0.5, h = 1.5", 1.5, -0.5),
    *_ordered("three spins, j = 3", 0, 0, 3),
    *_ordered("five spins, j = 4.5", 0, 0, 0, 0, 4.5),
    *_ordered("Curie-Weiss, j = 1.05", 0, 1.05, corrections=CROSSOVER),
    *_ordered("three spins, j = 2.05", 0, 0, 2.05, corrections=CROSSOVER),
    *(Sequence(f"Curie-Weiss, j = {j}, chi", of_energy("chi", 0, j), 1 / (1 - j)) for j in (-3, 0.2, 0.7)),
    *(_exponent(f"Curie-Weiss, j = {j}", "chi", (0, j), int(j > 1)) for j in (0.4, 1.8)),
    *(_exponent(f"Curie-Weiss, j = {j}", "chi", (0, j), int(j > 1), CROSSOVER) for j in (0.9, 0.98, 1.02)),
    _exponent("field, j = 1, h = 0.005", "m", (0.005, 1), 0, CROSSOVER),
    _exponent("nearly tricritical, g = 0.25", "chi", (0, 1, 0, 0.25), 1 / 2, CROSSOVER),
    _exponent("tricritical", "entropy", (0, 1, 0, 1 / 3), 0, LOGARITHM),
    Sequence(
        "free spins, entropy / log N0", lambda N0: of_energy("entropy")(N0) / math.log(N0), 1 / 2, False, LOGARITHM
    ),
    *(_elephant(j) for j in (-0.5, 0.15, 0.25, 0.75, 0.9)),
    *(_elephant(j, LOGARITHM) for j in (0.45, 0.52)),
    Sequence("elephant, j = 0.35, chi", partial(elephant_chi, 0.35), 1 / 0.3),
    *(Sequence(f"urn, a = {a}, square", partial(urn_square, a), 1 / (2 * a + 1)) for a in (0.5, 7)),
    Sequence("random walk, return times sqrt N0", lambda N0: chance_of_return(N0) * N0**0.5, (2 / math.pi) ** 0.5),
    Sequence("ring, K = 1.5, chi", partial(ring_chi, 1.5), math.exp(3), corrections=CROSSOVER),
]

PARTS = {"tuning": TUNING, "held out": HELD_OUT}


def outcomes(part):
    """By kind of correction, how often a sequence is covered, missed and refused, over the lists of SIZES."""
    counts = {kind: Counter() for kind in (POWERS, LOGARITHM, CROSSOVER)}
    for sequence in PARTS[part]:
        counts[sequence.corrections].update(sequence.outcome(sizes) for sizes in SIZES.values())
    return counts


if __name__ == "__main__":
    for part, sequences in PARTS.items():
        print(f"{part}: {len(sequences)} sequences")
        for kind, counts in outcomes(part).items():
            print(f"  {kind}: {dict(counts)}")
