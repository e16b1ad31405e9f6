"""Sizes, durations, lists and a user's values, for people to read."""

import math
import reprlib
from collections.abc import Sequence


def readable_bytes(count: float) -> str:
    """A number of bytes in a suitable unit, such as 1.5 GB."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def readable_seconds(seconds: float) -> str:
    """A duration in a suitable unit, such as 2.5 h."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"


def readable_label(number: float, digits: int = 6) -> str:
    """A label to so many digits. A whole number that has more may be a seed, and keeps them all."""
    text = f"{number:.{digits}g}"
    return f"{number:.0f}" if number % 1 == 0 and float(text) != number and abs(number) <= 2**53 else text


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as 1 table or 2,000 tables."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def abridged(values: Sequence[object]) -> str:
    """A short list in full, and a long one by its ends."""
    if len(values) <= 12:
        return ", ".join(map(str, values))
    return f"{len(values):,} values from {values[0]} to {values[-1]}"


def shortened(text: str, most: int = 1000) -> str:
    """A user's text, cut off after `most` characters."""
    return text if len(text) <= most else f"{text[:most]}..."


def listing(problems: list[str], most: int = 30) -> str:
    """The first few problems, one to a line."""
    lines = problems[:most]
    if len(problems) > most:
        lines.append(f"... and {len(problems) - most:,} more.")
    return "\n".join(lines)


def shown(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    return reprlib.repr(value)


def with_error(value: float, error: float) -> str:
    """A value to the second digit of its error, and that error rounded up."""
    if not error > 0:
        return f"{value:.10g}"
    last_place = math.floor(math.log10(error)) - 1
    rounded_up = math.ceil(error / 10.0**last_place) * 10.0**last_place
    return f"{value:z.{max(0, -last_place)}f} \N{PLUS-MINUS SIGN} {rounded_up:.2g}"
