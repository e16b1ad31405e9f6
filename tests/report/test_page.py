import re
import zipfile

import netCDF4
import pytest

import pqcore
from pqcore.engine.step import stored_stages
from pqcore.report import page
from pqcore.report.findings import StudyFindings
from pqcore.report.page import images_by_section
from pqcore.report.tables import stages_in_words
from pqcore.steps.registry import REGISTRY
from pqcore.steps.report import every_figure
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex
from tests.project import SMALL, Project

NEED_MORE_SIZES = {"phase_diagram", "against_size"}
NEED_ANOTHER_MODEL = {"against_parameter", "parameter_map", "drift", "rq_distance", "critical_point", "phase_boundary"}
NEED_ANOTHER_MODEL |= {"off_equilibrium", "dissipated_work", "fitted_estimates"}
FIGURES = [each for name, each in every_figure(REGISTRY).items() if name not in NEED_MORE_SIZES | NEED_ANOTHER_MODEL]


def test_the_page_is_whole_and_needs_no_network(full):
    html = (full.results / "report.html").read_text().partition("<script>")[0]
    links = re.findall(r'(?:src|href)="(?!#|data:)(.*?)"', html)
    assert sorted(links) == sorted(f"figures/{figure.name}.pdf" for figure in FIGURES)
    assert html.count("<img") == len(FIGURES)
    assert all(text in html for text in ("checks passed", "5.06", "0.933", "pq_canonical", "thresholds: 1, 4, 30"))
    for figure in FIGURES:
        assert (full.results / f"figures/{figure.name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (full.results / f"figures/{figure.name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf


def test_the_page_has_a_readers_order_and_j_crit_by_size(full):
    html = (full.results / "report.html").read_text()
    marks = [
        'id="findings"',
        'id="explorer"',
        "distribution.pdf",
        "mean_spin.pdf",
        "sweep.pdf",
        'id="fits"',
        "collapse.pdf",
        'id="checks"',
    ]
    places = [html.index(mark if "id=" in mark else f"figures/{mark}") for mark in marks]
    assert places == sorted(places) and len(html.encode()) < 10**7
    assert all(f">{pqcore.critical_coupling(N0):.12f}<" in html for N0 in (9, 20))


def test_figures_that_overfill_the_page_lose_colours_and_then_become_links(observed):
    index = StudyIndex(read_manifest(observed.results))
    whole = sum(path.stat().st_size for path in observed.results.glob("figures/*.png"))
    for room, all_are_shown in ((whole, True), (whole // 8, False)):
        images = [image for section in images_by_section(index, room).values() for image in section]
        assert 0 < sum(len(image.png_in_base64) for image in images) <= room + 4 * len(images)
        assert all(image.png for image in images) == all_are_shown


def test_the_page_follows_a_docstring(observed, tmp_path):
    project = observed.copy_to(tmp_path / "copy")
    code = project.folder / "observables.py"
    code.write_text(code.read_text().replace("The gap of RQ", "The slowest rate"))
    assert project.run() == {"manifest", "report"}
    html = (project.results / "report.html").read_text()
    assert "<figcaption>The slowest rate" in html and "The gap of RQ" not in html


def test_the_page_shows_failures_and_keeps_text_as_text(project):
    checks = project.results / "checks.nc"
    with netCDF4.Dataset(checks, "a") as file:
        file["failures"][0] = 2
    index = StudyIndex(read_manifest(project.results))
    index.manifest.config["stopping"] = {"thresholds": "<script>"}
    page.write_page(StudyFindings.of(index, {}))
    html = (project.results / "report.html").read_text().partition("<footer>")[0]
    assert "Do not use these results" in html and "failed at 2" in html
    assert "&lt;script&gt;" in html and "<script>" not in html


@pytest.mark.parametrize("settings", [{"sizes": 1, "couplings": 0}, {"sizes": 30, "couplings": 100, "stages": [0]}])
def test_a_study_of_one_odd_point_has_a_report(tmp_path, settings):
    project = Project(tmp_path, SMALL | settings | {"report": True})
    assert "Warning" not in project.pqcore("run")
    assert "checks passed" in (project.results / "report.html").read_text()


def test_snakemakes_own_report(full, tmp_path):
    project = full.copy_to(tmp_path / "copy")
    project.snakemake("--report", "report.zip")
    names = zipfile.ZipFile(project.folder / "report.zip").namelist()
    assert {f"{figure.name}.png" for figure in FIGURES} <= {name.rpartition("/")[2] for name in names}


@pytest.mark.parametrize(
    ("stages", "sizes", "words"),
    [
        ("auto", [32, 1024], "every T from 0 to N0"),
        ("auto", [32, 1024, 2048, 4096], "every T for the sizes up to 1,024; above that, 65 stages for each size"),
        ("final", [32, 64], "only the last, T = N0"),
        ((4, 16), [32, 64], "T = 4, 16"),
        ((4, 16, 40), [32, 64], "between 2 and 3 stages, depending on the size"),
        ("auto", [], "none"),
    ],
)
def test_the_page_says_which_stages_are_stored(stages, sizes, words):
    assert stages_in_words({N0: stored_stages(stages, N0) for N0 in sizes}) == words


def test_the_page_of_a_mean_spin(of_model):
    project = of_model("mean_spin")
    page = (project.results / "report.html").read_text().partition("<script>")[0]
    study = project.open()
    assert "is not a martingale" in page and f"is {float(abs(study.drift).max()):.3g}, at N0 = " in page
    assert "distance of PQ from RQ is not known</strong> at any point" in page  # RQ falls apart at stage 3
    assert f"{float(study.rq_distance.max()):.3g}, at N0 = " not in page
    assert "drift.pdf" in page and "rq_distance.pdf" in page
    assert "j_crit" not in page and "as was the paper" not in page
