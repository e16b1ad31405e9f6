"""Finite-size scaling of the scalars that the config's `fits` names, for any model."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from typing import TypedDict

from pqcore.engine.figure_entry import Contents, FigureEntry
from pqcore.engine.plan import Plan
from pqcore.engine.registry import Registry
from pqcore.engine.step import DerivedStep
from pqcore.errors import InputError
from pqcore.store.format.layout import Variable

FITS_FILE = "fits.nc"
# What each kind of fit stores. Planning needs the names, and does without the fits' libraries.
ESTIMATES = {
    "power_law": ("exponent", "amplitude", "effective_exponent", "exponent_limit"),
    "crossings": ("",),
    "collapse": (
        "j_c",
        "width_exponent",
        "exponent",
        "mismatch",
        "j_c_shift",
        "width_exponent_shift",
        "exponent_shift",
    ),
}
# The time of one fit and its check: for each point, or for a collapse each size.
_SECONDS = {"power_law": 5e-4, "crossings": 5e-5, "collapse": 0.15}


class FitsSettings(TypedDict):
    """What the job of fits.nc is told."""

    scalars: Mapping[str, Sequence[str]]  # by kind of fit
    window: Sequence[int] | None


def stored_name(scalar: str, kind: str, estimate: str = "") -> str:
    """The name of an estimate in fits.nc. The crossings are their kind's only estimate, and need no name."""
    return f"{scalar}_{kind}_{estimate}" if estimate else f"{scalar}_{kind}"


def require_scalar(name: str, variables: Mapping[str, Variable]) -> None:
    """Refuse a name in `fits` that is no scalar among the study's `variables`."""
    if name not in variables:
        scalars = [each for each, variable in variables.items() if variable.is_scalar]
        close = difflib.get_close_matches(name, scalars) or scalars
        raise InputError(f"fits: the study has no scalar {name!r}. Choose from: {', '.join(close)}.")
    if dims := variables[name].dims:
        raise InputError(
            f"fits: {name} is no scalar, since it has the dimension {dims[0]}. Write an observable that returns one "
            "number of it, or fit it in Python, as with pqcore.power_law."
        )


def _settings(plan: Plan) -> FitsSettings | None:
    fits = plan.study.config.fits
    return FitsSettings(scalars=fits.scalars, window=fits.window) if fits else None


def _seconds(plan: Plan) -> float:
    fits = plan.study.config.fits
    seconds = 1.5
    for kind, names in fits.scalars.items() if fits else ():
        count = len(plan.study.points) if kind == "collapse" else plan.study.point_count
        seconds += len(names) * count * _SECONDS[kind]
    return seconds


def _asks_for(kind: str) -> Callable[[Contents], bool]:
    return lambda contents: bool(contents.config["fits"][kind])


_FIGURES = (
    FigureEntry(
        name="fitted_power_laws",
        title="Power laws",
        caption=(
            "On the left is each scalar at up to 60 sizes, for the couplings in the legend. A line is the fitted "
            "power law, and a coupling with no line has none. On the right is the exponent between neighbouring sizes. "
            "If it drifts, the fitted exponent is an average over the sizes, and not a limit."
        ),
        needs=("fits",),
        has_data=_asks_for("power_law"),
    ),
    FigureEntry(
        name="fitted_crossings",
        title="Crossings",
        caption=(
            "On the left is each scalar against j, for the sizes in the legend. A ring marks where a curve meets that "
            "of the size before. On the right is the j of every such crossing, against the larger of its two sizes."
        ),
        needs=("fits",),
        has_data=_asks_for("crossings"),
    ),
    FigureEntry(
        name="fitted_collapses",
        title="Collapses",
        caption=(
            "On the left is each scalar against j, for the sizes in the legend. On the right are the same curves, "
            "scaled by the estimates from all sizes. The fit weighs the steep part of the curves, so their tails "
            "may part."
        ),
        needs=("fits",),
        has_data=_asks_for("collapse"),
    ),
)


def step_after(registry: Registry) -> DerivedStep:
    """The step that can fit a scalar of any table step in `registry`."""
    return DerivedStep(
        name="fits",
        title="fits",
        folder=__name__,
        reads=("manifest", *registry.table_steps),
        files=lambda plan: [FITS_FILE],
        seconds=_seconds,
        settings=_settings,
        checks={
            "fits_repeat": (
                "A second fit to the tables gives every cell of fits.nc again. This only repeats the computation."
            ),
            "fits_power_law": "Other solvers find the same exponent, amplitude, effective exponents and limit.",
            "fits_crossings": "Other splines through the two curves meet at each crossing.",
            "fits_collapse": (
                "A second calculation gives the same mismatch, and a larger one at nearby estimates. The latter holds "
                "without the smallest size too."
            ),
        },
        figures=_FIGURES,
    )
