"""What a user meant by a range that is written as in Python or MATLAB."""

import math
import re
from decimal import Decimal

_NUMBER = r"[+-]?(?:\d+\.\d+|\d+|\.\d+)(?:e[+-]?\d{1,2})?"
_CALL = re.compile(r"\b(linspace|geomspace|logspace|arange|range)\s*\(([^()]*)(\)?)")
_BY_COLONS = re.compile(rf"(?<![\w.:])({_NUMBER})\s*(?::|\.\.+)\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?(?![\w.:])")
_AN_EXAMPLE = "a range such as {start: 0.5, stop: 1.5, num: 11}"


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
