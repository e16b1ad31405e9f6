"""A critical coupling is named by a key, so that planning needs no j_crit."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import takewhile
from typing import TYPE_CHECKING

from pqcore.common.versions import numerics_version

if TYPE_CHECKING:
    from pqcore.config.common_sections import Critical


def critical_key(critical: Critical, name: str = "critical") -> str:
    """The label of j_crit, or of a method's. It names all that the value depends on, apart from N0."""
    method = critical.method_of(name)
    reference = f":{critical.reference!r}" if method == "curie" else ""
    return f"critical:{method}{reference}:v{numerics_version('critical')}"


def is_critical(key: str) -> bool:
    """Whether `key` labels a critical coupling."""
    return key.startswith("critical")


def method_in(key: str) -> str:
    """The method that a critical key names."""
    return key.split(":")[1]


def as_typed(key: str, own_critical_key: str) -> str:
    """A key as a user would type it: a number, the name of a method, or "critical" for the config's own method."""
    if key == own_critical_key:
        return "critical"
    return method_in(key) if is_critical(key) else key


def critical_keys(keys: Iterable[str]) -> list[str]:
    """The critical ones among the keys of one system, where they come first."""
    return list(takewhile(is_critical, keys))
