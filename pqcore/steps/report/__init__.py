"""The figures, in a few jobs that start as soon as their data exist, and the page that shows them."""

from typing import TYPE_CHECKING, Any

from pqcore.config.points import critical_key, critical_keys, is_critical, method_in
from pqcore.engine.derived_step import DerivedStep, Outline
from pqcore.engine.figure_entry import Contents, FigureEntry
from pqcore.errors import InputError
from pqcore.plotting.shown import PAPER_SIZES, nearest_size
from pqcore.steps.registry import STEPS
from pqcore.steps.report.catalogue import figures_of
from pqcore.units import abridged
from pqcore.version import __version__

if TYPE_CHECKING:
    from pqcore.config.loading import Study


def require_shown_point(study: "Study") -> None:
    """Refuse a `report` that names a point which the study lacks."""
    if not (shown := study.config.report):
        return
    N0 = nearest_size(study.points, shown.N0 or PAPER_SIZES[0])
    if shown.N0 not in (None, N0):
        raise InputError(f"report.N0: {shown.N0} is not among the sizes. The nearest is {N0}.")
    keys, j = study.points[N0], shown.j
    if isinstance(j, str) and critical_key(study.config.critical, j) not in keys:
        raise InputError(f"report.j: N0 = {N0} has no point at {j!r}. Add it to couplings, or give a number.")
    if isinstance(j, float):
        numbers = sorted((float(key) for key in keys if not is_critical(key)), key=lambda each: abs(each - j))
        if not numbers or abs(numbers[0] - j) > 1e-9 * j:
            nearest = [*sorted(numbers[:3]), *map(method_in, critical_keys(keys))]
            raise InputError(f"report.j: {j!r} is not a coupling of N0 = {N0}. The nearest are {abridged(nearest)}.")


def _figure_step(group: str, reads: tuple[str, ...]) -> DerivedStep:
    def figures(outline: Outline) -> list[FigureEntry]:
        size = shown.N0 if (shown := outline.study.config.report) else None
        return figures_of(group, Contents.of(outline.requested, outline.study.points, outline.products, size))

    def settings(outline: Outline) -> dict[str, Any] | None:
        config, names = outline.study.config, [figure.name for figure in figures(outline)]
        has_observables = group == "observable_figures" and bool(config.observables)
        if not config.report or not (names or has_observables):
            return None
        shown = {} if group in ("sweep_figures", "scaling_figures") else config.report.model_dump()
        return {"figures": names, "observables": has_observables, "shown": shown, "version": __version__}

    return DerivedStep(
        name=group,
        title=group.replace("_", " "),
        reads=("manifest", *reads),
        files=lambda outline: [path for figure in figures(outline) for path in figure.files],
        seconds=lambda outline: 1.2 + 0.7 * (len(figures(outline)) or len(outline.study.config.observables)),
        settings=settings,
    )


FIGURE_STEPS = (
    _figure_step("sweep_figures", ("summary",)),
    _figure_step("observable_figures", ("observables",)),
    _figure_step("point_figures", ("meq", "pq", "rq")),
    _figure_step("further_figures", tuple(STEPS)),
    _figure_step("scaling_figures", ("scaling",)),
)
# The page reads these from the tables, so that their spelling does not matter, or else does not show them.
NOT_SHOWN_AS_WRITTEN = ("sizes", "couplings", "points", "stages", "critical", "report", "deposit")


def _page_settings(outline: Outline) -> dict[str, Any] | None:
    if not outline.study.config.report:
        return None
    shown = {key: value for key, value in outline.study.resolved.items() if key not in NOT_SHOWN_AS_WRITTEN}
    return {"version": __version__, "config": shown}


PAGE = DerivedStep(
    name="report",
    title="report",
    reads=("manifest", "collect_checks", "scaling", *(step.name for step in FIGURE_STEPS)),
    files=lambda _: ["report.html"],
    seconds=lambda _: 0.4,
    settings=_page_settings,
)
