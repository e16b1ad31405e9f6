"""The rows that a benchmark reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median


def _rounded(figure: float) -> str:
    return f"{figure:.3g}" if figure < 999 else f"{figure:,.0f}"


@dataclass(frozen=True)
class Row:
    """One figure and its target."""

    work: str
    figure: float
    sides: str
    at_least: float = -math.inf
    at_most: float = math.inf
    turns: Sequence[float] = ()  # the figure of each single turn, if there were several

    def _is_within_target(self, figure: float) -> bool:
        return self.at_least <= figure <= self.at_most

    @property
    def is_too_close_to_call(self) -> bool:
        """Whether some turns meet the target and others miss it, so that noise would decide."""
        return len({self._is_within_target(figure) for figure in (self.figure, *self.turns)}) > 1

    @property
    def is_missed(self) -> bool:
        """Whether the figure and every turn miss the target."""
        return not self._is_within_target(self.figure) and not self.is_too_close_to_call

    def markdown(self) -> str:
        """A row of the table that `make benchmark` prints."""
        target = f"≥ {self.at_least:g}" if self.at_least > -math.inf else f"≤ {self.at_most:g}"
        if math.isinf(self.at_least) and math.isinf(self.at_most):
            target = "none"
        measured = _rounded(self.figure)
        if self.turns:
            measured += f" ({_rounded(min(self.turns))} to {_rounded(max(self.turns))})"
        if self.is_missed:
            measured = f"**{measured}, missed**"
        elif self.is_too_close_to_call:
            measured += ", too close to call"
        return f"| {self.work} | {target} | {measured} | {self.sides} |"


def time_ratio(
    work: str,
    seconds: Sequence[float],
    baseline: Sequence[float],
    *,
    sides: str = "",
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> Row:
    """The ratio of two median times, from turns that were interleaved."""
    return Row(
        work,
        median(seconds) / median(baseline),
        sides or f"{_rounded(median(seconds))} and {_rounded(median(baseline))} s",
        at_least=at_least,
        at_most=at_most,
        turns=[first / second for first, second in zip(seconds, baseline, strict=True)],
    )
