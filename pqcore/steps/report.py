"""The figures, in a few jobs that start as soon as their data exist, and the page that shows them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict

from pqcore.common.errors import InputError
from pqcore.common.identity import Json
from pqcore.common.phrases import abridged, shortened
from pqcore.common.versions import __version__
from pqcore.engine.derived_step import DerivedStep
from pqcore.engine.figures import AvailableData, FigureEntry, files_of, shown_line
from pqcore.engine.plan import Plan
from pqcore.engine.registry import Registry
from pqcore.engine.step import Step
from pqcore.model.critical_ids import method_in
from pqcore.model.points import in_words, is_same_label
from pqcore.steps.observables import OBSERVABLES
from pqcore.store.format.layout import stages_in, user_model_of, variables_in

if TYPE_CHECKING:
    from pqcore.store.reading.index import StudyIndex

OBSERVABLE_PREFIX = "observable_"
OBSERVABLE_FIGURES = "observable_figures"

# The page reads these from the tables, so that their spelling does not matter, or else does not show them.
NOT_SHOWN_AS_WRITTEN = ("sizes", "couplings", "parameters", "points", "stages", "critical", "report", "deposit")


@dataclass(frozen=True, kw_only=True)
class FigureGroup:
    """The figures that one job draws."""

    name: str
    section: str  # where the page shows them
    steps: list[Step]  # whose figures they are
    also_reads: tuple[str, ...] = ()
    shows_one_point: bool = True  # the point that the config's `report` chooses

    @property
    def figures(self) -> list[FigureEntry]:
        """Every figure that the group can have."""
        figures: list[FigureEntry] = []
        for step in self.steps:
            figures += step.figures
        return figures


def figure_groups(registry: Registry) -> list[FigureGroup]:
    """The groups. The page shows those of one section in this order."""
    steps = registry.steps
    core: list[Step] = sorted(registry.core_steps.values(), key=lambda step: step.name != "pq")  # P comes first
    further: list[Step] = [step for step in registry.checked_steps.values() if not step.is_core and not step.is_search]
    return [
        FigureGroup(name="sweep_figures", section="sweep", steps=[steps["summary"]], shows_one_point=False),
        FigureGroup(name=OBSERVABLE_FIGURES, section="observables", steps=[steps[OBSERVABLES]]),
        FigureGroup(name="point_figures", section="distribution", steps=core),
        FigureGroup(
            name="further_figures", section="distribution", steps=further, also_reads=tuple(registry.core_steps)
        ),
        FigureGroup(
            name="fits_figures",
            section="fits",
            steps=[steps["fits"]],
            also_reads=tuple(registry.table_steps),
            shows_one_point=False,
        ),
        FigureGroup(name="scaling_figures", section="scaling", steps=[steps["scaling"]], shows_one_point=False),
    ]


def every_figure(registry: Registry) -> dict[str, FigureEntry]:
    """Each figure that any study can have, by name."""
    figures: dict[str, FigureEntry] = {}
    for group in figure_groups(registry):
        figures |= {figure.name: figure for figure in group.figures}
    return figures


def observable_figure(name: str, index: StudyIndex) -> FigureEntry:
    """The figure of an observable. It is known only once the function has run, so no rule names its files."""
    caption = shortened(index.variables[name].description)
    # On macOS, Chi and chi would be one file. The one in small letters keeps its name.
    namesakes = sorted((other for other in index.observations.results if other.lower() == name.lower()), reverse=True)
    rank = namesakes.index(name)
    suffix = f"-{rank + 1}" if rank else ""
    return FigureEntry(name=f"{OBSERVABLE_PREFIX}{name}{suffix}", title=name, caption=caption, needs=(name,))


class FigureSettings(TypedDict):
    """What a job of figures is told."""

    figures: list[str]
    observables: bool  # whether it draws the observables, whose figures the plan cannot name
    shown: Json  # the N0, j and parameters that the config's `report` chooses
    version: str


def _require_shown_point(plan: Plan) -> None:
    """Refuse a `report` that names a point which the study lacks."""
    study = plan.study
    shown = study.config.report
    if not shown:
        return
    line = shown_line(study.points, shown.N0, shown.parameters)
    place = line.place
    for name, value in (shown.parameters or {}).items():
        if not is_same_label(value, place[name]):
            raise InputError(f"report.{name}: {value!r} is not among its values. The nearest is {place[name]!r}.")
    if shown.N0 not in (None, line.N0):
        raise InputError(f"report.N0: {shown.N0} is not among the sizes. The nearest is {line.N0}.")
    ids, j = line.critical_ids, shown.j
    if isinstance(j, str) and study.config.critical_id(j) not in ids:
        raise InputError(f"report.j: {in_words(place)} has no point at {j!r}. Add it to couplings, or give a number.")
    if isinstance(j, float):
        numbers = sorted(line.typed_couplings, key=lambda each: abs(each - j))
        if not numbers or abs(numbers[0] - j) > 1e-9 * abs(j):
            nearest = [*sorted(numbers[:3]), *map(method_in, ids)]
            message = f"report.j: {j!r} is not a coupling of {in_words(place)}. The nearest are {abridged(nearest)}."
            if study.config.critical_id() in ids:
                message += ' For j_crit, which a figure prints rounded, write "critical".'
            raise InputError(message)


def _figure_step(group: FigureGroup) -> DerivedStep:
    def figures(plan: Plan) -> list[FigureEntry]:
        chosen = plan.study.config.report
        if not chosen or not group.figures:
            return []
        shown = shown_line(plan.study.points, chosen.N0, chosen.parameters)
        names = variables_in(plan.requested).union(plan.products)
        stages = stages_in(layout for layout in plan.requested if shown.N0 == layout.N0)
        model = user_model_of(plan.requested)
        available = AvailableData.of(names, stages, plan.study.points, shown, model, plan.study.resolved)
        return [figure for figure in group.figures if figure.applies(available)]

    def settings(plan: Plan) -> FigureSettings | None:
        config = plan.study.config
        if not config.report:
            return None
        names = [figure.name for figure in figures(plan)]
        draws_observables = group.name == OBSERVABLE_FIGURES and bool(config.observables)
        if not names and not draws_observables:
            return None
        # Without parameters, the figures of the whole sweep do not depend on the shown point.
        shown = config.report.model_dump() if group.shows_one_point or config.parameters else {}
        return FigureSettings(figures=names, observables=draws_observables, shown=shown, version=__version__)

    def seconds(plan: Plan) -> float:
        count = len(figures(plan)) or len(plan.study.config.observables)
        return 1.2 + 0.7 * count

    return DerivedStep(
        name=group.name,
        title=group.name.replace("_", " "),
        reads=("manifest", *group.also_reads, *[step.name for step in group.steps]),
        files=lambda plan: files_of(figures(plan)),
        seconds=seconds,
        settings=settings,
    )


def _page_settings(plan: Plan) -> Json | None:
    config = plan.study.config
    if not config.report:
        return None
    return {
        "version": __version__,
        "config": {key: value for key, value in plan.study.resolved.items() if key not in NOT_SHOWN_AS_WRITTEN},
        "shown": config.report.model_dump(),
        # The page quotes them, and editing one changes no table.
        "docstrings": {name: each.code.docstring(name) for name, each in config.user_functions.items()},
    }


def steps_after(registry: Registry) -> list[DerivedStep]:
    """The steps that draw the figures of the steps in `registry`, and then the step of the page."""
    groups = figure_groups(registry)
    page = DerivedStep(
        name="report",
        title="report",
        reads=(
            "manifest",
            "collect_checks",
            "summary",
            "scaling",
            "fits",
            *registry.table_steps,
            *[group.name for group in groups],
        ),
        files=lambda plan: ["report.html"],
        seconds=lambda plan: 2.0,
        settings=_page_settings,
        require_possible=_require_shown_point,
    )
    return [*map(_figure_step, groups), page]
