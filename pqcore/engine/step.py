"""What the planner needs to know about a step that writes tables. docs/development.md shows how to add one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from importlib import import_module
from typing import Any

from pqcore.config import limits
from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.routes import streams, sum_of
from pqcore.errors import InputError
from pqcore.numerics import numerics_version
from pqcore.store.format.layout import Axis, Labels, Layout, Variable

# A Config with the optional steps' sections. Naming its class would make every job import pydantic.
StudyConfig = Any

_ALL_STAGES_UP_TO = 1024
_AUTO_STAGE_COUNT = 65
LATTICE_AXES = {"T": Axis("stage: number of quenched spins"), "M": Axis("sum of the quenched spins")}

# Measured on the machine of docs/performance.md. They size batches and resource requests, never results.
SECONDS_PER_STORED_CELL = 4e-8
BYTES_PER_STORED_CELL = 6.0


@dataclass(frozen=True)
class Request:
    """One kind of table that a step wants at one size. Whatever changes its values belongs in here."""

    axes: dict[str, Labels]
    variables: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)
    item_axis: str | None = None


@dataclass(frozen=True)
class Cost:
    """Estimates for one point."""

    seconds: float
    disk: float
    memory: float


def estimate(seconds: float, stored_cells: float, cells_in_memory: float) -> Cost:
    """The cost of computing for `seconds`, then compressing and writing `stored_cells`."""
    return Cost(
        1e-4 + seconds + SECONDS_PER_STORED_CELL * stored_cells,
        100 + BYTES_PER_STORED_CELL * stored_cells,
        8.0 * cells_in_memory,
    )


def stored_stages(choice: Any, N0: int) -> range | tuple[int, ...]:
    """The ascending T that a `stages` setting selects at one size."""
    if isinstance(choice, tuple):
        return tuple(T for T in choice if T <= N0)
    if isinstance(choice, dict):
        return tuple(sorted({int(Fraction(repr(fraction)) * N0 + Fraction(1, 2)) for fraction in choice["fractions"]}))
    if choice == "final":
        return (N0,)
    if isinstance(choice, str):
        choice = N0 + 1 if choice == "all" or N0 <= _ALL_STAGES_UP_TO else _AUTO_STAGE_COUNT
    if choice > N0:
        return range(N0 + 1)
    return tuple((2 * index * N0 + choice - 1) // (2 * (choice - 1)) for index in range(choice))


def core_request(config: StudyConfig, N0: int, variables: dict[str, Variable], **axes: Labels) -> list[Request]:
    """The table of those `variables` that the config chooses. Every study has the scalars."""
    chosen = variables if config.variables == "all" else () if config.variables == "scalars" else config.variables
    names = tuple(name for name, variable in variables.items() if name in chosen or not variable.dims)
    dims = {dim for name in names for dim in variables[name].dims}
    axes = (lattice_axes(config, N0) if dims else {}) | axes
    return [Request({dim: labels for dim, labels in axes.items() if dim in dims}, names)] if names else []


def lattice_axes(config: StudyConfig, N0: int) -> dict[str, Labels]:
    """The stored stages, and every M."""
    stages = stored_stages(config.stages, N0)
    if not stages:
        raise InputError(f"stages: every T in the list is above N0 = {N0}. Add a smaller T, or give a count.")
    return {"T": stages, "M": range(-N0, N0 + 1)}


def lattice_cells(layout: Layout) -> int:
    """The number of cells (T, M) that exist at the stored stages."""
    return sum_of(layout.axes["T"]) + len(layout.axes["T"])


def half_table_cells(layout: Layout) -> int:
    """The number of cells that a table of half rows takes in memory."""
    return len(layout.axes["T"]) * (layout.N0 // 2 + 1)


def cells_held(layout: Layout, tables: int) -> int:
    """The cells in memory of a step of meq, pq or rq that computes so many tables, with q and its working rows."""
    if streams(layout.N0, layout.axes["T"]):
        return (tables + 22) * layout.N0 // 2
    return (tables + 4) * half_table_cells(layout) + 100 * layout.N0


@dataclass(frozen=True)
class Step:
    """A step in pqcore/steps/<name>/, beside its compute.py, its check.py and, if it has figures, its figures.py."""

    name: str
    title: str
    method: str | Callable[[Layout], str]
    variables: dict[str, Variable]
    axes: dict[str, Axis]
    checks: dict[str, str]
    requests: Callable[[StudyConfig, int], list[Request]]
    cost: Callable[[Layout, int], Cost]  # of a layout and a number of items
    settings_to_lower: str = "stages or sizes"
    optional: bool = False  # off unless the config has the key `name`, which Settings in settings.py validates
    switch: str = ""  # or unless it has this key of every config
    largest_size: int = limits.MAX_SWEEP_SIZE
    reads: tuple[str, ...] = ("meq",)
    figures: tuple[FigureEntry, ...] = ()
    internal: tuple[str, ...] = ()  # variables that open_study leaves out

    def part(self, module: str) -> Any:
        """A module of the step's folder, imported now. Most need numba or matplotlib, which planning does without."""
        return import_module(f"pqcore.steps.{self.name}.{module}")

    def method_for(self, layout: Layout) -> str:
        """How the values of one layout are computed."""
        return self.method if isinstance(self.method, str) else self.method(layout)

    def is_on(self, config: StudyConfig) -> bool:
        """Whether the config has the step's key, if it needs one."""
        key = self.name if self.optional else self.switch
        return not key or bool(getattr(config, key))

    def narrowed(self, layout: Layout, variables: tuple[str, ...]) -> Layout:
        """`layout` with some of its variables, and the axes that they need."""
        if variables == layout.variables:
            return layout
        dims = {dim for name in variables for dim in self.variables[name].dims}
        return replace(
            layout, variables=variables, axes={dim: each for dim, each in layout.axes.items() if dim in dims}
        )

    def layouts(self, config: StudyConfig, N0: int) -> list[Layout]:
        """The tables that `config` asks of this step at one size."""
        if not self.is_on(config):
            return []
        versions = {name: numerics_version(name) for name in ("meq", self.name)}
        return [
            Layout(self.name, N0, versions, request.axes, request.variables, request.settings, request.item_axis)
            for request in self.requests(config, N0)
        ]
