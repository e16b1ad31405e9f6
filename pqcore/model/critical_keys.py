"""A critical coupling is named by a key, so that planning needs no j_crit."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Final

from pqcore.common.identity import digest
from pqcore.common.versions import numerics_version

if TYPE_CHECKING:
    from pqcore.config.keys import Config
    from pqcore.model.models import Model

# Every stand-in is at most this, which is far below any real j.
HIGHEST_STAND_IN = -1e6
PEAK_METHOD: Final = "susceptibility_peak"
_BETWEEN = ":between "


def searched_key(between: tuple[float, float], model: Model | None) -> str:
    """The key of the j_crit that a search finds in a range. `model` is the user's, or None for Curie-Weiss."""
    of_model = digest([model.kind, model.parameters, model.function, model.code]) if model else "curie_weiss"
    version = numerics_version("peak_search")
    return f"critical:{PEAK_METHOD}{_BETWEEN}{between[0]!r} {between[1]!r}:{of_model}:v{version}"


def critical_key(config: Config, name: str = "critical") -> str:
    """The key of j_crit, or of a method's. It names all that the value depends on, apart from N0 and the parameters."""
    critical = config.critical
    method = critical.method_of(name)
    if critical.between and method == PEAK_METHOD:
        return searched_key(critical.between, config.model.taking(config.parameters) if config.model else None)
    reference = f":{critical.reference!r}" if method == "curie" else ""
    return f"critical:{method}{reference}:v{numerics_version('critical')}"


def is_searched(key: str) -> bool:
    """Whether a search finds the values of a critical key, for each line. The others depend on the size alone."""
    return _BETWEEN in key


def method_in(key: str) -> str:
    """The method that a critical key names."""
    return key.split(":")[1]


def as_typed(key: str, own_critical_key: str) -> str:
    """A critical key as a user would type it: the name of a method, or "critical" for the config's own method."""
    return "critical" if key == own_critical_key else method_in(key)


@cache
def stand_in(key: str) -> float:
    """The number that stands for a critical key in an array of couplings. Records store it, so it may not change."""
    return HIGHEST_STAND_IN - int(digest(key)[:12], 16)
