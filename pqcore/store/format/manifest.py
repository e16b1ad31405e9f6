"""study.json: the current study's points, and the tables and products that make it up.

It describes itself, so opening results needs neither their config nor the steps that wrote them.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pqcore.config.points import critical_keys, is_critical, method_in
from pqcore.errors import InputError, StudyError
from pqcore.store.format.layout import Axis, Layout, Variable, variables_from_entries
from pqcore.store.format.observed import Observations, Observed
from pqcore.store.format.records import INSIDE_RESULTS, Record, product_record_path, read_sealed, table_record_path
from pqcore.store.format.table import Table

MANIFEST = "study.json"
OBSERVABLES = "observables"


def not_stored(variable: str) -> str:
    """The message for a variable that the study's `variables` leave out."""
    return (
        f"{variable} was not stored. Add it to `variables` in the config and run again; the existing tables are kept."
    )


@dataclass
class Manifest:
    """The study that the last run in `results` was asked for."""

    results: Path
    content: dict[str, Any]

    @cached_property
    def points(self) -> dict[int, list[str]]:
        """The keys of each size."""
        return {int(N0): keys for N0, keys in self.content["points"].items()}

    @cached_property
    def j_crit(self) -> dict[int, float]:
        """The critical coupling of each size; NaN for one spin."""
        return {int(N0): math.nan if j is None else j for N0, j in self.content["j_crit"].items()}

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """By id."""
        return {name: Layout.from_json(layout) for name, layout in self.content["layouts"].items()}

    @cached_property
    def _observed(self) -> dict[str, Observed]:
        """By table, for the tables of observables that have a record."""
        observed = {}
        for table in self.tables:
            if table.step == OBSERVABLES and (self.results / (path := table_record_path(table.path))).exists():
                observed[table.name] = Observed.from_json(read_sealed(self.results / path)["returned"])
        return observed

    def layout_of(self, table: Table) -> Layout:
        """The axes and variables that a table has."""
        if table.step != OBSERVABLES:
            return self.layouts[table.layout]
        if table.name in self._observed:
            return self._observed[table.name].layout
        function = self.layouts[table.layout].settings["function"]  # not computed yet, which reading it should say
        of_function = (each.layout for each in self._observed.values() if each.function == function)
        return next(of_function, self.layouts[table.layout])

    @cached_property
    def requested(self) -> list[Layout]:
        """The layouts that the study asks for. A table may have more variables or stages."""
        layouts = [self.layouts[name] for name in self.content.get("requested", self.layouts)]
        observed = {each.layout.id: each.layout for each in self._observed.values()}
        return [*(layout for layout in layouts if layout.step != OBSERVABLES), *observed.values()]

    @cached_property
    def observations(self) -> Observations:
        """What the user's functions have returned. StudyError if their names or labels clash."""
        return Observations(list(self._observed.values()), self.content.get("descriptions", {}))

    @property
    def observables(self) -> dict[str, Variable]:
        """Their results, by name."""
        return self.observations.results

    @property
    def public_variables(self) -> list[str]:
        """Those that open_study has."""
        return [*self.content["public_variables"], *self.observables, *self.observations.coordinates]

    @cached_property
    def tables(self) -> list[Table]:
        """Every table in use. One may also hold points that the study has dropped."""
        return [Table.from_json(table) for table in self.content["tables"]]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """By name."""
        return variables_from_entries(self.content["variables"]) | self.observables | self.observations.coordinates

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The dimensions after N0 and j."""
        return self.observations.axes | {
            name: Axis(axis["long_name"], tuple(axis["parts"])) for name, axis in self.content["axes"].items()
        }

    def coupling(self, N0: int, key: str) -> float:
        """The value that a key of the current study stands for."""
        if not is_critical(key):
            return float(key)
        return (
            self.j_crit[N0]
            if key == self.content["critical_key"]
            else self.content["j_crit_by_other_methods"][method_in(key)][str(N0)]
        )

    def named_couplings(self, N0: int) -> dict[str, float]:
        """The critical couplings that one size has as points, by method and as "critical"."""
        keys = critical_keys(self.points[N0])
        named = {method_in(key): self.coupling(N0, key) for key in keys}
        if self.content["critical_key"] in keys or repr(self.j_crit[N0]) in self.points[N0]:
            named |= dict.fromkeys(("critical", method_in(self.content["critical_key"])), self.j_crit[N0])
        return named

    def couplings(self, N0: int) -> list[float]:
        """The ascending j of one size."""
        return sorted({self.coupling(N0, key) for key in self.points[N0]})

    def caution(self) -> str | None:
        """What a reader should know if the study is unfinished or has failed a check."""
        if missing := sum(not (self.results / table.path).exists() for table in self.tables):
            return (
                f"{missing} tables of {self.results} are not computed yet, and reading them raises an error. "
                "Run `pqcore run` to finish the study."
            )
        verdict = product_record_path("verdict", self.content["products"]["verdict"]["fingerprint"])
        if not (self.results / verdict).exists():
            return f"The checks of {self.results} have not passed. Run `pqcore run` before you use these values."
        if self.outdated_files():
            return f"Files of {self.results} have changed since its checks. Run `pqcore run` before you use its values."
        return None

    def outdated_files(self) -> list[tuple[str, str]]:
        """Each table of checks and derived file whose source has changed since it was made, with that source."""
        records: list[Record] = []
        checksums: dict[str, str] = {}
        for path in self.records():
            with suppress(OSError, StudyError):  # a lost or damaged record is reported where it is needed
                records.append(Record(self.results, path))
                checksums |= records[-1].checksums
        outdated = []
        for record in records:
            if record.path.startswith(("records/", "tables/checks/")):
                changed = [path for path, then in record.made_from.items() if checksums.get(path, then) != then]
                if changed:
                    outdated.append((next(iter(record.files), record.path), changed[0]))
        return outdated

    def records(self) -> dict[str, list[str]]:
        """The files of a finished study, under the record of each."""
        records = {product_record_path("manifest", self.content["fingerprint"]): [MANIFEST]}
        for name, product in self.content["products"].items():
            records[product_record_path(name, product["fingerprint"])] = product["files"]
        return records | {table_record_path(table.path): [table.path] for table in self.tables}


def read_manifest(results: Path) -> Manifest:
    """The manifest of a results folder."""
    path = results / MANIFEST
    if not path.is_file():
        if (results / "tables").is_dir():
            raise StudyError(f"{path} is missing. Run `pqcore run` to write it again; no table is recomputed.")
        raise InputError(f"{results} holds no study (no {MANIFEST}). Name the results folder of a `pqcore run`.")
    manifest = Manifest(results, read_sealed(path))
    for record, files in manifest.records().items():
        if not all(INSIDE_RESULTS.fullmatch(name) for name in (record, *files)):
            raise StudyError(f"{path} names a file outside {results}. Move it away, then run `pqcore run`.")
    return manifest
