"""Lists of numbers, in which the list or any item may be a range."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from pqcore.common.identity import Json
from pqcore.common.phrases import shown
from pqcore.config import schema
from pqcore.config.numbers import exact, rounded, whole
from pqcore.config.sections import Parsed, known_keys, switch

_NUMBER = r"[+-]?(?:\d+\.\d+|\d+|\.\d+)(?:e[+-]?\d{1,2})?"
_CALL = re.compile(r"\b(linspace|geomspace|logspace|arange|range)\s*\(([^()]*)(\)?)")
_BY_COLONS = re.compile(rf"(?<![\w.:])({_NUMBER})\s*(?::|\.\.+)\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?(?![\w.:])")
_AN_EXAMPLE = "a range such as {start: 0.5, stop: 1.5, num: 11}"

# A stored config keeps a range with more values as a range, so that it stays short.
LONGEST_WRITTEN_OUT = 2000


def _numbers(arguments: str) -> list[Decimal]:
    """The arguments of a call, or none unless all are plain numbers."""
    texts = [re.sub(r"^\s*(num|step)\s*=", "", each).strip() for each in arguments.split(",")]
    return list(map(Decimal, texts)) if all(re.fullmatch(_NUMBER, text) for text in texts) else []


def _by_step(start: Decimal, stop: Decimal, step: Decimal) -> str:
    return f"{{start: {start}, stop: {stop}, step: {step}}}"


def _from_call(function: str, numbers: list[Decimal], is_exponent_of_2: bool) -> str:
    if function in ("range", "arange") and 1 <= len(numbers) <= 3:
        start, stop = numbers[:2] if len(numbers) > 1 else (Decimal(0), numbers[0])
        step = numbers[2] if len(numbers) == 3 else Decimal(1)
        if not step:
            return _AN_EXAMPLE
        last = start + (math.ceil((stop - start) / step) - 1) * step  # Python leaves its stop out, and we do not
        if is_exponent_of_2:
            return f"{{powers_of_two: [{start}, {last}]}}" if step == 1 else _AN_EXAMPLE
        return _by_step(start, last, step)
    if len(numbers) != 3 or is_exponent_of_2:
        return _AN_EXAMPLE
    start, stop, count = numbers
    if function == "linspace":
        return f"{{start: {start}, stop: {stop}, num: {count}}}"
    if function == "geomspace":
        return f"{{start: {start}, stop: {stop}, num: {count}, log: true}}"
    if max(abs(start), abs(stop)) > 30:
        return _AN_EXAMPLE
    return f"{{start: {10 ** float(start):.12g}, stop: {10 ** float(stop):.12g}, num: {count}, log: true}}"


def _from_colons(numbers: list[Decimal]) -> str:
    if len(numbers) == 2:
        start, stop = numbers
        are_whole = start == int(start) and stop == int(stop)
        return _by_step(start, stop, Decimal(1)) if are_whole else f"{{start: {start}, stop: {stop}, num: 11}}"
    start, second, third = numbers
    is_matlabs = not 0 < third <= second - start and 0 < second <= third - start  # start:step:stop
    return _by_step(start, third, second) if is_matlabs else _by_step(start, second, third)


def refuse_foreign_range(items: list[object]) -> None:
    """Raise ValueError, with our own syntax, if some items of a list spell a range of another language.

    YAML splits a call at its commas if it stands in brackets, so the items are joined again.
    """
    text = ", ".join(item for item in items if isinstance(item, str)).lower()
    if "(" in text and (call := _CALL.search(text)):
        numbers = _numbers(call[2]) if call[3] else []
        is_exponent_of_2 = re.search(r"\b2\s*(\*\*|\^)", text[: call.start()]) is not None
        meant = _from_call(call[1], numbers, is_exponent_of_2)
        raise ValueError(f"{call[1]}(...) is Python, which a config does not run. Write {meant}.")
    if (":" in text or ".." in text) and (found := _BY_COLONS.search(text)):
        meant = _from_colons([Decimal(number) for number in found.groups() if number])
        raise ValueError(f"{found[0]!r} is not how a config writes a range. Write {meant}.")


def as_list(value: object) -> list[Any]:
    """`value` as a list. A single value stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _evenly_spaced(start: Fraction, step: Fraction, count: int) -> Iterator[float]:
    """Exact, and much quicker than with fractions: all is counted in whole multiples of one unit."""
    unit = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * unit), int(step * unit)
    return (rounded((first + index * stride) / unit) for index in range(count))


def _logarithmic(start: Fraction, stop: Fraction, count: int, to_whole: bool) -> Iterator[float]:
    if min(start, stop) <= 0:
        raise ValueError("a range with log: true cannot reach 0 or below. Give it positive ends.")
    first, last = math.log10(start), math.log10(stop)
    values = (rounded(10 ** (first + (last - first) * index / max(count - 1, 1))) for index in range(count))
    return map(round, values) if to_whole else values


def _range(given: Json, to_whole: bool) -> tuple[int, Iterable[float]]:
    """The length of a range and its values, which cost nothing until they are read."""
    spec = known_keys(given, ("start", "stop", "num", "step", "powers_of_two", "log"))
    is_logarithmic = switch(spec.pop("log", False))
    if is_logarithmic and "num" not in spec:
        raise ValueError(f"{shown(given)} has log: true, which needs start, stop and num. Give those.")
    if set(spec) == {"powers_of_two"}:
        ends = [whole(end, -64, 64) for end in as_list(spec["powers_of_two"])]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"powers_of_two is {ends}. Write the first and last exponent, such as [5, 10].")
        powers = range(ends[0], ends[1] + 1)
        return len(powers), [rounded(2.0**power) for power in powers]
    if set(spec) not in ({"start", "stop", "num"}, {"start", "stop", "step"}):
        raise ValueError(
            f"{shown(given)} is not a range. "
            "Write {start, stop, num}, {start, stop, step} or {powers_of_two: [first, last]}."
        )
    start, stop = exact(spec["start"]), exact(spec["stop"])
    if max(abs(start), abs(stop)) > 10**30:
        raise ValueError(f"the ends of {shown(given)} are out of range. Use smaller ones.")
    if "num" in spec:
        count = whole(spec["num"], 1 if start == stop else 2, 10**30)
        if is_logarithmic:
            return count, _logarithmic(start, stop, count, to_whole)
        return count, _evenly_spaced(start, (stop - start) / max(count - 1, 1), count)
    step = exact(spec["step"])
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"the step of {shown(given)} never reaches its stop. Change the step or the ends.")
    count = math.floor((stop - start) / step + Fraction(1, 10**9)) + 1
    return count, _evenly_spaced(start, step, count)


def expand(value: object, longest: int, to_whole: bool = False) -> list[object]:
    """The items of a list with its ranges written out. Typed items are left as they are, whatever `to_whole`."""
    refuse_foreign_range(as_list(value))
    parts = [_range(item, to_whole) if isinstance(item, dict) else (1, [item]) for item in as_list(value)]
    total = sum(count for count, _ in parts)
    if total > longest:
        size = f"{total:,}" if total < 10**30 else "over 10^30"
        raise ValueError(
            f"{shown(value)} has {size} values, and the limit is {longest:,}. "
            "Lower num, raise step or shorten the list."
        )
    expanded: list[object] = []
    for _, items in parts:
        expanded += items
    return expanded


def whole_numbers(value: object, least: int, most: int, longest: int) -> tuple[int, ...]:
    """A non-empty list of integers, ascending and without repeats."""
    numbers = sorted({whole(item, least, most) for item in expand(value, longest, to_whole=True)})
    if not numbers:
        raise ValueError("the list is empty. Give a value, or remove the key.")
    return tuple(numbers)


def whole_list(least: int, most: int, longest: int, meaning: str) -> Parsed:
    """The annotation of a key that takes whole_numbers."""
    accepted = schema.one_or_list(schema.number(least, most, "integer"), schema.RANGE)
    return Parsed(lambda value: whole_numbers(value, least, most, longest), meaning, accepted)
