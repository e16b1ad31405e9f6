"""study.json: the current study's points, and the tables and products that make it up.

It describes itself, so opening results needs neither their config nor the steps that wrote them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pqcore.common import limits
from pqcore.common.errors import InputError, StudyError
from pqcore.common.identity import Json
from pqcore.common.versions import format_version
from pqcore.model.critical_keys import critical_keys, is_critical, method_in
from pqcore.model.families import system_of_family
from pqcore.model.models import Model, code_folder
from pqcore.model.points import Points, System, sizes_of
from pqcore.store.format.layout import Axis, Layout, Variable, user_model_of, variable_entries, variables_from_entries
from pqcore.store.format.records import (
    INSIDE_RESULTS,
    Checksums,
    Record,
    product_record_path,
    read_sealed,
    write_sealed,
)
from pqcore.store.format.table import Table

MANIFEST = "study.json"


def not_stored(variable: str) -> str:
    """The message for a variable that the study's `variables` leave out."""
    if variable == "onset":
        return (
            f"onset was not stored: above N0 = {limits.MAX_ONSET_SIZE:,}, the scalars of an energy leave it out. "
            "Use smaller sizes, or add peak to `variables` and run again."
        )
    return (
        f"{variable} was not stored. Add it to `variables` in the config and run again; the existing tables are kept."
    )


def setting_in(config: Json, section: str, key: str, default: Any = None) -> Any:
    """One key of a section of a stored config, or `default` if the section is off or lacks the key."""
    settings = config.get(section)
    return settings.get(key, default) if isinstance(settings, dict) else default


@dataclass(frozen=True)
class Product:
    """The files that one derived step makes from a whole study."""

    name: str
    fingerprint: str  # a digest of the step's settings and of all that it reads
    files: tuple[str, ...]

    @property
    def record(self) -> str:
        """The path of its record, which holds the fingerprint."""
        return product_record_path(self.name, self.fingerprint)


def _j_crit_to_json(by_size: Mapping[int, float]) -> Json:
    return {str(N0): None if math.isnan(j) else j for N0, j in by_size.items()}


def _j_crit_from_json(content: Json) -> dict[int, float]:
    return {int(N0): math.nan if j is None else j for N0, j in content.items()}


def _points_to_json(points: Points) -> Json | list[Json]:
    """By size, as format 1 has them, or else a list of systems."""
    if not next(iter(points)).parameters:
        return {str(system.N0): keys for system, keys in points.items()}
    return [{"N0": system.N0, "parameters": system.parameters, "keys": keys} for system, keys in points.items()]


def _points_from_json(content: Json | list[Json]) -> Points:
    if isinstance(content, dict):
        return {System(int(N0)): tuple(keys) for N0, keys in content.items()}
    return {System(each["N0"], tuple(map(tuple, each["parameters"]))): tuple(each["keys"]) for each in content}


@dataclass(kw_only=True)
class Manifest:
    """The study that the last run in `results` was asked for."""

    results: Path
    config: Json  # as config.yaml would have it, with the defaults filled in
    points: Points
    is_general: bool  # whether it has a model of the user's, a parameter or a negative j
    critical_key: str  # the key of j_crit by the config's own method
    layouts: dict[str, Layout]  # by id: those that the study asks for, and those of the tables that serve them
    requested: list[Layout]  # those that it asks for. A table may have more variables or stages
    tables: list[Table]  # every table in use. One may also hold points that the study has dropped
    variables: dict[str, Variable]
    axes: dict[str, Axis]  # the dimensions after N0 and j
    public_variables: list[str]  # those that open_study shows
    unstored_variables: list[str]  # those that the config's `variables` leave out
    products: Mapping[str, Product]
    code: dict[str, str]  # the text of the user's Python files, by path
    descriptions: dict[str, str]  # the docstring of each of the user's functions
    # A plan does not know these yet.
    fingerprint: str = ""
    j_crit_by_method: dict[str, dict[int, float]] = field(default_factory=dict)
    # For a reader that holds no claim on the results: the checksums that each record had when it first looked.
    first_seen: dict[str, Checksums] | None = None

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of their dimensions."""
        return tuple(name for name, _ in next(iter(self.points)).parameters)

    @cached_property
    def sizes(self) -> list[int]:
        """The ascending N0."""
        return sizes_of(self.points)

    @property
    def user_model(self) -> Model | None:
        """The user's model, at some values of its parameters. None for Curie-Weiss."""
        return user_model_of(self.requested)

    @property
    def has_j_crit(self) -> bool:
        """Whether the model has a critical coupling that pqcore knows. Only Curie-Weiss has."""
        return self.user_model is None

    @property
    def code_folder(self) -> str:
        """The folder of the user's files in an archive."""
        return code_folder(has_model=self.user_model is not None)

    def system_of(self, held: Table | Layout) -> System:
        """The system that a table or a layout belongs to."""
        return system_of_family(held.family, self.parameters)

    @property
    def critical_method(self) -> str:
        """The config's own method for j_crit."""
        return method_in(self.critical_key)

    @property
    def j_crit(self) -> dict[int, float]:
        """The critical coupling of each size, by the config's own method. It is NaN where there is none."""
        if not self.has_j_crit:
            return dict.fromkeys(self.sizes, math.nan)
        return self.j_crit_by_method[self.critical_method]

    def setting(self, section: str, key: str, default: Any = None) -> Any:
        """One key of a section of its config."""
        return setting_in(self.config, section, key, default)

    def coupling(self, N0: int, key: str) -> float:
        """The value that a key of the current study stands for."""
        return self.j_crit_by_method[method_in(key)][N0] if is_critical(key) else float(key)

    def named_couplings(self, system: System) -> dict[str, float]:
        """The critical couplings that one system has as points, by method and as "critical"."""
        N0 = system.N0
        keys = critical_keys(self.points[system])
        named = {method_in(key): self.coupling(N0, key) for key in keys}
        if self.critical_key in keys or repr(self.j_crit[N0]) in self.points[system]:
            named["critical"] = self.j_crit[N0]
            named[self.critical_method] = self.j_crit[N0]
        return named

    def couplings(self, system: System) -> list[float]:
        """The ascending j of one system."""
        return sorted({self.coupling(system.N0, key) for key in self.points[system]})

    def records(self) -> dict[str, list[str]]:
        """The files of a finished study, by the path of the record that vouches for them."""
        records = {product_record_path("manifest", self.fingerprint): [MANIFEST]}
        for product in self.products.values():
            records[product.record] = list(product.files)
        for table in self.tables:
            records[table.record] = [table.path]
        return records

    def added_to(self, model: Model) -> list[str]:
        """What the study adds to each point of a model, beyond its tables."""
        return model.added_by_study(self.parameters, self.is_general)

    def product_file(self, product: str, name: str) -> Path:
        """The path of a product's file. StudyError if the file is still that of an earlier study, or is not there."""
        path = self.results / name
        self.require_as_first_seen(self.products[product].record, name)
        if not (self.results / self.products[product].record).exists():
            raise StudyError(f"{path} is not computed yet for this study. Run `pqcore run` to compute it.")
        return path

    def require_as_first_seen(self, record: str, name: str) -> None:
        """StudyError if the file `name`, which has that record, was made again since a reader opened the study."""
        if self.first_seen is None:
            return
        try:
            now = Record(self.results, record).checksums
        except (OSError, StudyError):
            now = {}
        if now:
            self.first_seen.setdefault(record, now)
        if self.first_seen.get(record, {}).get(name) != now.get(name):
            raise StudyError(
                f"{self.results / name} has changed since the study was opened, and its values may not fit those "
                "that were read before. Open the study again."
            )

    def description_json(self) -> Json:
        """The part of study.json that says what the study holds at each point."""
        products = {
            name: {"fingerprint": product.fingerprint, "files": product.files}
            for name, product in self.products.items()
        }
        return {
            "format_version": format_version(self.is_general),
            "config": self.config,
            "critical_key": self.critical_key,
            "layouts": {layout_id: layout.to_json() for layout_id, layout in self.layouts.items()},
            "variables": variable_entries(self.variables),
            "code": self.code,
            "descriptions": self.descriptions,
            "requested": [layout.id for layout in self.requested],
            "public_variables": self.public_variables,
            "unstored_variables": self.unstored_variables,
            "axes": {dim: {"long_name": axis.description, "parts": axis.parts} for dim, axis in self.axes.items()},
            "products": products,
        }

    @classmethod
    def from_json(cls, results: Path, content: Json) -> Self:
        """The manifest in a study.json. The keys that have a default here came after pqcore 1.0."""
        layouts = {layout_id: Layout.from_json(layout) for layout_id, layout in content["layouts"].items()}
        j_crit = {method_in(content["critical_key"]): content["j_crit"]} | content.get("j_crit_by_other_methods", {})
        products = {
            name: Product(name, product["fingerprint"], tuple(product["files"]))
            for name, product in content["products"].items()
        }
        return cls(
            results=results,
            config=content["config"],
            points=_points_from_json(content["points"]),
            is_general=content["format_version"] > 1,
            critical_key=content["critical_key"],
            layouts=layouts,
            requested=[layouts[layout_id] for layout_id in content.get("requested", layouts)],
            tables=[Table.from_json(table) for table in content["tables"]],
            variables=variables_from_entries(content["variables"]),
            axes={dim: Axis(axis["long_name"], tuple(axis["parts"])) for dim, axis in content["axes"].items()},
            public_variables=content["public_variables"],
            unstored_variables=content.get("unstored_variables", []),
            products=products,
            code=content.get("code", {}),
            descriptions=content.get("descriptions", {}),
            fingerprint=content["fingerprint"],
            j_crit_by_method={method: _j_crit_from_json(by_size) for method, by_size in j_crit.items()},
        )


def members_json(points: Points, tables: list[Table], fingerprint: str) -> Json:
    """The part of study.json that lists the points and the tables, and the fingerprint of the whole."""
    return {
        "points": _points_to_json(points),
        "tables": [table.to_json() for table in sorted(tables, key=lambda table: table.path)],
        "fingerprint": fingerprint,
    }


def write_manifest(results: Path, planned: Json, j_crit_by_method: Mapping[str, Mapping[int, float]]) -> None:
    """Write study.json from the two parts that the plan has given, and the critical couplings."""
    by_method = {method: _j_crit_to_json(by_size) for method, by_size in j_crit_by_method.items()}
    own = by_method.pop(method_in(planned["critical_key"]), {})
    write_sealed(results / MANIFEST, planned | {"j_crit": own, "j_crit_by_other_methods": by_method})


def read_manifest(results: Path) -> Manifest:
    """The manifest of a results folder."""
    path = results / MANIFEST
    if not path.is_file():
        if (results / "tables").is_dir():
            raise StudyError(f"{path} is missing. Run `pqcore run` to write it again; no table is recomputed.")
        raise InputError(f"{results} holds no study (no {MANIFEST}). Name the results folder of a `pqcore run`.")
    manifest = Manifest.from_json(results, read_sealed(path))
    for record, files in manifest.records().items():
        if not all(INSIDE_RESULTS.fullmatch(name) for name in (record, *files)):
            raise StudyError(f"{path} names a file outside {results}. Move it away, then run `pqcore run`.")
    return manifest


def last_manifest(results: Path) -> Manifest | None:
    """The manifest that the last run has left, if there is a sound one."""
    try:
        return read_manifest(results)
    except (InputError, StudyError):
        return None


def study_title(manifest: Manifest) -> str:
    """What a study is called if its author gives it no title."""
    model = manifest.user_model
    subject = f"the model {model.function}" if model else "the Curie-Weiss model"
    return f"Progressive and recycled quenching of {subject}"
