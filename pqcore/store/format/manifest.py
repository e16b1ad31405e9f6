"""study.json: the current study's points, and the tables and products that make it up.

It describes itself, so opening results needs neither their config nor the steps that wrote them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pqcore.common import caps
from pqcore.common.errors import InputError, StudyError
from pqcore.common.identity import Json
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import is_searched, method_in
from pqcore.model.models import LARGEST_DISTANCE, Model
from pqcore.model.points import Column, Columns, Place, Points
from pqcore.store.format.inputs import InputsByFunction, inputs_from_json
from pqcore.store.format.layout import Axis, Layout, Variable, user_model_of, variable_entries, variables_from_entries
from pqcore.store.format.point_lists import (
    as_packed,
    couplings_from_json,
    couplings_to_json,
    from_packed,
)
from pqcore.store.format.records import (
    INSIDE_RESULTS,
    RUN_AGAIN,
    Checksums,
    Record,
    product_record_path,
    read_sealed,
    write_sealed,
)
from pqcore.store.format.table import Table, point_lists_in

MANIFEST = "study.json"
# The same without the values of j_crit, from the start of a run until those are known. A search for them may be long.
PLANNED = "study.planned.json"
EARLIER = "earlier"  # see earlier_studies.py


def not_stored(variable: str) -> str:
    """The message for a variable that the study's `variables` leave out."""
    if variable == "onset":
        return (
            f"onset was not stored: above N0 = {caps.MAX_ONSET_SIZE:,}, the scalars of an energy leave it out. "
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


@dataclass(kw_only=True)
class Manifest:
    """The study that the last run in `results` was asked for."""

    results: Path
    config: Json  # as config.yaml would have it, with the defaults filled in
    points: Points  # with a placeholder for each critical coupling
    is_general: bool  # whether it has a model of the user's, a parameter, a negative j or `critical.between`
    critical_id: str  # the id of j_crit by the config's own method
    layouts: dict[str, Layout]  # by id: those that the study asks for, and those of the tables that serve them
    requested: list[Layout]  # those that it asks for. A table may have more variables or stages
    tables: list[Table]  # every table in use. One may also hold points that the study has dropped
    variables: dict[str, Variable]
    axes: dict[str, Axis]  # the dimensions after N0 and j
    public_variables: list[str]  # those that open_study shows
    unstored_variables: list[str]  # those that the config's `variables` leave out
    products: Mapping[str, Product]
    code: dict[str, str]  # the text of the files that have the user's functions, by path
    descriptions: dict[str, str]  # the docstring of each of the user's functions
    # A plan does not know these yet.
    fingerprint: str = ""
    written: Json = field(default_factory=dict)  # as in Study
    inputs: InputsByFunction = field(default_factory=dict)  # as far as they were known before the first job
    unconfirmed_inputs: InputsByFunction = field(default_factory=dict)  # in their place, if only `code` shows them
    may_hold_lower_bounds: bool = False  # as TableRecord has it
    j_crit_by_method: dict[str, CriticalCouplings] = field(default_factory=dict)
    # Under `critical.between`, the three below are kept apart from the points, layouts and tables above.
    searches: "Manifest | None" = None  # the points and tables of the searches, as a study of their own
    points_without_j_crit: Points | None = None  # they were to lie at j_crit, and are left out
    empty_tables: list[Table] = field(default_factory=list)  # those that were planned for such points alone
    is_earlier: bool = False  # a finished study that a later run has displaced
    # For a reader that holds no lock on the results: the checksums that each record had when it first looked.
    first_seen: dict[str, Checksums] | None = None
    is_failed: NDArray[np.bool_] | None = None  # for that reader, at each point. None if no check has failed at all
    verified: set[tuple[str, int]] = field(default_factory=set)  # the files that it has tested, each with its time

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of their dimensions."""
        return self.points.parameters

    @property
    def sizes(self) -> list[int]:
        """The ascending N0."""
        return self.points.sizes

    @property
    def user_model(self) -> Model | None:
        """The user's model. None for Curie-Weiss."""
        return user_model_of(self.requested)

    @property
    def has_j_crit(self) -> bool:
        """Whether it has a critical coupling: that of Curie-Weiss, or one from a search."""
        return self.user_model is None or is_searched(self.critical_id)

    @property
    def every_table(self) -> list[Table]:
        """The tables of its points, and the others that a finished study has."""
        return [*self.tables, *self.empty_tables, *(self.searches.tables if self.searches else ())]

    @property
    def parts(self) -> list["Manifest"]:
        """The study, and its searches if it has any. Each has its own points, tables and checks."""
        return [self, self.searches] if self.searches else [self]

    @property
    def points_asked_for(self) -> Points:
        """Its points, and those that it has had to leave out."""
        return self.points.joined(self.points_without_j_crit) if self.points_without_j_crit else self.points

    @property
    def critical_method(self) -> str:
        """The config's own method for j_crit."""
        return method_in(self.critical_id)

    @property
    def j_crit(self) -> CriticalCouplings:
        """The critical coupling by the config's own method. It is NaN where there is none."""
        return self.j_crit_by_method[self.critical_method]

    def setting(self, section: str, key: str, default: Any = None) -> Any:
        """One key of a section of its config."""
        return setting_in(self.config, section, key, default)

    def critical_value(self, critical_id: str, points: Columns) -> Column:
        """The value that a critical id of the current study stands for, at each of some points."""
        return self.j_crit_by_method[method_in(critical_id)].at(points)

    def named_couplings(self, place: Place) -> dict[str, float]:
        """The critical couplings that the line at `place` has as points, by method and as "critical"."""
        if not self.has_j_crit:
            return {}
        line = self.points.at(place)
        named = {method_in(id_): self.j_crit_by_method[method_in(id_)].of(place) for id_ in line.critical_ids}
        j_crit = self.j_crit.of(place)
        if self.critical_id in line.critical_ids or j_crit in line["j"]:
            named["critical"] = named[self.critical_method] = j_crit
        return named

    def records(self) -> dict[str, list[str]]:
        """The files of a finished study, by the path of the record that vouches for them."""
        records = {product_record_path("manifest", self.fingerprint): [MANIFEST]}
        for product in self.products.values():
            records[product.record] = list(product.files)
        for table in self.every_table:
            records[table.record] = [table.path]
        return records

    def product_file(self, product: str, name: str) -> Path:
        """The path of a product's file. StudyError if it is that of another study, is not there or cannot be used."""
        path, record = self.results / name, self.products[product].record
        if not (self.results / record).exists() or not path.exists():
            raise StudyError(f"{path} is not computed yet for this study. Run `pqcore run` to compute it.")
        if self.is_failed is not None:
            raise StudyError(f"{path} may rest on values that have failed a check. `pqcore run` says what to do.")
        if (
            self.may_hold_lower_bounds
            and product == "fits"
            and LARGEST_DISTANCE in str([self.config["fits"], self.code])
        ):
            raise StudyError(f"{path} may have fitted lower bounds of {LARGEST_DISTANCE}. Run `pqcore run` once.")
        self.require_sound(record, name)
        return path

    def require_sound(self, record_path: str, name: str) -> None:
        """For a reader: StudyError if the file `name` is damaged, or was made again since the study was opened."""
        if self.first_seen is None:
            return
        path = self.results / name
        if not (self.results / record_path).exists():
            raise StudyError(f"{path} has no record with its checksum: {RUN_AGAIN}, and open the study again.")
        record = Record(self.results, record_path)
        if self.first_seen.setdefault(record_path, record.checksums)[name] != record.checksums[name]:
            raise StudyError(
                f"{path} has changed since the study was opened, and its values may not fit those that were read "
                "before. Open the study again."
            )
        as_it_is = name, path.stat().st_mtime_ns
        if as_it_is not in self.verified and (changed := record.changed_files(read_all=record.touched())):
            raise StudyError(changed[name])
        self.verified.add(as_it_is)

    def description_json(self) -> Json:
        """The part of study.json that says what the study holds at each point."""
        products = {
            name: {"fingerprint": product.fingerprint, "files": product.files}
            for name, product in self.products.items()
        }
        return {
            "is_general": self.is_general,
            "config": self.config,
            "critical_id": self.critical_id,
            "layouts": {layout_id: layout.to_json() for layout_id, layout in self.layouts.items()},
            "variables": variable_entries(self.variables),
            "code": self.code,
            "descriptions": self.descriptions,
            "requested": [layout.id for layout in self.requested],
            "public_variables": self.public_variables,
            "unstored_variables": self.unstored_variables,
            "axes": {dim: {"description": axis.description, "parts": axis.parts} for dim, axis in self.axes.items()},
            "products": products,
        }

    @classmethod
    def from_json(cls, results: Path, content: Json) -> Self:
        """The manifest in a study.json."""
        layouts = {layout_id: Layout.from_json(layout) for layout_id, layout in content["layouts"].items()}
        point_lists = point_lists_in(content)
        products = {
            name: Product(name, product["fingerprint"], tuple(product["files"]))
            for name, product in content["products"].items()
        }
        whole = cls(
            results=results,
            config=content["config"],
            points=from_packed(content["points"]),
            is_general=content["is_general"],
            critical_id=content["critical_id"],
            layouts=layouts,
            requested=[layouts[layout_id] for layout_id in content["requested"]],
            tables=[Table.from_json(table, point_lists) for table in content["tables"]],
            variables=variables_from_entries(content["variables"]),
            axes={dim: Axis(axis["description"], tuple(axis["parts"])) for dim, axis in content["axes"].items()},
            public_variables=content["public_variables"],
            unstored_variables=content["unstored_variables"],
            products=products,
            code=content["code"],
            descriptions=content["descriptions"],
            fingerprint=content["fingerprint"],
            written=content["written"],
            inputs=inputs_from_json(content["inputs"]),
            unconfirmed_inputs=inputs_from_json(content.get("unconfirmed_inputs", {})),
            may_hold_lower_bounds=content.get("may_hold_lower_bounds", False),
            j_crit_by_method={method: couplings_from_json(each) for method, each in content["j_crit"].items()},
        )
        if "searches" not in content:
            return whole
        searches = replace(whole._part(is_search=True), points=from_packed(content["searches"]))
        study = whole._part(is_search=False)
        return replace(study._where_j_crit_exists() if content["j_crit"] else study, searches=searches)

    def _part(self, *, is_search: bool) -> Self:
        """With the layouts and tables of the searches alone, or with all others."""

        def is_kept(each: Layout | Table) -> bool:
            return (each.model.between is not None) == is_search

        return replace(
            self,
            layouts={layout.id: layout for layout in filter(is_kept, self.layouts.values())},
            requested=list(filter(is_kept, self.requested)),
            tables=list(filter(is_kept, self.tables)),
        )

    def _where_j_crit_exists(self) -> Self:
        """Without the points that were to lie at j_crit, on lines where the search has found no peak."""
        has_none = np.isnan(self.points.columns_with_values(self.critical_value)["j"])
        if not has_none.any():
            return self
        points = self.points.take(~has_none)
        is_empty = {table: not len(points.positions_of(table.points)) for table in self.tables}
        return replace(
            self,
            points=points,
            points_without_j_crit=self.points.take(has_none),
            requested=[layout for layout in self.requested if layout.N0 in points.sizes],
            tables=[table for table in self.tables if not is_empty[table]],
            empty_tables=[table for table in self.tables if is_empty[table]],
        )


def members_json(points: Points, searches: Points | None, tables: list[Table], fingerprint: str) -> Json:
    """The part of study.json that lists the points and the tables, and the fingerprint of the whole."""
    point_lists: Json = {}
    members: Json = {
        "points": as_packed(points),
        "tables": [table.to_json(point_lists) for table in sorted(tables, key=lambda table: table.path)],
        "point_lists": point_lists,
        "j_crit": {},  # until write_manifest has it
        "fingerprint": fingerprint,
    }
    if searches:
        members["searches"] = as_packed(searches)
    return members


def write_manifest(results: Path, planned: Json, j_crit_by_method: Mapping[str, CriticalCouplings]) -> None:
    """Write study.json from the two parts that the plan has given, and the critical couplings."""
    by_method = {method: couplings_to_json(each) for method, each in j_crit_by_method.items()}
    by_method.setdefault(method_in(planned["critical_id"]), {})  # a model of the user's may have none
    write_sealed(results / MANIFEST, planned | {"j_crit": by_method})
    (results / PLANNED).unlink(missing_ok=True)


def read_manifest(results: Path, file: str = MANIFEST) -> Manifest:
    """The manifest of a results folder."""
    path = results / file
    if not path.is_file():
        if (results / "tables").is_dir() or (results / PLANNED).exists():
            raise StudyError(f"{path} is missing. Run `pqcore run` to write it again; no table is recomputed.")
        raise InputError(f"{results} holds no study (no {MANIFEST}). Name the results folder of a `pqcore run`.")
    manifest = Manifest.from_json(results, read_sealed(path))
    manifest.is_earlier = file.startswith(EARLIER)
    for record, files in manifest.records().items():
        if not all(INSIDE_RESULTS.fullmatch(name) for name in (record, *files)):
            raise StudyError(f"{path} names a file outside {results}. Move it away, then run `pqcore run`.")
    return manifest


def last_manifest(results: Path) -> Manifest | None:
    """The manifest that the last run has left, if there is a sound one."""
    try:
        return read_manifest(results, PLANNED if (results / PLANNED).exists() else MANIFEST)
    except (InputError, StudyError):
        return None


def study_title(manifest: Manifest) -> str:
    """What a study is called if its author gives it no title."""
    model = manifest.user_model
    subject = f"the model {model.function}" if model else "the Curie-Weiss model"
    return f"Progressive and recycled quenching of {subject}"
