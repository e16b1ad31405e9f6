"""A critical coupling is named by a key, so that planning needs no j_crit."""

from functools import cache
from typing import Final

from pqcore.common.identity import digest
from pqcore.common.versions import numerics_version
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


def formula_key(method: str, reference: float) -> str:
    """The key of a j_crit that depends on the size alone."""
    of_reference = f":{reference!r}" if method == "curie" else ""
    return f"critical:{method}{of_reference}:v{numerics_version('critical')}"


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
