"""report.html: one file that needs no network."""

import base64
import json
import math
from pathlib import Path
from typing import Any

import jinja2

from pqcore.config.points import is_critical, method_in
from pqcore.engine.figure_entry import FigureEntry
from pqcore.engine.job import run_derived
from pqcore.physics.curie_weiss.critical import METHOD_DESCRIPTIONS, PUBLISHED_C, PUBLISHED_NU
from pqcore.plotting.view import StudyView
from pqcore.steps.checks.tally import read_check_summary
from pqcore.steps.report import NOT_SHOWN_AS_WRITTEN
from pqcore.steps.report.catalogue import GROUPS, every_figure, observable_figure
from pqcore.store.disk import write_text
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import read_manifest
from pqcore.store.format.records import Record, product_record_path
from pqcore.store.reading.index import StudyIndex
from pqcore.units import abridged
from pqcore.version import __version__

_COLUMN_PIXELS = 1500


def _number(value: float, style: str = ".6g") -> str:
    return "undefined" if math.isnan(value) else format(float(value), style)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list):
        return abridged([f"({_setting(each)})" if isinstance(each, dict) else each for each in value])
    return value if isinstance(value, str) else json.dumps(value)


def _parameters(view: StudyView) -> dict[str, str]:
    """Read from the tables where possible, so that the spelling of the config does not matter."""
    index, manifest = view.index, view.index.manifest
    keys, critical = {key for of_size in manifest.points.values() for key in of_size}, view.config["critical"]
    named = [
        "critical" if key == manifest.content["critical_key"] else method_in(key)
        for key in sorted(filter(is_critical, keys))
    ]
    couplings = [*named, abridged(sorted(float(key) for key in keys if not is_critical(key)))]
    counts = sorted({len(layout.axes["T"]) for layout in manifest.requested if "T" in layout.axes}) or [0]
    reference = f" {critical['reference']}" if critical["method"] == "curie" else ""
    return {
        "points": f"{sum(len(index.couplings(N0)) for N0 in manifest.points):,}",
        "sizes": abridged(index.labels["N0"].tolist()),
        "couplings": "; ".join(filter(None, couplings)),
        "stages stored": f"{counts[0]:,}" + (f" to {counts[-1]:,}, by size" if len(counts) > 1 else ""),
        "critical": f"{critical['method']}: {METHOD_DESCRIPTIONS[critical['method']]}{reference}",
    } | {name: _setting(value) for name, value in view.config.items() if name not in NOT_SHOWN_AS_WRITTEN and value}


def _reasons(results: Path) -> dict[str, str]:
    """Why scaling.nc has no value for an estimate, by its name."""
    with open_file(results / "scaling.nc") as file:
        explained = {name: each.comment for name, each in file.variables.items() if "comment" in each.ncattrs()}
    return {name: reason for name, reason in explained.items() if not name.endswith(("omega", "amplitude"))}


def _sections(view: StudyView) -> dict[str, list[tuple[FigureEntry, str, bool]]]:
    """Each figure with its PNG in base64, and whether it is as wide as a page."""
    products, sections = view.index.manifest.content["products"], {}
    known = [
        *(figure for _, figure in every_figure().values()),
        *map(observable_figure, view.index.manifest.observables),
    ]
    for group in filter(products.__contains__, GROUPS):
        files = Record(view.results, product_record_path(group, products[group]["fingerprint"])).files
        images = [
            (figure, (view.results / figure.files[0]).read_bytes()) for figure in known if figure.files[0] in files
        ]
        if images:
            sections[GROUPS[group][0]] = [
                (figure, base64.b64encode(png).decode(), int.from_bytes(png[16:20]) > _COLUMN_PIXELS)
                for figure, png in images
            ]
    return sections


def write_page(view: StudyView) -> None:
    """Write the page around the figures, which are saved already."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["number"] = _number
    template = environment.from_string(Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8"))
    page = template.render(
        version=__version__,
        parameters=_parameters(view),
        checks=read_check_summary(view.results),
        scaling=view.scaling if view.has_scaling else None,
        config=view.config,
        published={"c": PUBLISHED_C, "nu": PUBLISHED_NU},
        sections=_sections(view),
        reasons=_reasons(view.results) if view.has_scaling else {},
    )
    write_text(view.results / "report.html", page)


if __name__ == "__main__":
    run_derived(lambda results, _: write_page(StudyView(StudyIndex(read_manifest(results)))))
