"""Sizes, durations and lists for people to read."""

from collections.abc import Sequence


def readable_bytes(count: float) -> str:
    """For example 1.5 GB."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def readable_seconds(seconds: float) -> str:
    """For example 2.5 h."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def counted(count: int, noun: str) -> str:
    """For example 1 table, or 2,000 tables."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def abridged(values: Sequence[object]) -> str:
    """A short list in full, and a long one by its ends."""
    if len(values) <= 12:
        return ", ".join(map(str, values))
    return f"{len(values):,} values from {values[0]} to {values[-1]}"
