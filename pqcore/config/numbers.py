"""Single numbers, as people type them."""

import math
import re
from fractions import Fraction

from pqcore.common import caps
from pqcore.common.phrases import shown
from pqcore.config.text import UNREADABLE

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?", re.ASCII)
_PLAIN = re.compile(r"-?(\d{1,40}\.\d{1,40}(e[+-]?\d{1,3})?|[1-9]\d{0,40})", re.ASCII)
_POWER = re.compile(r"(\d{1,3})\s*(?:\^|\*\*)\s*([+-]?\d{1,2})", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([_' \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]\d{3})+")
_THOUSANDS = re.compile(r"\d\W\d{3}\.\d")  # as in 1.798.890 or 1 234.5
_WRITTEN_OUT = re.compile(r"([+-]?\d+)\.?0*")  # a whole number with no exponent


def _cleaned(value: object) -> str:
    """The text of a number in a form that float and Fraction both read."""
    if isinstance(value, str) and _PLAIN.fullmatch(value):  # first, since a points file may have millions
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{shown(value)} is not a number. Write one such as 256, 1.05, 1e-3 or 2^10.")
    text = str(value).strip().lower().replace("\N{MINUS SIGN}", "-")
    if not text:
        raise ValueError("the value is empty. Fill it in.")
    if re.fullmatch(r"[+-]?0\d+", text):
        raise ValueError(
            f"{shown(value)} has a leading zero, as if a comma had split one number. "
            "Write decimals with a point (1.05) and no thousands separator (1024)."
        )
    if _DECIMAL.fullmatch(text) and len(text) < 100:
        return text
    # Plain spaces also separate the items of a printed array. No item starts with a zero, as the 024 of 1 024 does.
    if _GROUPED.fullmatch(text) and (" " not in text or " 0" in text):
        return re.sub(r"\D", "", text)
    if (power := _POWER.fullmatch(text)) and int(power[1]):
        return str(int(power[1]) ** int(power[2]))
    if " " in text and all(map(_DECIMAL.fullmatch, text.split())):
        raise ValueError(
            f"{shown(value)} is ambiguous: it could be one number or several. "
            "Put commas between numbers ([128, 256]), and no space inside one (128256)."
        )
    if "," in text or _THOUSANDS.search(text):
        raise ValueError(
            f"{shown(value)} has a comma or a thousands separator. Write 1.05 or 1024, and a list in brackets ([1, 2])."
        )
    if UNREADABLE in text:
        raise ValueError(f"{shown(value)} is not UTF-8. Retype the number, or save the file as UTF-8.")
    raise ValueError(f"{shown(value)} is not a finite number. Write one such as 256, 1.05, 1e-3 or 2^10.")


def exact(value: object) -> Fraction:
    """The number without rounding."""
    return Fraction(_cleaned(value))


def out_of_range(value: object, least: float = -math.inf, most: float = math.inf) -> str:
    """The message for a number that is not from `least` to `most`."""
    bounds = [f"{words} {bound:,}" for words, bound in (("at least", least), ("at most", most)) if math.isfinite(bound)]
    return f"{shown(value)} is out of range. Use {' and '.join(bounds)}."


def whole(value: object, least: float = -math.inf, most: float = math.inf) -> int:
    """An integer from `least` to `most`."""
    number = value if type(value) is int else exact(value)
    if number != int(number):
        raise ValueError(f"{shown(value)} is not a whole number. Round it.")
    if not least <= number <= most:
        raise ValueError(out_of_range(value, least, most))
    return int(number)


def real(value: object, least: float = -1e300, most: float = 1e300) -> float:
    """A float from `least` to `most`. A whole number that is written out may be a seed, so it is never rounded."""
    number = value if type(value) is float else float(_cleaned(value))
    if abs(number) >= 2**53:
        digits = _WRITTEN_OUT.fullmatch(_cleaned(value))
        if digits and int(digits[1]) != number:
            raise ValueError(f"a float cannot hold {digits[1]} exactly. Keep whole numbers up to 2^53, about 9e15.")
    if not least <= number <= most:
        raise ValueError(out_of_range(value, least, most))
    return number + 0.0  # -0.0 is the same point as 0.0


def coupling(value: object) -> float:
    """A value of j."""
    return real(value, -caps.MAX_COUPLING, caps.MAX_COUPLING)


def rounded(number: float) -> float:
    """A generated number at 12 significant digits, so that 1.1 can be selected as 1.1."""
    return float(f"{number:.12g}")
