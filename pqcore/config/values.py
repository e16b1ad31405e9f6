"""Single settings, as config.yaml, points files and the Python functions all read them."""

import keyword
import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby

from pqcore.common import limits
from pqcore.common.phrases import shown
from pqcore.config import schema
from pqcore.config.numbers import coupling, real, whole
from pqcore.config.ranges import as_list, expand, whole_numbers
from pqcore.config.sections import is_blank, is_word, known_keys, one_of
from pqcore.config.text import require_readable
from pqcore.config.yaml_reader import plain_word
from pqcore.model.models import Kind
from pqcore.model.user_functions import NAME, UserFunction, UserModel

CRITICAL_METHODS = ("curie", "curie_fit", "susceptibility_peak", "published_fit")
COUPLING_NAMES = ("critical", *CRITICAL_METHODS)

# By name, the ascending values. A parameter whose values are a column of the points file has none here.
ParameterValues = dict[str, tuple[float, ...]]

PARAMETERS_SCHEMA = schema.either(
    {"type": "object", "additionalProperties": schema.one_or_list(schema.number(), schema.RANGE)},
    schema.one_or_list({"type": "string"}),
    {"const": False},
)
_LARGEST = 1e300

CURIE_WEISS = "curie_weiss"
_EXAMPLE = "curie_weiss, {energy: FILE.py:FUNCTION} or {mean_spin: FILE.py:FUNCTION}"
MODEL_SCHEMA = schema.either(
    schema.words(CURIE_WEISS),
    schema.mapping(["energy"], energy=schema.USER_FUNCTION),
    schema.mapping(["mean_spin"], mean_spin=schema.USER_FUNCTION),
)


def parse_path(value: object) -> str:
    """The path of a file or folder, as text."""
    if not isinstance(value, str | int) or isinstance(value, bool) or is_word(value, "", "~", "null"):
        raise ValueError(f"{shown(value)} is not a path. Give one, in quotes if it has braces or a colon.")
    require_readable(str(value))
    path = str(value).strip()
    if os.path.expanduser(path).startswith("~"):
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


def parse_couplings(value: object) -> Couplings:
    """The `couplings` setting."""
    plain_items, scaled_items = [], []
    for item in as_list(value):
        if _has_only_key(item, "scaled"):
            (x,) = item.values()
            scaled_items += as_list(x)
        else:
            plain_items.append(item)
    fixed, names = [], set()
    for item in expand(plain_items, limits.MAX_POINTS):
        # A range may bring a million floats, which need no parsing.
        j = item if type(item) is float and 0 < item <= limits.MAX_COUPLING else coupling_or_name(item)
        if isinstance(j, float):
            fixed.append(j)
        else:
            names.add(j)
    fixed.sort()
    scaled = {real(item, -1e6, 1e6) for item in expand(scaled_items, limits.MAX_POINTS)}
    couplings = Couplings(
        fixed=tuple(j for j, _ in groupby(fixed)),  # without repeats; a set would lose the order, and sort slowly
        named=tuple(name for name in COUPLING_NAMES if name in names),
        scaled=tuple(sorted(scaled)),
    )
    if not couplings:
        raise ValueError("the list is empty. Give a coupling, or remove the key.")
    return couplings


# A word, a count, a list of T, or {"fractions": of N0}.
StageChoice = str | int | tuple[int, ...] | dict[str, tuple[float, ...]]


def _refuse_fractions_as_stages(value: object) -> None:
    items = expand(value, limits.MAX_SWEEP_SIZE + 1, to_whole=True)
    try:
        numbers = [real(item, 0, 1) for item in items]
    except ValueError:  # they are no fractions, so their own parser says what is wrong
        return
    if any(0 < number < 1 for number in numbers):
        listed = ", ".join(f"{number:g}" for number in numbers) if len(numbers) <= 12 else "..."
        raise ValueError(f"a stage is a whole number of spins. For fractions of N0, write {{fractions: [{listed}]}}.")


def stage_choice(value: object) -> StageChoice:
    """The `stages` setting."""
    if isinstance(value, dict) and _has_only_key(value, "fractions"):
        (listed,) = value.values()
        fractions = {real(item, 0, 1) for item in expand(listed, limits.MAX_SWEEP_SIZE + 1)}
        if not fractions:
            raise ValueError("the list of fractions is empty. Give one from 0 to 1.")
        return {"fractions": tuple(sorted(fractions))}
    _refuse_fractions_as_stages(value)
    if isinstance(value, list | tuple | dict):
        return whole_numbers(value, 0, limits.MAX_SIZE, limits.MAX_SWEEP_SIZE + 1)
    if isinstance(value, str) and value.strip().isalpha():
        return one_of(value, ["auto", "all", "final"])
    count = whole(value, 0, limits.MAX_SWEEP_SIZE + 1)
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


def critical_method(value: object) -> str:
    """The one of CRITICAL_METHODS that `value` spells."""
    return one_of(value, CRITICAL_METHODS)


def curie_reference(value: object) -> float:
    """A coupling in the paramagnetic phase, where Curie's law holds."""
    return real(value, 0, 0.999)


def require_critical_coupling(N0: int, method: str, fix: str) -> None:
    """Refuse a size at which `method` has no j_crit."""
    if N0 == 1:
        raise ValueError(f"j_crit is undefined for N0 = 1, since one spin has no pair to couple. {fix}")
    if N0 == 2 and method == "curie_fit":
        raise ValueError(f"j_crit by curie_fit is undefined for N0 = 2, since the method leaves out one spin. {fix}")


def parameter_value(value: object) -> float:
    """One value of a parameter."""
    return real(value, -_LARGEST, _LARGEST)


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


def _values(name: str, given: object) -> tuple[float, ...]:
    try:
        values = {parameter_value(item) for item in expand(given, limits.MAX_POINTS)}
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if not values:
        raise ValueError(f"{name}: the list is empty. Give a value, or remove the parameter.")
    return tuple(sorted(values))


def _require_few_combinations(parameters: ParameterValues) -> None:
    combinations = math.prod(map(len, parameters.values()))
    if combinations > limits.MAX_POINTS:
        raise ValueError(
            f"{' x '.join(parameters)} make {combinations:,} points, and the limit is {limits.MAX_POINTS:,}. "
            "Shorten their lists, or split the study."
        )


def parse_parameters(value: object) -> ParameterValues:
    """The `parameters` setting: names with their values, or a list of the points file's columns."""
    if is_blank(value) or is_word(value, "false"):
        return {}
    parameters: ParameterValues = {}
    for text in value if isinstance(value, dict) else as_list(value):
        name = _name(text, earlier=parameters)
        _require_few_combinations(parameters)  # before the next list is written out, which may be as long
        parameters[name] = _values(name, value[text]) if isinstance(value, dict) else ()
    if len(parameters) > limits.MAX_PARAMETERS:
        raise ValueError(
            f"{len(parameters)} parameters pass the limit of {limits.MAX_PARAMETERS}. "
            "Give those that do not vary a default value in the function."
        )
    return parameters


def parse_function(item: object) -> UserFunction:
    """The function that the text FILE.py:FUNCTION names."""
    if isinstance(item, str):
        path, _, function = item.rpartition(":")
        path, function = path.strip(), function.strip()
        if path.endswith(".py") and NAME.fullmatch(function):
            require_readable(path)
            return UserFunction(path, function)
    raise ValueError(
        f"{shown(item)} names no function. Write FILE.py:FUNCTION with no space after the colon, as in "
        "mine.py:shannon; the name has plain letters, digits and underscores, and starts with a letter."
    )


def parse_observables(value: object) -> tuple[UserFunction, ...]:
    """The `observables` setting, without repeats."""
    if is_blank(value) or is_word(value, "false"):
        return ()
    return tuple(dict.fromkeys(parse_function(item) for item in as_list(value)))


def parse_model(value: object) -> UserModel | None:
    """The `model` setting. None stands for Curie-Weiss."""
    if is_word(value, CURIE_WEISS):
        return None
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError(f"{shown(value)} is not a model. Write {_EXAMPLE}.")
    ((kind, function),) = known_keys(value, ["energy", "mean_spin"]).items()
    return UserModel(Kind(kind), function if callable(function) else parse_function(function))


def model_as_config(model: UserModel | None) -> str | dict[str, str]:
    """The value of the `model` key."""
    if model is None:
        return CURIE_WEISS
    text = model.function.as_config() if isinstance(model.function, UserFunction) else model.name
    return {"mean_spin" if model.kind is Kind.MEAN_SPIN else "energy": text}
