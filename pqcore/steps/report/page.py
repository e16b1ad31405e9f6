"""report.html: one file that needs no network."""

from pathlib import Path

import jinja2

from pqcore.engine.derived_job import run_derived
from pqcore.identity import Json
from pqcore.plotting.view import StudyView
from pqcore.steps.checks.tally import read_check_summary
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report.explorer.contents import Contents, bokeh_scripts, explorer_contents, own_script
from pqcore.steps.report.fit_tables import fit_tables, number
from pqcore.steps.report.images import images_by_section
from pqcore.steps.report.martingale import martingale_findings
from pqcore.steps.report.scaling_tables import critical_table, scaling_tables
from pqcore.steps.report.settings_table import settings_table
from pqcore.store.disk import write_text
from pqcore.store.format.manifest import read_manifest, study_title
from pqcore.store.reading.index import StudyIndex
from pqcore.version import __version__

MOST_BYTES = 9_900_000  # which leaves room for the notes on what the explorer lacks, within 10 MB
_MOST_BYTES_OF_IMAGES = 3_600_000


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template("page.html.jinja")


def _all_but_the_explorer(index: StudyIndex) -> Json:
    """The values that the templates name."""
    manifest = index.manifest
    return {
        "version": __version__,
        "title": study_title(manifest),
        "model": manifest.user_model,
        "parameters": manifest.parameters,
        "settings": settings_table(index),
        "martingale": martingale_findings(index),
        "checks": read_check_summary(manifest.results),
        "critical": critical_table(manifest),
        "scaling": scaling_tables(manifest) if "scaling" in manifest.products else None,
        "fits": fit_tables(manifest) if "fits" in manifest.products else None,
        "method": manifest.critical_method,
        "fit_window": manifest.setting("scaling", "fit_window"),
        "images": images_by_section(index, _MOST_BYTES_OF_IMAGES),
        "bokeh_scripts": bokeh_scripts(),
        "own_script": own_script(),
    }


def write_page(view: StudyView) -> None:
    """Write the page around the figures, which are saved already. The explorer gets the room that they leave."""
    template = _template()
    values = _all_but_the_explorer(view.index)
    room = MOST_BYTES - len(template.render(values, explorer=Contents("", [])).encode())
    opening = view.showcase("binder")  # which every size has
    page = template.render(values, explorer=explorer_contents(opening, room))
    write_text(view.manifest.results / "report.html", page)


def make(results: Path, settings: Json) -> None:
    """Write report.html."""
    write_page(StudyView(StudyIndex(read_manifest(results)), **settings["shown"]))


if __name__ == "__main__":
    run_derived(make, REGISTRY)
