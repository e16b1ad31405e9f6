"""Refuse `fits` that a study cannot have, before any job."""

from collections.abc import Collection
from itertools import product

from pqcore.config.fits import Fits
from pqcore.config.model import ZERO_IF_EVEN
from pqcore.engine.plan import Plan
from pqcore.errors import InputError
from pqcore.steps.fits import ESTIMATES, require_scalar, stored_name
from pqcore.store.format.layout import Variable, variables_in
from pqcore.store.format.table import CHECKS


def _known_variables(plan: Plan) -> dict[str, Variable]:
    """The study's variables, as far as a plan knows them. An observable is taken to return one number."""
    ours = variables_in(layout for layout in plan.requested if layout.step != CHECKS and not layout.function)
    if plan.study.general_model:
        ours.update(ZERO_IF_EVEN)
    known = {name: each for name, each in plan.registry.variables.items() if name in ours or each.dims}
    return known | dict.fromkeys(plan.study.config.user_functions, Variable((), "an observable"))


def _require_free_names(fits: Fits, parameters: Collection[str]) -> None:
    """A parameter is a dimension of fits.nc, so it cannot be named like an estimate there."""
    for kind, scalars in fits.scalars.items():
        for scalar, estimate in product(scalars, ESTIMATES[kind]):
            name = stored_name(scalar, kind, estimate)
            if name in parameters:
                raise InputError(f"parameters: the {kind} of {scalar} has its own {name!r}. Rename the parameter.")


def require_fittable(plan: Plan) -> None:
    """InputError for a name that is no scalar or is taken, or a window with too few sizes."""
    config = plan.study.config
    if not config.fits:
        return
    known = _known_variables(plan)
    for names in config.fits.scalars.values():
        for name in names:
            # An observable may return a Dataset, whose names only its job finds out.
            if name in known or not config.observables:
                require_scalar(name, known)
    _require_free_names(config.fits, config.parameters)
    if config.fits.window:
        smallest, largest = config.fits.window
        if sum(smallest <= N0 <= largest for N0 in config.sizes) < 2:
            raise InputError(f"fits.window: [{smallest}, {largest}] holds fewer than two of the sizes. Widen it.")
