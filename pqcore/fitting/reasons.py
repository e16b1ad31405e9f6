"""Why the data support no estimate, in words."""

from collections import defaultdict
from collections.abc import Mapping

from pqcore.common.phrases import readable_label

# Values that differ by less than this, relatively, may differ by rounding alone.
ROUNDING = 1e-10

_MOST_PLACES = 3
_MOST_REASONS = 12


class Unsupported(Exception):
    """The data do not support an estimate. The message is the reason."""


def labels_of(dim: str) -> str:
    """What a reason calls the labels of a dimension."""
    return {"N0": "sizes", "j": "couplings"}.get(dim, f"values of {dim}")


def _in_words(place: Mapping[str, object]) -> str:
    labels = [
        f"{dim} = {readable_label(label, 12) if isinstance(label, float) else label}" for dim, label in place.items()
    ]
    return " and ".join(labels)


class Reasons:
    """The reasons for the NaN of one variable, each with the places where it holds."""

    def __init__(self) -> None:
        self.places: dict[str, list[Mapping[str, object]]] = defaultdict(list)

    def add(self, reason: str, place: Mapping[str, object]) -> None:
        """Note `reason` at some labels. An empty reason means that there is a value."""
        if reason:
            self.places[reason].append(place)

    def __str__(self) -> str:
        lines = []
        for reason, places in list(self.places.items())[:_MOST_REASONS]:
            if places == [{}]:
                lines.append(reason)
            elif len(places) <= _MOST_PLACES:
                lines.append(f"at {', '.join(map(_in_words, places))}: {reason}")
            else:
                first, last = _in_words(places[0]), _in_words(places[-1])
                lines.append(f"at {len(places):,} places from {first} to {last}: {reason}")
        if len(self.places) > _MOST_REASONS:
            lines.append(f"and {len(self.places) - _MOST_REASONS:,} more reasons; fit one place alone to see its own")
        return "\n".join(lines)
