"""The sections of the config that every study may have."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from pqcore.common import caps
from pqcore.common.phrases import shown
from pqcore.config.numbers import real
from pqcore.config.ranges import number_list
from pqcore.config.sections import WITHOUT_REPEATS, Section, is_blank, known_keys
from pqcore.config.text import require_readable
from pqcore.config.values import (
    Coupling,
    CouplingName,
    CriticalMethod,
    Magnetisation,
    Size,
    Stage,
    coupling_or_name,
    require_on_lattice,
)
from pqcore.config.yaml_reader import plain_word
from pqcore.model.critical_ids import PEAK_METHOD

KINDS = ("power_law", "crossings", "collapse", "maxima")

SizeWindow = tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]]


class Critical(Section):
    """How j_crit is estimated."""

    between: tuple[Coupling, Coupling] | None = Field(
        default=None, description="The range of j in which j_crit is the peak of the susceptibility, for any model."
    )
    method: CriticalMethod = Field(default="curie_fit", description="The estimator of j_crit.")
    reference: float = Field(default=0.795, ge=0, le=0.999, description="The j at which curie takes its tangent.")

    @model_validator(mode="before")
    @classmethod
    def _implies_its_method(cls, value: object) -> object:
        """`between` and `reference` each belong to one method, so they need not name it."""
        keys = known_keys(value, cls.model_fields)
        if not is_blank(keys.get("between")):
            return {"method": PEAK_METHOD} | keys
        return {"method": "curie"} | keys if "reference" in keys else keys

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        if self.between and math.isclose(*self.between, rel_tol=1e-9):
            raise ValueError(f"between: {list(self.between)} is not a range of j. Write two ends, such as [0.5, 2].")
        if self.between and self.method != PEAK_METHOD:
            raise ValueError(f"`between` means the method {PEAK_METHOD}, and the method is {self.method}. Remove one.")
        return self

    def method_of(self, name: str) -> str:
        """The method behind one of COUPLING_NAMES."""
        return self.method if name == "critical" else name


class Origin(Section):
    """A state that a propagator starts from."""

    T0: Stage = Field(description="Its stage.")
    M0: Magnetisation = Field(description="Its magnetisation.")

    @model_validator(mode="after")
    def _lies_on_the_lattice(self) -> Self:
        require_on_lattice(self.T0, self.M0, "T0", "M0")
        return self


class Scaling(Section):
    """Finite-size scaling on sizes of its own. Under critical.between, they end at 2^16, and there is no window."""

    sizes: Annotated[tuple[Annotated[Size, Field(ge=2)], ...], number_list(caps.MAX_SCALING_SIZES)] = Field(
        default=tuple(2**power for power in range(5, 31)), description="N0 of the scaling analysis."
    )
    fit_window: SizeWindow = Field(default=(32, 8192), description="The smallest and largest size of the fits.")

    def require_window(self, is_fitted: bool) -> None:
        """Refuse a window that is not used, or that the paper's power laws cannot be fitted in."""
        smallest, largest = self.fit_window
        if not is_fitted and "fit_window" in self.model_fields_set:
            raise ValueError(
                "scaling: fit_window belongs to the paper's scaling, which `critical.between` replaces. Remove it."
            )
        if is_fitted and sum(smallest <= N0 <= largest for N0 in self.sizes) < 2:
            raise ValueError(f"scaling: fit_window {[smallest, largest]} holds fewer than two of its sizes. Widen it.")


class ShownPoint(Section):
    """The point that the figures of one point show. What is left out is chosen like the paper's."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    N0: Size | None = Field(default=None, description="One of the sizes.")
    j: Annotated[Coupling | CouplingName, BeforeValidator(coupling_or_name)] | None = Field(
        default=None, description="One of its couplings."
    )
    parameters: dict[str, float] | None = Field(
        default=None, description="A value of some parameters. They may also stand beside N0 and j."
    )

    @model_validator(mode="before")
    @classmethod
    def _gather_parameters(cls, value: object) -> object:
        if not isinstance(value, dict):
            return value
        section = {key: each for key, each in value.items() if plain_word(key) in ("n0", "j", "parameters")}
        beside = {key: each for key, each in value.items() if key not in section}
        if beside and "parameters" in section:
            raise ValueError("it has parameters both beside N0 and j, and under `parameters`. Keep one of the two.")
        return section | {"parameters": beside} if beside else section


def one_line(value: object) -> str:
    """A title or a name."""
    text = " ".join(str(value).split())
    if not isinstance(value, str | int | float) or not text:
        raise ValueError(f"{shown(value)} is not a line of text. Write one, in quotes if it has a colon or a comma.")
    require_readable(text)
    return text


Line = Annotated[str, BeforeValidator(one_line)]


def fixed_estimates(value: object, along: str) -> dict[str, float]:
    """The estimates of a collapse that are known."""
    names = [f"{along}_c", "width_exponent", "exponent"]
    fixed = {name: real(each) for name, each in known_keys(value, names).items()}
    if not 0 < fixed.get("width_exponent", 1) <= 10:
        raise ValueError(f"width_exponent = {fixed['width_exponent']:g} cannot be. Give one above 0 and up to 10.")
    return fixed


Scalars = Annotated[tuple[Line, ...], WITHOUT_REPEATS]


class Fits(Section):
    """Finite-size scaling of the study's own scalars, observables included."""

    power_law: Scalars = Field(default=(), description="Scalars to fit as amplitude N0^exponent, at each j.")
    crossings: Scalars = Field(default=(), description="Scalars whose curves cross near the critical point.")
    collapse: Scalars = Field(default=(), description="Scalars to fit as N0^exponent f((j - j_c) N0^width_exponent).")
    maxima: Scalars = Field(default=(), description="Scalars whose peak is to be found at each size.")
    window: SizeWindow | None = Field(default=None, description="The smallest and largest size of the power laws.")
    along: Line = Field(default="j", description="j or a parameter: that of the crossings, collapses and maxima.")
    fixed: dict[str, float] | None = Field(
        default=None, description="Known estimates of the collapses, such as {h_c: 0}."
    )

    @field_validator("fixed", mode="before")
    @classmethod
    def _names_estimates(cls, value: object, earlier: ValidationInfo) -> dict[str, float]:
        if not earlier.data.get("collapse"):
            raise ValueError("it holds estimates of a collapse, and `collapse` names no scalar. Add one, or remove it.")
        return fixed_estimates(value, earlier.data.get("along", "j"))

    @property
    def scalars(self) -> dict[str, tuple[str, ...]]:
        """The names of the scalars, for each kind of fit that has any."""
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @model_validator(mode="after")
    def _names_a_scalar(self) -> Self:
        if not self.scalars:
            raise ValueError(
                "it names no scalar. Write some, as in {power_law: [susceptibility], crossings: [binder]}."
            )
        return self
