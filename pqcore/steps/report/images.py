"""The figures as the page shows them: with their captions, and small enough to fit in it."""

import base64
import io
from dataclasses import dataclass, replace

import PIL.Image

from pqcore.engine.figure_entry import FigureEntry
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report.catalogue import figure_groups, observable_figure
from pqcore.store.format.records import Record
from pqcore.store.reading.index import StudyIndex

_COLUMN_PIXELS = 1500


@dataclass(frozen=True, kw_only=True)
class Image:
    """One figure on the page."""

    figure: FigureEntry
    section: str
    caption: str
    png: bytes  # empty if the page has no room for it
    is_wide: bool  # as a page, and not as a column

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
            is_wide = PIL.Image.open(io.BytesIO(png)).width > _COLUMN_PIXELS
            caption = (manifest.is_general and figure.general_caption) or figure.caption
            images.append(Image(figure=figure, section=group.section, caption=caption, png=png, is_wide=is_wide))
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
