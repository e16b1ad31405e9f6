"""Titles and labels, as matplotlib reads them. Light to import, since the report's page draws no figure."""

from collections.abc import Mapping


def legend_title(name: str, drawn: int, total: int) -> str:
    """The title of a legend of curves. It says so if some are left out."""
    if drawn == total:
        return name
    return f"{name} ({drawn} of {total:,})"


def as_text(text: str) -> str:
    """A user's words for a label, in which a dollar sign starts no formula."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """The name of a dimension, for a label. Only a single letter is set as mathematics."""
    if name == "N0":
        return "$N_0$"
    return f"${name}$" if len(name) == 1 else name


def in_mathtext(number: float) -> str:
    """A number to six digits, for use between dollar signs."""
    digits, _, exponent = f"{number:.6g}".partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def equations(labels: Mapping[str, float]) -> str:
    """Some dimensions with their values, for a title."""
    parts = []
    for name, value in labels.items():
        text = str(value) if name == "N0" else in_mathtext(value)
        parts.append(f"{symbol(name)} $= {text}$".replace("$ $", " "))  # one formula, if the name is mathematics too
    return ", ".join(parts)
