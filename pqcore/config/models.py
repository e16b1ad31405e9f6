"""The keys of config.yaml that every study has. Optional steps add a section each."""

import os
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, InstanceOf, PlainSerializer, WithJsonSchema, model_validator

from pqcore.config import limits, schema
from pqcore.config.numbers import coupling, real, shown, whole
from pqcore.config.observables import Observable, parse_observables
from pqcore.config.ranges import as_list, expand, whole_list, whole_numbers
from pqcore.config.sections import (
    Parsed,
    Section,
    between,
    is_blank,
    is_word,
    one_of,
    section_or_switch,
    switch,
)
from pqcore.config.text import UNREADABLE
from pqcore.config.yaml_reader import plain_word

CRITICAL_METHODS = ("curie", "curie_fit", "susceptibility_peak", "published_fit")
COUPLING_NAMES = ("critical", *CRITICAL_METHODS)
DEFAULT_REFERENCE = 0.795


def _path(value: Any) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or is_word(value, "", "~", "null"):
        raise ValueError(f"{shown(value)} is not a path. Give one, in quotes if it has braces or a colon.")
    if UNREADABLE in str(value) or not str(value).replace("\N{NO-BREAK SPACE}", " ").isprintable():
        raise ValueError(f"{shown(value)} is not printable UTF-8. Save the config as UTF-8.")
    if os.path.expanduser(path := str(value).strip()).startswith("~"):
        raise ValueError(f"{shown(value)} names no home folder. Correct the user name, or start the path with ./.")
    return path


@dataclass(frozen=True)
class Couplings:
    """The couplings that every size gets."""

    fixed: tuple[float, ...]
    named: tuple[str, ...] = ()  # "critical", or a method's name for j_crit by that method
    scaled: tuple[float, ...] = ()  # x in j = 1 + x / sqrt(N0)

    def __len__(self) -> int:
        return len(self.fixed) + len(self.named) + len(self.scaled)

    def as_config(self) -> list[Any]:
        """The value of the `couplings` key."""
        return [*self.named, *self.fixed, *[{"scaled": list(self.scaled)}] * bool(self.scaled)]


def coupling_or_name(value: Any) -> float | str:
    """A value of j, "critical", or the name of a method."""
    if isinstance(value, str) and value.strip()[:1].isalpha() and not is_word(value, "nan", "inf"):
        return one_of(value, COUPLING_NAMES)
    return coupling(value)


def _couplings(value: Any) -> Couplings:
    items, scaled = [], []
    for item in as_list(value):
        if isinstance(item, dict) and [plain_word(key) for key in item] == ["scaled"]:
            scaled += as_list(*item.values())
        else:
            items.append(item)
    fixed, names = [], set()
    for item in expand(items, limits.MAX_POINTS):
        # A range may bring a million floats, which need no parsing.
        if (type(item) is float and 0 < item <= limits.MAX_COUPLING) or isinstance(
            item := coupling_or_name(item), float
        ):
            fixed.append(item)
        else:
            names.add(item)
    couplings = Couplings(
        tuple(map(itemgetter(0), groupby(sorted(fixed)))),
        tuple(name for name in COUPLING_NAMES if name in names),
        tuple(sorted({real(item, -1e6, 1e6) for item in expand(scaled, limits.MAX_POINTS)})),
    )
    if not couplings:
        raise ValueError("the list is empty. Give a coupling, or remove the key.")
    return couplings


# A word, a count, a list of T, or {"fractions": of N0}.
StageChoice = str | int | tuple[int, ...] | dict[str, tuple[float, ...]]


def stage_choice(value: Any) -> StageChoice:
    """The `stages` setting."""
    if isinstance(value, dict) and [plain_word(key) for key in value] == ["fractions"]:
        if fractions := {real(item, 0, 1) for item in expand(next(iter(value.values())), limits.MAX_SWEEP_SIZE + 1)}:
            return {"fractions": tuple(sorted(fractions))}
        raise ValueError("the list of fractions is empty. Give one from 0 to 1.")
    if isinstance(value, list | tuple | dict):
        return whole_numbers(value, 0, limits.MAX_SIZE, limits.MAX_SWEEP_SIZE + 1)
    if isinstance(value, str) and value.strip().isalpha():
        return one_of(value, ["auto", "all", "final"])
    count = whole(value, 0, limits.MAX_SWEEP_SIZE + 1)
    if count < 2:
        raise ValueError(f"{shown(value)} is read as a count, which needs 2 or more. For one T, write [{count}].")
    return count


def critical_method(value: Any) -> str:
    """One of CRITICAL_METHODS."""
    return one_of(value, CRITICAL_METHODS)


def curie_reference(value: Any) -> float:
    """A coupling in the paramagnetic phase, where Curie's law holds."""
    return real(value, 0, 0.999)


def require_critical_coupling(N0: int, method: str, fix: str) -> None:
    """Refuse a size at which `method` has no j_crit."""
    if N0 == 1:
        raise ValueError(f"j_crit is undefined for N0 = 1, since one spin has no pair to couple. {fix}")
    if N0 == 2 and method == "curie_fit":
        raise ValueError(f"j_crit by curie_fit is undefined for N0 = 2, since the method leaves out one spin. {fix}")


class Critical(Section):
    """How j_crit is estimated."""

    method: Annotated[str, Parsed(critical_method, "The estimator of j_crit.", schema.words(*CRITICAL_METHODS))] = (
        "curie"
    )
    reference: Annotated[float, Parsed(curie_reference, "Where curie takes its tangent.", schema.number(0, 0.999))] = (
        DEFAULT_REFERENCE
    )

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


def _origins(value: Any) -> list[Any]:
    origins = [] if is_blank(value) or is_word(value, "false") else as_list(value)
    if len(origins) > limits.MAX_LIST_LENGTH:
        raise ValueError(f"{len(origins):,} origins pass the limit of {limits.MAX_LIST_LENGTH:,}. List fewer.")
    return origins


def _window(value: Any) -> tuple[int, int]:
    ends = [whole(end, 1, 2**64) for end in as_list(value)]
    if len(ends) != 2:
        raise ValueError(f"{shown(value)} is not a window. Write its smallest and largest size: [32, 8192].")
    return min(ends), max(ends)


class Scaling(Section):
    """Finite-size scaling, computed without tables."""

    sizes: Annotated[
        tuple[int, ...], whole_list(2, limits.MAX_SIZE, limits.MAX_SCALING_SIZES, "N0 of the scaling analysis.")
    ] = tuple(2**power for power in range(5, 31))
    fit_window: Annotated[
        tuple[int, int],
        Parsed(
            _window,
            "The smallest and largest size of the fits.",
            {"type": "array", "items": schema.number(1), "minItems": 2, "maxItems": 2},
        ),
    ] = (32, 8192)

    @model_validator(mode="after")
    def _window_holds_a_fit(self) -> Self:
        if sum(self.fit_window[0] <= N0 <= self.fit_window[1] for N0 in self.sizes) < 2:
            raise ValueError(
                f"fit_window {list(self.fit_window)} holds fewer than two of the sizes {shown(list(self.sizes))}. "
                "Widen fit_window, or add sizes."
            )
        return self


class ShownPoint(Section):
    """The point that the figures of one point show. What is left out is chosen like the paper's."""

    N0: Annotated[int | None, between(1, limits.MAX_SIZE, "One of the sizes.")] = None
    j: Annotated[
        float | str | None,
        Parsed(
            coupling_or_name, "One of its couplings.", schema.either(schema.number(0), schema.words(*COUPLING_NAMES))
        ),
    ] = None


def _line(value: Any) -> str:
    if not isinstance(value, str | int | float) or not (text := " ".join(str(value).split())):
        raise ValueError(f"{shown(value)} is not a line of text. Write one, in quotes if it has a colon or a comma.")
    if UNREADABLE in text or not text.isprintable():
        raise ValueError(f"{shown(value)} is not printable UTF-8. Save the config as UTF-8.")
    return text


class Deposit(Section):
    """The depositor's words, for the archive."""

    title: Annotated[str | None, Parsed(_line, "The title of the data set.", {"type": "string"})] = None
    authors: Annotated[
        tuple[str, ...],
        Parsed(lambda value: tuple(map(_line, as_list(value))), "Its authors.", schema.one_or_list({"type": "string"})),
    ] = ()
    license: Annotated[str | None, Parsed(_line, "Its licence, such as CC-BY-4.0.", {"type": "string"})] = None


_COUPLINGS = schema.one_or_list(
    schema.number(0, limits.MAX_COUPLING),
    schema.words(*COUPLING_NAMES),
    schema.RANGE,
    schema.mapping(["scaled"], scaled=schema.one_or_list(schema.number(), schema.RANGE)),
)
_STAGES = schema.either(
    schema.words("auto", "all", "final"),
    schema.mapping(["fractions"], fractions=schema.one_or_list(schema.number(0, 1), schema.RANGE)),
    schema.one_or_list(schema.number(0, kind="integer"), schema.RANGE),
)


class Config(Section):
    """A study of progressive and recycled quenching. docs/configuration.md describes each key."""

    results: Annotated[str, Parsed(_path, "The results folder.", {"type": ["string", "integer"]})] = "results"
    sizes: Annotated[tuple[int, ...], whole_list(1, limits.MAX_SIZE, limits.MAX_SIZES, "N0, the numbers of spins.")] = (
        32,
        64,
        128,
        256,
        512,
        1024,
    )
    couplings: Annotated[
        InstanceOf[Couplings],
        Parsed(_couplings, "j. `critical` is j_crit of each size, and {scaled: x} is 1 + x / sqrt(N0).", _COUPLINGS),
        PlainSerializer(Couplings.as_config),
    ] = Couplings((0.8, 1.0, 1.2), ("critical",))
    points: Annotated[
        str | None,
        Parsed(
            lambda value: None if is_blank(value) else _path(value),
            "A CSV file with the columns N0 and j, in place of sizes and couplings.",
            {"type": ["string", "null"]},
        ),
    ] = None
    stages: Annotated[
        StageChoice, Parsed(stage_choice, "The T to store: a word, a count, a list, or fractions of N0.", _STAGES)
    ] = "auto"
    critical: Annotated[
        Critical,
        BeforeValidator(
            lambda value: {"method": value} if isinstance(value, str) else value,
            json_schema_input_type=Critical | Annotated[str, WithJsonSchema(schema.words(*CRITICAL_METHODS))],
        ),
    ] = Critical.model_construct()
    propagators: Annotated[
        tuple[Origin, ...],
        BeforeValidator(_origins, json_schema_input_type=list[Origin] | Origin | Literal[False] | None),
    ] = ()
    scaling: Annotated[Scaling | None, section_or_switch(Scaling)] = Scaling.model_construct()
    report: Annotated[
        ShownPoint | None,
        BeforeValidator(
            lambda value: value if isinstance(value, dict) else {} if switch(value) else None,
            json_schema_input_type=ShownPoint | Annotated[bool, WithJsonSchema(schema.SWITCH)],
        ),
    ] = ShownPoint.model_construct()
    observables: Annotated[
        tuple[InstanceOf[Observable], ...],
        Parsed(
            parse_observables,
            "Functions of one point, each as FILE.py:FUNCTION.",
            schema.one_or_list({"type": "string", "pattern": r"\.py:\w+$"}),
        ),
        PlainSerializer(lambda observables: [each.as_config() for each in observables]),
    ] = ()
    deposit: Annotated[Deposit | None, section_or_switch(Deposit)] = None
    batch_seconds: Annotated[
        float | None,
        Parsed(
            lambda value: None if is_word(value, "auto") else real(value, 0, 86400),
            "The intended length of a job. It never changes a value.",
            schema.either(schema.words("auto"), schema.number(0, 86400)),
        ),
    ] = None

    @model_validator(mode="after")
    def _has_one_source_of_points(self) -> Self:
        if self.points and (grid_keys := sorted({"sizes", "couplings"} & self.model_fields_set)):
            raise ValueError(f"points: {self.points!r} replaces {' and '.join(grid_keys)}. Remove one or the other.")
        return self

    @model_validator(mode="after")
    def _critical_couplings_exist(self) -> Self:
        method = self.critical.method
        for name in () if self.points else self.couplings.named:
            fix = f"Remove it from sizes, or {name!r} from couplings."
            require_critical_coupling(self.sizes[0], self.critical.method_of(name), fix)
        if self.scaling:
            require_critical_coupling(self.scaling.sizes[0], method, "Remove it from scaling.sizes.")
        return self
