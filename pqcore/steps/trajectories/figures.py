"""Some paths of PQ, and the autocorrelation of RQ."""

from pqcore.drawing.style import NO_RQ_NOTE, Canvas, note_if_empty, side_by_side
from pqcore.drawing.view import StudyView

_PATHS_DRAWN = 30


def trajectories(canvas: Canvas, view: StudyView) -> None:
    """Some paths of PQ, and the autocorrelation of RQ beside the decay that the gap predicts."""
    point = view.showcase("rq_path")
    left, right = side_by_side(canvas, point.title)
    stages = point.labels("T")
    left.plot(stages, point.read("pq_path", path=point.labels("path")[:_PATHS_DRAWN], T=stages).T, linewidth=0.6)
    left.set(xlabel="$T$", ylabel="$M$")
    lags = point.labels("rq_cycle")
    right.plot(lags, point.read("rq_autocorrelation", rq_cycle=lags), label="sampled")
    right.plot(lags, (1.0 - point.read("rq_path_gap")) ** lags, "k--", label=r"$(1 - \mathrm{gap})^n$")
    right.set(xlabel=f"cycles $n$ at $T = {point.read('rq_path_T'):.0f}$", ylabel="autocorrelation of $M$")
    if not note_if_empty(right, NO_RQ_NOTE):
        right.legend()
