"""The files derived from a whole study. Each is remade exactly when its fingerprint changes."""

from dataclasses import dataclass, field
from typing import Any

from pqcore.config.loading import Study
from pqcore.config.points import critical_key
from pqcore.numerics import numerics_version
from pqcore.steps.checks.tables import TABLE_STEPS
from pqcore.steps.report.catalogue import figure_files, figures_of
from pqcore.store.batches import Batch
from pqcore.store.identity import digest
from pqcore.store.layout import Axis, Layout, Variable
from pqcore.store.manifest import MANIFEST
from pqcore.store.records import product_record_path
from pqcore.version import __version__

ARCHIVE = "study.tar"


@dataclass(frozen=True)
class Product:
    """The output of one job. pqcore/jobs/<name>.py makes it."""

    name: str
    fingerprint: str
    files: tuple[str, ...]
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def record(self) -> str:
        """Exists only while the files are current."""
        return product_record_path(self.name, self.fingerprint)


def _manifest_content(study: Study, layouts: dict[str, Layout], tables: list[Batch]) -> dict[str, Any]:
    variables: dict[str, Variable] = {}
    axes: dict[str, Axis] = {}
    public: dict[str, None] = {}
    for layout in layouts.values():
        step = TABLE_STEPS[layout.step]
        variables |= {name: step.variables[name] for name in layout.variables}
        axes |= {name: step.axes[name] for name in layout.axes}
        public |= {name: None for name in layout.variables if name not in step.internal}
    return {
        "config": study.resolved,
        "critical_key": critical_key(study.config.critical),
        "points": {str(N0): keys for N0, keys in study.points.items()},
        "layouts": {name: layout.to_json() for name, layout in layouts.items()},
        "tables": [table.to_json() for table in sorted(tables, key=lambda table: table.path)],
        "variables": {
            name: {"dims": variable.dims, "long_name": variable.long_name, "units": variable.units}
            for name, variable in variables.items()
        },
        "public_variables": list(public),
        "axes": {name: {"long_name": axis.long_name, "parts": axis.parts} for name, axis in axes.items()},
    }


def plan_products(
    study: Study, layouts: dict[str, Layout], tables: list[Batch], recorded_j_crit: dict[int, float]
) -> dict[str, Product]:
    """Every product that `study` has, by name."""
    config, sizes = study.config, list(study.points)
    key, points = critical_key(config.critical), digest(list(study.points.items()))
    estimator = config.critical.model_dump()

    def made_of(step: str) -> list[Any]:
        return [[name, list(layout.items)] for name, layout in layouts.items() if layout.step == step]

    products: dict[str, Product] = {}

    def add(name: str, files: list[str], depends_on: Any, settings: dict[str, Any] | None = None) -> str:
        fingerprint = digest([name, numerics_version(name), files, depends_on])
        products[name] = Product(name, fingerprint, tuple(files), settings or {})
        return fingerprint

    known = [[N0, j] for N0, j in recorded_j_crit.items()]
    add("critical", ["critical.nc"], [key, sizes], estimator | {"sizes": sizes, "recorded": known})
    summary = add("summary", ["summary.nc"], [key, points, made_of("pq")])
    scaling_data = scaling = None
    if config.scaling:
        scaling_sizes, window = config.scaling.sizes, config.scaling.fit_window
        scaling_data = add(
            "scaling_data", ["scaling_data.nc"], [key, scaling_sizes], estimator | {"sizes": scaling_sizes}
        )
        scaling = add("scaling", ["scaling.nc"], [scaling_data, summary, window], estimator | {"fit_window": window})
    checks = add("collect_checks", ["checks.nc"], [points, made_of("checks"), scaling_data], {"scaling": bool(scaling)})
    add("verdict", [], checks)
    if config.report:
        figures = figures_of({layout.step for layout in layouts.values()}, bool(scaling))
        add("report", ["report.html", *figure_files(figures)], [__version__, summary, checks, scaling])

    content = _manifest_content(study, layouts, tables)
    content["products"] = {
        name: {"fingerprint": product.fingerprint, "files": product.files} for name, product in products.items()
    }
    add("archive", [ARCHIVE], add("manifest", [MANIFEST], content, content))
    return products
