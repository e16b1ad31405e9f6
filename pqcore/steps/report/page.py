"""report.html: one file that needs no network."""

import base64
import json
import math
from pathlib import Path
from typing import Any

import jinja2

from pqcore.physics.critical import METHOD_DESCRIPTIONS, PUBLISHED_C, PUBLISHED_NU
from pqcore.plotting.view import StudyView
from pqcore.steps.checks.tally import read_check_summary
from pqcore.steps.figure_entry import FigureEntry
from pqcore.steps.job import run_derived
from pqcore.steps.report.catalogue import GROUPS, every_figure
from pqcore.store.files import write_text
from pqcore.store.netcdf import open_file
from pqcore.version import __version__

_MOST_LISTED = 12


def _number(value: float, style: str = ".6g") -> str:
    return "undefined" if math.isnan(value) else format(float(value), style)


def _abridged(values: list[Any]) -> str:
    if len(values) <= _MOST_LISTED:
        return ", ".join(map(str, values))
    return f"{len(values):,} values from {values[0]} to {values[-1]}"


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list):
        return _abridged([f"({_setting(each)})" if isinstance(each, dict) else each for each in value])
    return value if isinstance(value, str) else json.dumps(value)


def _parameters(view: StudyView) -> dict[str, str]:
    """Read from the tables where possible, so that the spelling of the config does not matter."""
    index, manifest = view.index, view.index.manifest
    keys = {key for of_size in manifest.points.values() for key in of_size}
    critical_key, critical = manifest.content["critical_key"], view.config["critical"]
    couplings = ["critical"] * (critical_key in keys) + [_abridged(sorted(map(float, keys - {critical_key})))]
    counts = sorted({len(layout.axes["T"]) for layout in manifest.layouts.values() if layout.step == "pq"})
    reference = f" {critical['reference']}" if critical["method"] == "curie" else ""
    listed = {"sizes", "couplings", "points", "stages", "critical", "report"}
    return {
        "points": f"{sum(len(index.couplings(N0)) for N0 in manifest.points):,}",
        "sizes": _abridged(index.labels["N0"].tolist()),
        "couplings": "; ".join(filter(None, couplings)),
        "stages stored": f"{counts[0]:,}" + (f" to {counts[-1]:,}, by size" if len(counts) > 1 else ""),
        "critical": f"{critical['method']}: {METHOD_DESCRIPTIONS[critical['method']]}{reference}",
    } | {name: _setting(value) for name, value in view.config.items() if name not in listed and value}


def _reasons(results: Path) -> dict[str, str]:
    """Why scaling.nc has no value for an estimate, by its name."""
    with open_file(results / "scaling.nc") as file:
        explained = {name: each.comment for name, each in file.variables.items() if "comment" in each.ncattrs()}
    return {name: reason for name, reason in explained.items() if not name.endswith(("omega", "amplitude"))}


def _sections(view: StudyView) -> dict[str, list[tuple[FigureEntry, str]]]:
    """Each figure with its PNG in base64."""
    products, sections = view.index.manifest.content["products"], {}
    for group, (section, _) in GROUPS.items():
        drawn = [
            figure
            for _, figure in every_figure().values()
            if figure.files[0] in products.get(group, {}).get("files", ())
        ]
        if drawn:
            sections[section] = [
                (each, base64.b64encode((view.results / each.files[0]).read_bytes()).decode()) for each in drawn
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
    run_derived(lambda results, _: write_page(StudyView(results)))
