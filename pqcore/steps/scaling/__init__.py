"""Finite-size scaling: exact values at sizes far beyond any table, then their fits."""

from typing import Any

from pqcore.engine.derived_step import DerivedStep, Outline
from pqcore.engine.figure_entry import FigureEntry


def _settings(outline: Outline, key: str) -> dict[str, Any] | None:
    config = outline.study.config
    return config.critical.model_dump() | {key: getattr(config.scaling, key)} if config.scaling else None


def _size_count(outline: Outline) -> int:
    return len(scaling.sizes) if (scaling := outline.study.config.scaling) else 0


DATA = DerivedStep(
    name="scaling_data",
    title="scaling data",
    reads=(),
    files=lambda _: ["scaling_data.nc"],
    seconds=lambda outline: 1.2 + 0.05 * _size_count(outline),
    settings=lambda outline: _settings(outline, "sizes"),
    checks={
        "scaling_j_crit": "j_crit of each scaling size against its definition",
        "scaling_canonical": "the final peak and the onset against direct sums (lattice steps)",
        "scaling_moments": "the susceptibility, the Binder cumulant and its slope against the quadrature",
        "scaling_formulas": "the unrounded peak, the saddle point and the rate function against their equations",
    },
    checked_by="pqcore.steps.scaling.check_data",
)
FITS = DerivedStep(
    name="scaling",
    title="scaling fits",
    reads=("scaling_data", "summary"),
    files=lambda _: ["scaling.nc"],
    seconds=lambda outline: 0.8 + 1e-4 * _size_count(outline) ** 2,
    settings=lambda outline: _settings(outline, "fit_window"),
    checks={
        "scaling_fits": "the exponents against another solver, and every cell against a second fit",
        "scaling_limits": "each extrapolated limit against its known value",
        "scaling_equals_tables": "the final peak and the onset without tables against the tables'",
    },
    checked_by="pqcore.steps.scaling.check_fit",
)

FIGURES = (
    FigureEntry(
        "critical_scaling",
        "Scaling of the critical coupling",
        "The power law is fitted over the shaded window. On the right is the exponent between neighbouring "
        "sizes. Where that drifts, inside the window too, the fitted exponent is an average over the window "
        "and not a limit.",
        ("scaling",),
    ),
    FigureEntry(
        "peak_scaling",
        "Scaling of the peak and the onset",
        "At j_crit: the final peak with its fit; the paper's formula for it, and the one with the term -1/T, "
        "over the exact root of the peak condition; and the onset. Here a is the limit of N0 (j_crit - 1).",
        ("scaling",),
    ),
    FigureEntry(
        "collapse",
        "Collapse near j = 1",
        "The susceptibility and the Binder cumulant of the final distribution approach one curve in (j - 1) "
        "sqrt(N0) as N0 grows. Small sizes lie well off it, most of all at strong coupling.",
        ("scaling",),
    ),
    FigureEntry(
        "approximations",
        "The approximations of S3",
        "The error of the saddle-point m_eq at T = N0/2 and M = N0/8, down to rounding, and the largest error"
        " of the rate function for M/N0 up to 0.9, both at j_crit.",
        ("scaling",),
    ),
)
