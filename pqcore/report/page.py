"""report.html: one file that needs no network, with the figures small enough to fit in it."""

import base64
import io
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2
import PIL.Image

from pqcore.common.identity import Json
from pqcore.common.versions import __version__
from pqcore.engine.figures import FigureEntry
from pqcore.report.critical_point import limits_table, peaks_table
from pqcore.report.explorer.contents import bokeh_scripts, explorer_contents, own_script
from pqcore.report.findings import StudyFindings
from pqcore.report.fits import fit_tables
from pqcore.report.tables import critical_table, martingale_findings, number, scaling_tables, settings_table
from pqcore.steps.checks.collect import read_check_summary
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import figure_groups, observable_figure
from pqcore.store.disk import write_text
from pqcore.store.format.manifest import read_manifest, study_title
from pqcore.store.format.records import Record
from pqcore.store.reading.index import StudyIndex

_COLUMN_PIXELS = 1500

_MOST_BYTES_OF_IMAGES = 3_600_000


@dataclass(frozen=True, kw_only=True)
class Image:
    """One figure on the page."""

    figure: FigureEntry
    section: str
    caption: str
    png: bytes  # empty if the page has no room for it
    is_wide: bool  # as a page, and not as a column
    why_blank: str  # if all its panels are empty, the page has these words in its place

    @property
    def png_in_base64(self) -> str:
        """The picture as the page holds it."""
        return base64.b64encode(self.png).decode()


def _drawn_images(index: StudyIndex) -> list[Image]:
    manifest = index.manifest
    of_observables = [observable_figure(name, index) for name in index.observations.results]
    images = []
    for group in figure_groups(REGISTRY):
        if group.name not in manifest.products:
            continue
        drawn = Record(manifest.results, manifest.products[group.name].record).files
        for figure in group.figures + of_observables:
            if figure.files[0] not in drawn:
                continue
            png = (manifest.results / figure.files[0]).read_bytes()
            picture = PIL.Image.open(io.BytesIO(png))
            caption = (manifest.is_general and figure.general_caption) or figure.caption
            image = Image(
                figure=figure,
                section=group.section,
                caption=caption,
                png=png,
                is_wide=picture.width > _COLUMN_PIXELS,
                why_blank=picture.info.get("Warning", ""),
            )
            images.append(image)
    return images


def _with_fewer_colours(image: Image) -> Image:
    """The same picture in 256 colours, which take about a quarter of the bytes."""
    picture = PIL.Image.open(io.BytesIO(image.png)).convert("RGB")
    smaller = io.BytesIO()
    picture.quantize(256, PIL.Image.Quantize.FASTOCTREE).save(smaller, "png", compress_level=3)
    return replace(image, png=smaller.getvalue())


def _bytes_on_page(images: list[Image]) -> int:
    return sum(len(image.png) for image in images) * 4 // 3


def images_by_section(index: StudyIndex, most_bytes: int) -> dict[str, list[Image]]:
    """The figures that were drawn. To fit in `most_bytes`, the largest lose colours, and then give way to a link."""
    images = _drawn_images(index)
    largest_first = sorted(range(len(images)), key=lambda position: -len(images[position].png))
    for shrink in (_with_fewer_colours, lambda image: replace(image, png=b"")):
        for position in largest_first:
            if _bytes_on_page(images) > most_bytes:
                images[position] = shrink(images[position])
    by_section: dict[str, list[Image]] = {group.section: [] for group in figure_groups(REGISTRY)}
    for image in images:
        by_section[image.section].append(image)
    return by_section


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template("page.html.jinja")


def _values(findings: StudyFindings) -> Json:
    """The values that the templates name."""
    index, fits, initial = findings.index, findings.fits, findings.initial()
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
        "scaling": scaling_tables(manifest) if "scaling_data" in manifest.products else None,
        "between": manifest.setting("critical", "between"),
        "limits": limits_table(manifest, findings.limits) if findings.limits else None,
        "peaks": peaks_table(manifest, initial.line.point(0).parameters) if manifest.searches else None,
        "fits": fit_tables(fits, index.points) if fits else None,
        "along": fits.along if fits else None,
        "found_by_fits": findings.of_fits(),
        "method": manifest.critical_method,
        "fit_window": manifest.setting("scaling", "fit_window"),
        "images": images_by_section(index, _MOST_BYTES_OF_IMAGES),
        "explorer": explorer_contents(initial),
        "bokeh_scripts": bokeh_scripts(),
        "own_script": own_script(),
    }


def write_page(findings: StudyFindings) -> None:
    """Write the page around the figures, which are saved already."""
    write_text(findings.index.manifest.results / "report.html", _template().render(_values(findings)))


def compute(results: Path, settings: Json) -> None:
    """Write report.html."""
    write_page(StudyFindings.of(StudyIndex(read_manifest(results)), settings["shown"]))
