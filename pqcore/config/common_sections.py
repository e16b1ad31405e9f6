"""The sections of the config that every study may have."""

import math
from typing import Annotated, Self

from pydantic import ConfigDict, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from pqcore.common import limits
from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config import schema
from pqcore.config.numbers import coupling, whole
from pqcore.config.ranges import as_list, whole_list
from pqcore.config.sections import Parsed, Section, between, is_blank, is_word, known_keys
from pqcore.config.text import require_readable
from pqcore.config.values import (
    COUPLING_NAMES,
    CRITICAL_METHODS,
    coupling_or_name,
    critical_method,
    curie_reference,
    parameter_value,
)
from pqcore.model.critical_keys import PEAK_METHOD

DEFAULT_REFERENCE = 0.795
WINDOW_SCHEMA = {"type": "array", "items": schema.number(1), "minItems": 2, "maxItems": 2}

_METHOD = Parsed(critical_method, "The estimator of j_crit.", schema.words(*CRITICAL_METHODS))
_REFERENCE = Parsed(curie_reference, "Where curie takes its tangent.", schema.number(0, 0.999))

KINDS = ("power_law", "crossings", "collapse", "maxima")


def coupling_range(value: object) -> tuple[float, float]:
    """The two ends of `between`."""
    ends = [coupling(end) for end in as_list(value)]
    if len(ends) != 2 or math.isclose(*ends, rel_tol=1e-9):
        raise ValueError(f"{shown(value)} is not a range of j. Write its two ends, such as [0.5, 2].")
    return min(ends), max(ends)


_BETWEEN = Parsed(
    coupling_range,
    "The range of j in which j_crit is the peak of the susceptibility, for any model.",
    {"type": "array", "items": schema.number(-limits.MAX_COUPLING, limits.MAX_COUPLING), "minItems": 2, "maxItems": 2},
)


def _default_method(earlier_keys: Json) -> str:
    return PEAK_METHOD if earlier_keys.get("between") else "curie"


class Critical(Section):
    """How j_crit is estimated."""

    between: Annotated[tuple[float, float] | None, _BETWEEN] = None
    method: Annotated[str, _METHOD] = Field(default_factory=_default_method)
    reference: Annotated[float, _REFERENCE] = DEFAULT_REFERENCE

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        if self.between and self.method != PEAK_METHOD:
            raise ValueError(f"`between` means the method {PEAK_METHOD}, and the method is {self.method}. Remove one.")
        return self

    def method_of(self, name: str) -> str:
        """The method behind one of COUPLING_NAMES."""
        return self.method if name == "critical" else name


class Origin(Section):
    """A state that a propagator starts from."""

    T0: Annotated[int, between(0, limits.MAX_SIZE, "Its stage.")]
    M0: Annotated[int, between(-limits.MAX_SIZE, limits.MAX_SIZE, "Its magnetisation.")]

    @model_validator(mode="after")
    def _lies_on_the_lattice(self) -> Self:
        require_on_lattice(self.T0, self.M0, "T0", "M0")
        return self


def require_on_lattice(T: int, M: int, T_name: str = "T", M_name: str = "M") -> None:
    """Refuse a magnetisation that T spins cannot have."""
    if abs(M) > T or (T - M) % 2:
        raise ValueError(
            f"{T_name} = {T} spins cannot sum to {M_name} = {M}. "
            f"Use an {'odd' if T % 2 else 'even'} {M_name} from {-T} to {T}."
        )


def size_window(value: object) -> tuple[int, int]:
    """The smallest and the largest size of a fit."""
    ends = [whole(end, 1, 2**64) for end in as_list(value)]
    if len(ends) != 2:
        raise ValueError(f"{shown(value)} is not a window. Write its smallest and largest size: [32, 8192].")
    return min(ends), max(ends)


def window_along(value: object, dim: str) -> tuple[float, float]:
    """The smallest and the largest label of a fit along any dimension."""
    if dim == "N0":
        return size_window(value)
    ends = [parameter_value(end) for end in as_list(value)]
    if len(ends) != 2:
        raise ValueError(f"{shown(value)} is not a window. Write the smallest and the largest {dim}: [0.001, 0.1].")
    return min(ends), max(ends)


def dimension_name(value: object) -> str:
    """The dimension that a fit runs along."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{shown(value)} is not the name of a dimension. Write one, such as j or h.")
    return value.strip()


def fixed_estimates(value: object, along: str) -> dict[str, float]:
    """The estimates of a collapse that are known."""
    fixed = known_keys(_one_value_each(value), [f"{along}_c", "width_exponent", "exponent"])
    if not 0 < fixed.get("width_exponent", 1) <= 10:
        raise ValueError(f"width_exponent = {fixed['width_exponent']:g} cannot be. Give one above 0 and up to 10.")
    return fixed


class Scaling(Section):
    """Finite-size scaling on sizes of its own. Under critical.between, they end at 2^16, and there is no window."""

    sizes: Annotated[
        tuple[int, ...], whole_list(2, limits.MAX_SIZE, limits.MAX_SCALING_SIZES, "N0 of the scaling analysis.")
    ] = tuple(2**power for power in range(5, 31))
    fit_window: Annotated[
        tuple[int, int],
        Parsed(size_window, "The smallest and largest size of the fits.", WINDOW_SCHEMA),
    ] = (32, 8192)

    def require_sizes_in_window(self) -> None:
        """Refuse a window that the paper's power laws cannot be fitted in."""
        smallest, largest = self.fit_window
        if len([N0 for N0 in self.sizes if smallest <= N0 <= largest]) < 2:
            raise ValueError(
                f"fit_window {list(self.fit_window)} holds fewer than two of the sizes {shown(list(self.sizes))}. "
                "Widen fit_window, or add sizes."
            )


def _one_value_each(value: object) -> dict[str, float]:
    if not isinstance(value, dict):
        raise ValueError(f"{shown(value)} is not a mapping. Write names and values, as in {{h: 0.01}}.")
    return {name: parameter_value(each) for name, each in value.items()}


_SHOWN_PARAMETERS = Parsed(
    _one_value_each,
    "A value of some parameters. They may also stand beside N0 and j.",
    {"type": "object", "additionalProperties": schema.number()},
)


class ShownPoint(Section):
    """The point that the figures of one point show. What is left out is chosen like the paper's."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": schema.number()})

    N0: Annotated[int | None, between(1, limits.MAX_SIZE, "One of the sizes.")] = None
    j: Annotated[
        float | str | None,
        Parsed(
            coupling_or_name, "One of its couplings.", schema.either(schema.number(), schema.words(*COUPLING_NAMES))
        ),
    ] = None
    parameters: Annotated[dict[str, float] | None, _SHOWN_PARAMETERS] = None


def _line(value: object) -> str:
    text = " ".join(str(value).split())
    if not isinstance(value, str | int | float) or not text:
        raise ValueError(f"{shown(value)} is not a line of text. Write one, in quotes if it has a colon or a comma.")
    require_readable(text)
    return text


class Deposit(Section):
    """The depositor's words, for the archive."""

    title: Annotated[str | None, Parsed(_line, "The title of the data set.", {"type": "string"})] = None
    authors: Annotated[
        tuple[str, ...],
        Parsed(lambda value: tuple(map(_line, as_list(value))), "Its authors.", schema.one_or_list({"type": "string"})),
    ] = ()
    license: Annotated[str | None, Parsed(_line, "Its licence, such as CC-BY-4.0.", {"type": "string"})] = None


def _scalar_names(value: object) -> tuple[str, ...]:
    if is_blank(value) or is_word(value, "false"):
        return ()
    for name in as_list(value):
        if not isinstance(name, str) or not name.strip().isidentifier():
            raise ValueError(f"{shown(name)} is not the name of a scalar. Write a list such as [susceptibility].")
    return tuple(dict.fromkeys(name.strip() for name in as_list(value)))


def _scalars(meaning: str) -> Parsed:
    return Parsed(_scalar_names, meaning, schema.one_or_list({"type": "string"}))


_FIXED = WithJsonSchema(
    {
        "description": "Estimates of the collapses that are known, such as {h_c: 0}.",
        "type": "object",
        "additionalProperties": schema.number(),
    }
)


class Fits(Section):
    """Finite-size scaling of the study's own scalars, observables included."""

    power_law: Annotated[tuple[str, ...], _scalars("Scalars to fit as amplitude N0^exponent, at each j.")] = ()
    crossings: Annotated[tuple[str, ...], _scalars("Scalars whose curves cross near the critical point.")] = ()
    collapse: Annotated[tuple[str, ...], _scalars("Scalars to fit as N0^exponent f((j - j_c) N0^width_exponent).")] = ()
    maxima: Annotated[tuple[str, ...], _scalars("Scalars whose peak is to be found at each size.")] = ()
    window: Annotated[
        tuple[int, int] | None, Parsed(size_window, "The smallest and largest size of the power laws.", WINDOW_SCHEMA)
    ] = None
    along: Annotated[
        str,
        Parsed(dimension_name, "j or a parameter: that of the crossings, collapses and maxima.", {"type": "string"}),
    ] = "j"
    fixed: Annotated[dict[str, float] | None, _FIXED] = None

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
