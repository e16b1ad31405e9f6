"""The kind of chain that each model has."""

from functools import cache
from typing import Any

from pqcore.model.calling import ModelFunction
from pqcore.model.chain import Chain
from pqcore.model.models import Model
from pqcore.model.points import Point
from pqcore.model.routes import Stages


@cache
def _kind_of_chain(model: Model) -> type[Chain]:
    # Loading a kernel takes time, so a job of the even model leaves the general ones alone.
    if model.is_even:
        from pqcore.model.even_chain import EvenChain

        return EvenChain
    from pqcore.model.general_chains import EnergyChain, ProtocolChain, SpinChain

    if model.is_canonical:
        return EnergyChain
    return ProtocolChain if model.is_protocol else SpinChain


def chain_of(
    model: Model, point: Point, stages: Stages | None, function: ModelFunction | None, **options: Any
) -> Chain:
    """The kind of chain that suits the model of one point. The arguments are those of Chain."""
    return _kind_of_chain(model)(model, point, stages, function, **options)
