"""Single settings, as config.yaml, points files and the Python functions all read them."""

import keyword
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.phrases import shown
from pqcore.config.numbers import coupling, real, whole
from pqcore.config.ranges import ascending, expand, number_list
from pqcore.config.sections import Section, as_list, is_word, items_or_none, known_keys, one_of
from pqcore.config.text import require_readable
from pqcore.config.yaml_reader import plain_word
from pqcore.model.models import Kind
from pqcore.model.user_functions import NAME, UserFunction, UserModel

Size = Annotated[int, Field(ge=1, le=caps.MAX_SIZE)]
Stage = Annotated[int, Field(ge=0, le=caps.MAX_SIZE)]
Magnetisation = Annotated[int, Field(ge=-caps.MAX_SIZE, le=caps.MAX_SIZE)]
Coupling = Annotated[float, Field(ge=-caps.MAX_COUPLING, le=caps.MAX_COUPLING)]
CriticalMethod = Literal["curie", "curie_fit", "susceptibility_peak", "published_fit"]
CouplingName = Literal["critical", CriticalMethod]
StageWord = Literal["auto", "all", "final"]
ModelKind = Literal["energy", "mean_spin"]
COUPLING_NAMES: tuple[str, ...] = get_args(CouplingName)

# By name, the ascending values. A parameter whose values are a column of the points file has none here.
ParameterValues = dict[str, tuple[float, ...]]

_EXAMPLE = "curie_weiss, {energy: FILE.py:FUNCTION} or {mean_spin: FILE.py:FUNCTION}"
_MOST_STAGES = caps.MAX_SWEEP_SIZE + 1


def parse_path(value: object) -> str:
    """The path of a file or folder, as text."""
    if not isinstance(value, str | int) or isinstance(value, bool) or is_word(value, "", "~", "null"):
        raise ValueError(f"{shown(value)} is not a path. Give one, in quotes if it has braces or a colon.")
    require_readable(str(value))
    path = str(value)
    if os.path.expanduser(path).startswith("~"):
        raise ValueError(f"{shown(value)} names no home folder. Correct the user name, or start the path with ./.")
    return path


def path_as_config(path: str) -> str:
    """The text that parse_path reads as this very path."""
    return f"./{path}" if path.startswith("~") or is_word(path, "", "~", "null") else path


@dataclass(frozen=True)
class Couplings:
    """The couplings that every size gets."""

    fixed: tuple[float, ...]
    named: tuple[str, ...] = ()  # "critical", or a method's name for j_crit by that method
    scaled: tuple[float, ...] = ()  # x in j = 1 + x / sqrt(N0)

    def __len__(self) -> int:
        return len(self.fixed) + len(self.named) + len(self.scaled)

    def as_config(self) -> list[object]:
        """The value of the `couplings` key."""
        items: list[object] = [*self.named, *self.fixed]
        if self.scaled:
            items.append({"scaled": list(self.scaled)})
        return items


def coupling_or_name(value: object) -> float | str:
    """A value of j, "critical", or the name of a method."""
    if isinstance(value, str) and value.strip()[:1].isalpha() and not is_word(value, "nan", "inf"):
        return one_of(value, COUPLING_NAMES)
    return coupling(value)


def _has_only_key(value: object, key: str) -> bool:
    return isinstance(value, dict) and [plain_word(each) for each in value] == [key]


class ScaledCouplings(Section):
    """The couplings j = 1 + x / sqrt(N0)."""

    scaled: Annotated[tuple[float, ...], number_list(caps.MAX_POINTS, are_whole=False)]


def parse_couplings(value: object) -> Couplings:
    """The `couplings` setting."""
    scaled = [x for item in as_list(value) if _has_only_key(item, "scaled") for x in as_list(*item.values())]
    items = expand([item for item in as_list(value) if not _has_only_key(item, "scaled")], caps.MAX_POINTS)
    # A range may bring a million floats, which need no parsing.
    found = [j if type(j) is float and 0 < j <= caps.MAX_COUPLING else coupling_or_name(j) for j in items]
    names = {j for j in found if isinstance(j, str)}
    couplings = Couplings(
        fixed=tuple(dict.fromkeys(sorted(j for j in found if isinstance(j, float)))),  # a set would sort slowly
        named=tuple(name for name in COUPLING_NAMES if name in names),
        scaled=ScaledCouplings.read({"scaled": scaled}).scaled if scaled else (),
    )
    if not couplings:
        raise ValueError("the list is empty. Give a coupling, or remove the key.")
    return couplings


# A word, a count, a list of T, or {"fractions": of N0}.
StageChoice = str | int | tuple[int, ...] | dict[str, tuple[float, ...]]


class StageFractions(Section):
    """The stages that are nearest to some fractions of N0."""

    fractions: Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], number_list(_MOST_STAGES, are_whole=False)]


def stage_choice(value: object) -> StageChoice:
    """The `stages` setting."""
    if _has_only_key(value, "fractions"):
        return StageFractions.read(value).model_dump()
    if isinstance(value, str) and value.strip().isalpha():
        return one_of(value, get_args(StageWord))
    items = expand(value, _MOST_STAGES, to_whole=True)
    numbers = list(map(real, items))
    if any(0 < number < 1 for number in numbers) and max(numbers) <= 1:
        listed = ", ".join(f"{number:g}" for number in numbers) if len(numbers) <= 12 else "..."
        raise ValueError(f"a stage is a whole number of spins. For fractions of N0, write {{fractions: [{listed}]}}.")
    if isinstance(value, list | tuple | dict):
        return tuple(whole(T, 0, caps.MAX_SIZE) for T in ascending(items, _MOST_STAGES, are_whole=True))
    count = whole(value, 0, _MOST_STAGES)
    if count < 2:
        raise ValueError(f"{shown(value)} is read as a count, which needs 2 or more. For one T, write [{count}].")
    return count


def one_stage(value: object, N0: int) -> int:
    """The T of one point that a number or the word "final" means."""
    if is_word(value, "final"):
        return N0
    if isinstance(value, list):
        raise ValueError(f"{shown(value)} is not one stage. Give one.")
    if isinstance(value, float) and 0 < value < 1:
        raise ValueError(f"{value} is no whole number of spins. For that fraction of N0, use {round(value * N0)}.")
    return whole(value, 0, N0)


def require_on_lattice(T: int, M: int, T_name: str = "T", M_name: str = "M") -> None:
    """Refuse a magnetisation that T spins cannot have."""
    if abs(M) > T or (T - M) % 2:
        raise ValueError(
            f"{T_name} = {T} spins cannot sum to {M_name} = {M}. "
            f"Use an {'odd' if T % 2 else 'even'} {M_name} from {-T} to {T}."
        )


def require_critical_coupling(N0: int, method: str, fix: str) -> None:
    """Refuse a size at which `method` has no j_crit."""
    if N0 == 1:
        raise InputError(f"j_crit is undefined for N0 = 1, since one spin has no pair to couple. {fix}")
    if N0 == 2 and method == "curie_fit":
        raise InputError(f"j_crit by curie_fit is undefined for N0 = 2, unlike that by the method curie. {fix}")


def _name(text: object, earlier: Collection[str]) -> str:
    name = text.strip() if isinstance(text, str) else ""
    if not NAME.fullmatch(name) or keyword.iskeyword(name):
        raise ValueError(
            f"{shown(text)} cannot name an argument of a function. Write names and values, as in {{h: [0, 0.01]}}. "
            "A name has plain letters, digits and underscores, and is no word of Python."
        )
    for other in ("N0", "j", *earlier):
        if name.lower() == other.lower():
            raise ValueError(f"the study has {other} already, so {name} cannot be a parameter. Rename or remove it.")
    return name


def require_few_points(counts: Mapping[str, int]) -> None:
    """Refuse a grid that has too many points, before it is written out."""
    if (points := math.prod(counts.values())) > caps.MAX_POINTS:
        factors = " x ".join(f"{count:,} {what}" for what, count in counts.items())
        raise InputError(
            f"{factors} make {points:,} points, and the limit is {caps.MAX_POINTS:,}. Use fewer, or split the study."
        )


def counts_of(parameters: ParameterValues) -> dict[str, int]:
    """What the parameters add to a grid, for require_few_points."""
    return {f"values of {name}": len(values) for name, values in parameters.items() if values}


def parse_parameters(value: object) -> ParameterValues:
    """The `parameters` setting: names with their values, or a list of the points file's columns."""
    parameters: ParameterValues = {}
    for text in value if isinstance(value, dict) else items_or_none(value):
        name = _name(text, earlier=parameters)
        try:
            parameters[name] = ascending(value[text], caps.MAX_POINTS, False) if isinstance(value, dict) else ()
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        require_few_points(counts_of(parameters))
        if len(parameters) > caps.MAX_PARAMETERS:
            raise ValueError(f"the limit is {caps.MAX_PARAMETERS}. Give those that do not vary a default value.")
    return parameters


def parse_function(item: object) -> UserFunction:
    """The function that the text FILE.py:FUNCTION names."""
    if isinstance(item, str):
        path, _, function = item.rpartition(":")
        path, function = path.rstrip(), function.strip()
        if path.endswith(".py") and NAME.fullmatch(function):
            require_readable(path)
            return UserFunction(path, function)
    raise ValueError(
        f"{shown(item)} names no function. Write FILE.py:FUNCTION with no space after the colon, as in "
        "mine.py:shannon; the name has plain letters, digits and underscores, and starts with a letter."
    )


def parse_model(value: object) -> UserModel | None:
    """The `model` setting. None stands for Curie-Weiss."""
    if is_word(value, "curie_weiss"):
        return None
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError(f"{shown(value)} is not a model. Write {_EXAMPLE}.")
    ((kind, function),) = known_keys(value, get_args(ModelKind)).items()
    return UserModel(Kind(kind), function if callable(function) else parse_function(function))


def model_as_config(model: UserModel | None) -> str | dict[str, str]:
    """The value of the `model` key."""
    if model is None:
        return "curie_weiss"
    text = model.function.as_config() if isinstance(model.function, UserFunction) else model.name
    return {"mean_spin" if model.kind is Kind.MEAN_SPIN else "energy": text}
