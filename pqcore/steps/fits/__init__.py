"""Finite-size scaling of the scalars that the config's `fits` names, for any model."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, TypedDict

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.figures import AvailableData, FigureEntry
from pqcore.engine.plan import Plan
from pqcore.engine.registry import Registry
from pqcore.model.models import ZERO_IF_EVEN
from pqcore.store.format.layout import Variable, variables_in
from pqcore.store.format.table import CHECKS

if TYPE_CHECKING:
    from pqcore.config.keys import Config

FITS_FILE = "fits.nc"
# The time of one fit: for each point, or for a collapse each curve.
_SECONDS = {"power_law": 2e-3, "crossings": 1e-4, "collapse": 0.2, "maxima": 2e-4}


class FitsSettings(TypedDict):
    """What the job of fits.nc is told."""

    scalars: Mapping[str, Sequence[str]]  # by kind of fit
    window: Sequence[int] | None
    along: str  # the dimension of all but the power laws
    fixed: Mapping[str, float]


def estimates_of(kind: str, along: str) -> tuple[str, ...]:
    """What a kind of fit stores. Planning needs the names, and does without the fits' libraries."""
    of_collapse = (f"{along}_c", "width_exponent", "exponent")
    return {
        "power_law": ("exponent", "amplitude", "effective_exponent", "exponent_limit", "exponent_limit_error"),
        "crossings": ("",),
        "collapse": (*of_collapse, "mismatch", *(f"{name}_shift" for name in of_collapse)),
        "maxima": ("position", "height"),
    }[kind]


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
    if not fits:
        return None
    fixed = fits.fixed or {}
    return FitsSettings(scalars=fits.scalars, window=fits.window, along=fits.along, fixed=fixed)


def _seconds(plan: Plan) -> float:
    fits, points = plan.study.config.fits, plan.study.points
    assert fits is not None
    curves = len(points.line_lengths) if fits.along == "j" else len(points) / len(points.labels(fits.along))
    seconds = 1.5
    for kind, names in fits.scalars.items():
        count = curves if kind == "collapse" else len(points)
        seconds += len(names) * count * _SECONDS[kind]
    return seconds


def _asks_for(kind: str) -> Callable[[AvailableData], bool]:
    return lambda available: bool(available.config["fits"].get(kind))


def _has_several_fits(available: AvailableData) -> bool:
    """Whether the fits are made at several values of a parameter, or along a parameter at several couplings."""
    along = available.config["fits"].get("along", "j")
    has_couplings = along != "j" and available.sizes_with(2) > 0
    return has_couplings or any(name != along for name in available.swept_parameters)


_FIGURES = (
    FigureEntry(
        name="fitted_power_laws",
        title="Power laws",
        caption=(
            "On the left is each scalar at up to 60 sizes, for the couplings in the legend. A solid line is the fitted "
            "power law. A coupling with a dotted line has none. On the right is the exponent between neighbouring "
            "sizes. If it drifts, the fitted exponent is an average over the sizes, and not a limit."
        ),
        needs=("fits",),
        has_data=_asks_for("power_law"),
    ),
    FigureEntry(
        name="fitted_crossings",
        title="Crossings",
        caption=(
            "On the left is each scalar, for the sizes in the legend. A ring marks where a curve meets that of the "
            "size before. On the right is the place of every such crossing, against the larger of its two sizes."
        ),
        needs=("fits",),
        has_data=_asks_for("crossings"),
    ),
    FigureEntry(
        name="fitted_collapses",
        title="Collapses",
        caption=(
            "On the left is each scalar, for the sizes in the legend. On the right are the same curves, "
            "scaled by the estimates from all sizes. The fit weighs the steep part of the curves, so their tails "
            "may part."
        ),
        needs=("fits",),
        has_data=_asks_for("collapse"),
    ),
    FigureEntry(
        name="fitted_maxima",
        title="Maxima",
        caption=(
            "On the left is each scalar, for the sizes in the legend. A ring marks the peak of a curve. On the right "
            "is the place of every such peak, against the size."
        ),
        needs=("fits",),
        has_data=_asks_for("maxima"),
    ),
    FigureEntry(
        name="fitted_estimates",
        title="The estimates against the parameters",
        caption=(
            "The estimates of the fits, wherever the data support them. A crossing is that of the two largest sizes, "
            "and a maximum that of the largest. The tables above say why a value is missing."
        ),
        needs=("fits",),
        has_data=_has_several_fits,
    ),
)


def step_after(registry: Registry) -> DerivedStep:
    """The step that can fit a scalar of any table step in `registry`."""
    return DerivedStep(
        name="fits",
        title="fits",
        reads=("manifest", *registry.table_steps),
        files=lambda plan: [FITS_FILE],
        seconds=_seconds,
        settings=_settings,
        require_possible=_require_fittable,
        own_names=_own_names,
        figures=_FIGURES,
    )


def _known_variables(plan: Plan) -> dict[str, Variable]:
    """The study's variables, as far as a plan knows them. An observable is taken to return one number."""
    of_points = [layout for layout in plan.requested if not layout.model.between]
    ours = variables_in(layout for layout in of_points if layout.step != CHECKS and not layout.function)
    if plan.study.general_model:
        ours.update(ZERO_IF_EVEN)
    known = {name: each for name, each in plan.registry.variables.items() if name in ours or each.dims}
    return known | dict.fromkeys(plan.study.config.user_functions, Variable((), "an observable"))


def _own_names(config: Config) -> dict[str, str]:
    names = {}
    if fits := config.fits:
        for kind, scalars in fits.scalars.items():
            for scalar, estimate in product(scalars, estimates_of(kind, fits.along)):
                names[stored_name(scalar, kind, estimate)] = f"a result of the {kind} of {scalar}"
    return names


def _require_fittable(plan: Plan) -> None:
    """InputError for scattered points, a name that is unknown or is taken, or a window with too few sizes."""
    config = plan.study.config
    if not config.fits:
        return
    along, dims = config.fits.along, ["j", *config.parameters]
    if along not in dims:
        raise InputError(f"fits.along: {along!r} is neither j nor a parameter. Choose from: {', '.join(dims)}.")
    if 16 * plan.study.points.grid_cells > caps.MAX_JOB_BYTES:  # a fit holds a scalar twice, on the whole grid
        raise InputError(
            "fits: the points are scattered, and a fit needs the same parameters at several sizes and couplings. "
            "Remove `fits`, or put the points on a grid."
        )
    known = _known_variables(plan)
    for names in config.fits.scalars.values():
        for name in names:
            # An observable may return a Dataset, whose names only its job finds out.
            if name in known or not config.observables:
                require_scalar(name, known)
    if config.fits.window:
        smallest, largest = config.fits.window
        if sum(smallest <= N0 <= largest for N0 in config.sizes) < 2:
            raise InputError(f"fits.window: [{smallest}, {largest}] holds fewer than two of the sizes. Widen it.")
