"""report.html: one file that needs no network."""

import base64
import json
import math
from pathlib import Path
from typing import NamedTuple

import jinja2

from pqcore.config.points import as_typed, distinct_couplings
from pqcore.engine.derived_job import run_derived
from pqcore.engine.figure_entry import FigureEntry
from pqcore.identity import Json
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, PUBLISHED_C, PUBLISHED_NU
from pqcore.steps.checks.tally import read_check_summary
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import NOT_SHOWN_AS_WRITTEN
from pqcore.steps.report.catalogue import figure_groups, observable_figure
from pqcore.steps.report.fit_tables import fit_tables
from pqcore.steps.report.martingale import martingale_findings
from pqcore.store.disk import write_text
from pqcore.store.files.arrays import read_small
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.layout import Labels
from pqcore.store.format.manifest import Manifest, read_manifest, study_title
from pqcore.store.format.records import Record
from pqcore.store.reading.index import StudyIndex
from pqcore.units import abridged, counted
from pqcore.version import __version__

_COLUMN_PIXELS = 1500


def _number(value: float, style: str = ".6g") -> str:
    return "undefined" if math.isnan(value) else format(float(value), style)


def _setting(value: object) -> str:
    """A value of the config, as one short line."""
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list):
        return abridged([f"({_setting(each)})" if isinstance(each, dict) else each for each in value])
    return value if isinstance(value, str) else json.dumps(value)


def _couplings(manifest: Manifest) -> str:
    numbers, critical = distinct_couplings(manifest.points)
    parts = [as_typed(key, manifest.critical_key) for key in critical]
    if numbers:
        parts.append(abridged(numbers))
    return "; ".join(parts)


def _some_stages(by_size: dict[int, Labels]) -> str:
    """In words, the stored stages of sizes that do not store them all."""
    if all(tuple(stages) == (N0,) for N0, stages in by_size.items()):
        return "only the last, T = N0"
    lists = {tuple(stages) for stages in by_size.values()}
    if len(lists) == 1:
        return f"T = {abridged(lists.pop())}"
    counts = sorted({len(stages) for stages in lists})
    if len(counts) == 1:
        return f"{counted(counts[0], 'stage')} for each size"
    return f"between {counts[0]:,} and {counts[-1]:,} stages, depending on the size"


def stages_in_words(by_size: dict[int, Labels]) -> str:
    """Which stages a study stores, given those of each size."""
    if not by_size:
        return "none"
    partial = {N0: stages for N0, stages in by_size.items() if len(stages) <= N0}
    complete = by_size.keys() - partial.keys()
    if not partial:
        return "every T from 0 to N0"
    if complete and max(complete) < min(partial):
        return f"every T for the sizes up to {max(complete):,}; above that, {_some_stages(partial)}"
    return _some_stages(by_size)


def _critical_method(manifest: Manifest) -> str:
    method = manifest.critical_method
    text = f"{method}: {METHOD_DESCRIPTIONS[method]}"
    return f"{text} {manifest.setting('critical', 'reference')}" if method == "curie" else text


def _settings(index: StudyIndex) -> dict[str, str]:
    """The rows of the table under "Study". Most come from the tables, so the spelling of the config does not matter."""
    manifest = index.manifest
    rows = {
        "points": f"{index.point_count:,}",
        "sizes": abridged(index.labels["N0"].tolist()),
        "couplings": _couplings(manifest),
        "stages": stages_in_words({layout.N0: layout.axes["T"] for layout in index.requested if "T" in layout.axes}),
    }
    for name in manifest.parameters:
        rows[f"parameter\N{NO-BREAK SPACE}{name}"] = abridged(index.labels[name].tolist())
    if manifest.has_j_crit:
        rows["critical"] = _critical_method(manifest)
    for name, value in manifest.config.items():
        if value and name not in NOT_SHOWN_AS_WRITTEN:
            rows[name] = _setting(value)
    return rows


def _reasons(results: Path) -> dict[str, str]:
    """Why scaling.nc has no value for an estimate, by its name."""
    with open_file(results / "scaling.nc") as file:
        explained = {name: each.comment for name, each in file.variables.items() if "comment" in each.ncattrs()}
    return {name: reason for name, reason in explained.items() if not name.endswith(("omega", "amplitude"))}


class _Image(NamedTuple):
    figure: FigureEntry
    png_in_base64: str
    is_wide: bool  # as a page, and not as a column


def _image(results: Path, figure: FigureEntry) -> _Image:
    png = (results / figure.files[0]).read_bytes()
    width = int.from_bytes(png[16:20])  # where the header of a PNG has it
    return _Image(figure, base64.b64encode(png).decode(), is_wide=width > _COLUMN_PIXELS)


def _sections(index: StudyIndex) -> dict[str, list[_Image]]:
    """The figures that were drawn, by the title of their section."""
    manifest = index.manifest
    of_observables = [observable_figure(name) for name in index.observations.results]
    sections = {}
    for group in figure_groups(REGISTRY):
        if group.name not in manifest.products:
            continue
        drawn = Record(manifest.results, manifest.products[group.name].record).files
        figures = [figure for figure in group.figures + of_observables if figure.files[0] in drawn]
        if figures:
            sections[group.section] = [_image(manifest.results, figure) for figure in figures]
    return sections


def write_page(index: StudyIndex) -> None:
    """Write the page around the figures, which are saved already."""
    manifest = index.manifest
    results = manifest.results
    has_scaling = "scaling" in manifest.products
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    template = environment.from_string(Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8"))
    page = template.render(
        version=__version__,
        title=study_title(manifest),
        model=manifest.user_model,
        is_general=manifest.is_general,
        parameters=manifest.parameters,
        settings=_settings(index),
        martingale=martingale_findings(index),
        checks=read_check_summary(results),
        scaling=read_small(results / "scaling.nc") if has_scaling else None,
        fits=fit_tables(manifest) if "fits" in manifest.products else None,
        method=manifest.critical_method,
        fit_window=manifest.setting("scaling", "fit_window"),
        published={"c": PUBLISHED_C, "nu": PUBLISHED_NU},
        sections=_sections(index),
        reasons=_reasons(results) if has_scaling else {},
    )
    write_text(results / "report.html", page)


def make(results: Path, settings: Json) -> None:
    """Write report.html."""
    write_page(StudyIndex(read_manifest(results)))


if __name__ == "__main__":
    run_derived(make, REGISTRY)
