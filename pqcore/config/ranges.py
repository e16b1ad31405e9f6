"""Lists of numbers, in which the list or any item may be a range."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from pqcore.common import caps
from pqcore.common.phrases import shown
from pqcore.config.numbers import real, rounded, whole
from pqcore.config.sections import Section, as_list

# A stored config keeps a range with more values as a range, so that it stays short.
LONGEST_WRITTEN_OUT = 2000

_FORMS = (["start", "stop", "num"], ["start", "stop", "step"], ["powers_of_two"])
# As in np.linspace(0.5, 1.5, 11), 0.5:1.5:0.1 or 0.5..1.5.
_OF_ANOTHER_LANGUAGE = re.compile(r"(space|range)\s*\(|\d\s*(:|\.\.)\s*[-+.\d]")

Exponent = Annotated[int, Field(ge=-64, le=64)]


def _generated(numerator: int, denominator: int) -> float:
    """A value of a range at 12 digits. A whole one keeps all of its digits."""
    number = rounded(numerator / denominator)
    is_long_and_whole = abs(number) >= 1e12 and numerator % denominator == 0
    if is_long_and_whole and Fraction(repr(number)) != Fraction(numerator, denominator):  # it has lost some
        return numerator // denominator
    return number


class Range(Section):
    """Evenly spaced numbers, with both ends."""

    model_config = ConfigDict(json_schema_extra={"oneOf": [{"required": [*form]} for form in _FORMS]})

    start: Fraction = Fraction(0)
    stop: Fraction = Fraction(0)
    num: int = Field(default=1, ge=1, le=10**18, description="The number of values.")
    step: Fraction = Fraction(0)
    log: bool = Field(default=False, description="Whether they are evenly spaced in the logarithm. It needs num.")
    powers_of_two: tuple[Exponent, Exponent] | None = Field(
        default=None, description="The first and the last exponent."
    )

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        keys = self.model_fields_set - {"log"}
        if keys not in map(set, _FORMS):
            raise ValueError(
                f"{{{', '.join(sorted(keys))}}} is not a range. "
                "Write {start, stop, num}, {start, stop, step} or {powers_of_two: [first, last]}."
            )
        if max(abs(self.start), abs(self.stop)) > 10**30:
            raise ValueError("the ends of a range may not pass 1e30. Use smaller ones.")
        if self.log and ("num" not in keys or min(self.start, self.stop) <= 0):
            raise ValueError("a range with log: true needs num, and cannot reach 0. Give num and positive ends.")
        if "step" in keys and (self.step == 0 or (self.stop - self.start) / self.step < 0):
            raise ValueError("the step of a range never reaches its stop. Change the step or the ends.")
        if "num" in keys and self.num == 1 and self.start != self.stop:
            raise ValueError("a range with num: 1 cannot have both of its ends. Raise num.")
        return self

    @property
    def count(self) -> int:
        """The number of its values."""
        if self.powers_of_two:
            return self.powers_of_two[1] - self.powers_of_two[0] + 1
        if self.step:
            return math.floor((self.stop - self.start) / self.step + Fraction(1, 10**9)) + 1
        return self.num

    def values(self, to_whole: bool) -> Iterator[float]:
        """With `to_whole`, those of a logarithmic range are rounded to integers."""
        if self.powers_of_two:
            lowest, highest = self.powers_of_two
            return (_generated(2 ** max(power, 0), 2 ** max(-power, 0)) for power in range(lowest, highest + 1))
        intervals = max(self.count - 1, 1)
        if self.log:
            first, last = math.log10(self.start), math.log10(self.stop)
            values = (rounded(10 ** (first + (last - first) * index / intervals)) for index in range(self.count))
            return map(round, values) if to_whole else values
        # Exact, and much quicker than with fractions: all is counted in whole multiples of one unit.
        step = self.step or (self.stop - self.start) / intervals
        unit = math.lcm(self.start.denominator, step.denominator)
        start, stride = int(self.start * unit), int(step * unit)
        if unit > 1 and 0 < abs(step) * 10**11 < max(abs(self.start), abs(self.stop)):
            raise ValueError("the values of a range are rounded to 12 digits, and this one is finer. List them.")
        return (_generated(start + index * stride, unit) for index in range(self.count))


def expand(value: object, longest: int, to_whole: bool = False) -> list[object]:
    """The items of a list with its ranges written out. Typed items are left as they are, whatever `to_whole`."""
    if any(isinstance(item, str) and _OF_ANOTHER_LANGUAGE.search(item) for item in as_list(value)):
        raise ValueError(
            f"{shown(value)} is not how a config writes a range. "
            "Write one such as {start: 0.5, stop: 1.5, num: 11} or {start: 32, stop: 128, step: 32}, with both ends."
        )
    items = [Range.read(item) if isinstance(item, dict) else item for item in as_list(value)]
    total = sum(item.count if isinstance(item, Range) else 1 for item in items)
    if total > longest:
        size = f"{total:,}" if total < 10**30 else "over 10^30"
        raise ValueError(
            f"{shown(value)} has {size} values, and the limit is {longest:,}. "
            "Lower num, raise step or shorten the list."
        )
    expanded: list[object] = []
    for item in items:
        expanded += item.values(to_whole) if isinstance(item, Range) else [item]
    return expanded


def ascending(value: object, longest: int, are_whole: bool) -> tuple[float, ...]:
    """A list of one number or more, without repeats."""
    numbers = sorted(set(map(whole if are_whole else real, expand(value, longest, are_whole))))
    if not numbers:
        raise ValueError("the list is empty. Give a value, or remove the key.")
    return tuple(numbers)


def number_list(longest: int, are_whole: bool = True) -> BeforeValidator:
    """The annotation of a key that takes such a list."""
    return BeforeValidator(lambda value: ascending(value, longest, are_whole))


# That of a step's list of whole numbers, such as its thresholds.
NUMBERS = number_list(caps.MAX_LIST_LENGTH)
