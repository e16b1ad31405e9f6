"""Which model computes each point of a study."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import takewhile

from pqcore.common import limits
from pqcore.common.errors import InputError
from pqcore.model.critical_keys import critical_keys
from pqcore.model.models import FIELD, Kind, Model
from pqcore.model.points import Points, System
from pqcore.model.user_functions import UserModel

# A size and a model. Points of one family can share a table.
Family = tuple[int, Model]


def system_of_family(family: Family, parameters: Iterable[str]) -> System:
    """The system that a family belongs to, in a study with these parameters."""
    N0, model = family
    return System(N0, tuple((name, model.value(name)) for name in parameters))


def _require_weak_enough(system: System, h: float, numbers: Sequence[str]) -> None:
    ends = [*numbers[:1], *numbers[-1:]]  # the couplings ascend, so the strongest is at one end
    strongest = max(map(float, ends), key=abs, default=0.0)
    if abs(strongest) + abs(h) > limits.MAX_COUPLING:
        raise InputError(
            f"parameters: |j| + |h| is above the limit of {limits.MAX_COUPLING} at {system.at(strongest)}. "
            "A chance there would be too small for a float. Lower j or h."
        )


def _curie_weiss_keys(system: System, keys: tuple[str, ...]) -> dict[Model, tuple[str, ...]]:
    h = dict(system.parameters).get(FIELD, 0.0)
    field = ((FIELD, h),) if h else ()
    critical = critical_keys(keys)
    numbers = keys[len(critical) :]  # ascending
    _require_weak_enough(system, h, numbers)
    negative = tuple(takewhile(lambda key: key.startswith("-"), numbers))
    others = (*critical, *numbers[len(negative) :]) if negative else keys
    by_model = {Model(Kind.FIELD if h else Kind.EVEN, field): others, Model(Kind.NEGATIVE_J, field): negative}
    return {model: of_model for model, of_model in by_model.items() if of_model}


def families_of(points: Points, user_model: UserModel | None) -> dict[Family, tuple[str, ...]]:
    """The keys of each family."""
    families = {}
    for system, keys in points.items():
        by_model = {user_model.at(system.parameters): keys} if user_model else _curie_weiss_keys(system, keys)
        for model, of_model in by_model.items():
            families[system.N0, model] = of_model
    return families
