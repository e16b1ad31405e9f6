"""Which physics a table holds, and what is known to hold for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from pqcore.common.identity import Json

# The one parameter of Curie-Weiss.
FIELD = "h"
# Scalars that the even model does not store, since symmetry makes them 0.
ZERO_IF_EVEN = ("mean_M",)
LARGEST_DISTANCE = "largest_rq_distance"


class Kind(StrEnum):
    """The kinds of model. Curie-Weiss has three, because it is computed in three ways."""

    EVEN = "even"  # Curie-Weiss at h = 0 and j >= 0: the paper's model, on half rows
    FIELD = "field"  # Curie-Weiss at any other h, and j >= 0
    NEGATIVE_J = "negative_j"  # Curie-Weiss at j < 0
    ENERGY = "energy"  # the user's energy
    MEAN_SPIN = "mean_spin"  # the user's m(T, M)
    PROTOCOL = "protocol"  # the user's energy, if it takes the stage T


# A step or a variable says which of these it needs.
ANY_MODEL = frozenset(Kind)
GENERAL = ANY_MODEL - {Kind.EVEN}
DRIFTING = frozenset({Kind.MEAN_SPIN, Kind.PROTOCOL})  # their m need be no martingale
CANONICAL = ANY_MODEL - DRIFTING
PROTOCOL_ONLY = frozenset({Kind.PROTOCOL})


@dataclass(frozen=True)
class Model:
    """All that decides the physics of a point, apart from N0, j and the values of its parameters."""

    kind: Kind = Kind.EVEN
    parameters: tuple[str, ...] = ()  # their names, sorted. Curie-Weiss at h = 0 has none
    function: str = ""  # the name of the user's function, if any
    code: str = ""  # the id of that function's revision
    # Set for a *search*, whose points each stand for this whole range of j. So it has families of its own.
    between: tuple[float, float] | None = None

    @property
    def is_even(self) -> bool:
        """Whether it is the paper's model. Every other one is general, and takes full rows."""
        return self.kind is Kind.EVEN

    @property
    def is_canonical(self) -> bool:
        """Whether it has one fixed energy, so that all that the paper proves holds."""
        return self.kind in CANONICAL

    @property
    def is_protocol(self) -> bool:
        """Whether its energy may change from stage to stage."""
        return self.kind is Kind.PROTOCOL

    @property
    def has_single_rows(self) -> bool:
        """Whether the quadrature can give one stage on its own."""
        return self.kind in (Kind.EVEN, Kind.FIELD)

    def added_by_study(self, parameters: Iterable[str], is_general: bool) -> list[str]:
        """What a point of this model has in a study, though its tables do not: a field of 0, and `mean_M`."""
        names = [name for name in parameters if name not in self.parameters]
        return [*names, *ZERO_IF_EVEN] if is_general and self.is_even else names

    def json_entry(self) -> Json:
        """Its entry in a layout or a table. The even model has none."""
        if self.is_even:
            return {}
        model: Json = {"kind": str(self.kind), "parameters": dict.fromkeys(self.parameters)}
        if self.function:
            model |= {"function": self.function, "code": self.code}
        if self.between:
            model["between"] = list(self.between)
        return {"model": model}

    @classmethod
    def named_in(cls, content: Json) -> Self:
        """The model of a stored layout or table."""
        model = content.get("model", {"kind": Kind.EVEN, "parameters": {}})
        parameters = tuple(sorted(model["parameters"]))
        between = tuple(model["between"]) if "between" in model else None
        return cls(Kind(model["kind"]), parameters, model.get("function", ""), model.get("code", ""), between)


EVEN_MODEL = Model()
