"""Which model computes each point of a study."""

from dataclasses import replace

import numpy as np

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.model.models import FIELD, Kind, Model
from pqcore.model.points import Place, Points
from pqcore.model.user_functions import UserModel

# A size and a model. Points of one family can share a table.
Family = tuple[int, Model]


def _require_weak_enough(points: Points) -> None:
    couplings = np.where(points.is_typed, points["j"], 0.0)  # j_crit is not known yet
    strengths = np.abs(couplings) + np.abs(points[FIELD])
    if strengths.max() > caps.MAX_COUPLING:
        worst = int(strengths.argmax())
        point = points.point(worst)._replace(j=float(couplings[worst]))
        raise InputError(
            f"parameters: |j| + |h| is above the limit of {caps.MAX_COUPLING} at {point}. "
            "A chance there would be too small for a float. Lower j or h."
        )


def _by_curie_weiss_model(points: Points) -> dict[Model, Points]:
    is_negative = points.is_typed & (points["j"] < 0)
    has_field = points.columns.get(FIELD, np.zeros(len(points))) != 0
    is_of_model = {
        Model(Kind.EVEN): ~has_field & ~is_negative,
        Model(Kind.NEGATIVE_J): ~has_field & is_negative,
        Model(Kind.FIELD, (FIELD,)): has_field & ~is_negative,
        Model(Kind.NEGATIVE_J, (FIELD,)): has_field & is_negative,
    }
    return {model: points.take(chosen) for model, chosen in is_of_model.items() if chosen.any()}


def families_of(points: Points, user_model: UserModel | None) -> dict[Family, Points]:
    """The points of each family, with the parameters that its model names."""
    if user_model is None and points.parameters:
        _require_weak_enough(points)
    families = {}
    for N0 in points.sizes:
        of_size = points.at({"N0": N0})
        by_model = {user_model.taking(points.parameters): of_size} if user_model else _by_curie_weiss_model(of_size)
        for model, of_model in by_model.items():
            families[N0, model] = of_model.with_parameters(model.parameters)
    return families


def search_families(
    searches: Points, user_model: UserModel | None, between: tuple[float, float]
) -> dict[Family, Points]:
    """The same for the points of the searches in a range. They take full rows, also under the paper's model."""
    if user_model is None and searches.parameters:
        _require_weak_enough(searches.at_coupling(between[1]))
    return {
        (N0, replace(model, kind=Kind.FIELD if model.is_even else model.kind, between=between)): points
        for (N0, model), points in families_of(searches, user_model).items()
    }


def is_papers_model(parameters: Place, user_model: Model | None) -> bool:
    """Whether j >= 0 has the even model at these parameters, given the study's own model, if it has one."""
    return user_model is None and not parameters.get(FIELD)
