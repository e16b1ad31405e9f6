"""The page opens with what the study found, and shows each fit with its reason."""

import html
import json
import re

import numpy as np
import pytest
import xarray as xr

import pqcore
from pqcore.report.estimates import MOST_ROWS, rows_to_show
from pqcore.report.findings import StudyFindings
from pqcore.report.page import write_page
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex
from tests.project import SMALL, Project

# Only h = 0 has a transition, and the usual value to show is the middle one.
FIELD = {
    "sizes": [32, 64, 128, 256],
    "couplings": {"start": 0.6, "stop": 1.4, "num": 17},
    "parameters": {"h": [0, 0.02, 0.04]},
    "variables": "scalars",
    "scaling": False,
    "fits": {"power_law": "susceptibility", "crossings": "binder", "collapse": "susceptibility"},
}


@pytest.fixture(scope="module")
def field(finished):
    return finished("findings", FIELD)


def page_of(project):
    return (project.results / "report.html").read_text()


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", markup)).split())


def findings_of(project):
    return words_of(re.search(r'<ul id="findings".*?>(.*?)<nav>', page_of(project), re.DOTALL).group(1))


def rows_of(project):
    return [words_of(row) for row in re.findall(r"<tr>.*?</tr>", page_of(project), re.DOTALL)]


def test_the_page_opens_with_the_fits_that_have_estimates(field):
    at_zero = xr.load_dataset(field.results / "fits.nc").sel(h=0)
    findings = findings_of(field)
    assert findings.startswith("The fits at h = 0 ") and findings.endswith("checks passed.")
    assert f"susceptibility collapses around j = {at_zero.susceptibility_collapse_j_c:.6g}," in findings
    assert f"of the size before at j = {at_zero.binder_crossings[-1]:.6g}." in findings
    data = json.loads(re.search(r'"application/json">(.*?)</script>', page_of(field)).group(1))
    assert data["initial"] == [256, 0, 1.0]


def test_each_value_of_a_parameter_has_its_row_with_its_own_reason(field):
    rows, study = rows_of(field), field.open()
    for h in (0.02, 0.04):
        alone = pqcore.collapse(study.susceptibility.sel(h=h)).j_c.comment
        assert f"susceptibility h = {h} no estimate. {alone}.".lower() in map(str.lower, rows)
    assert any(row.startswith("susceptibility h = 0 1.0") for row in rows)
    assert "binder h = 0.02 No estimate. The curves do not cross." in rows
    assert not any("undefined" in row or "too few points" in row for row in rows)


def test_a_figure_of_fits_finds_its_estimates_unless_it_is_told_where(field):
    study = field.open()
    found, told = study.pq.plot("fitted_collapses"), study.pq.plot("fitted_collapses", h=0.02)
    assert (found.get_suptitle(), len(found.axes)) == ("$h = 0$", 2)
    assert (told.get_suptitle(), len(told.axes)) == ("$h = 0.02$", 1)  # without the empty panel


def test_the_estimates_are_drawn_against_the_parameter(fitted):
    locations = fitted.open().pq.plot("fitted_estimates").axes[0]
    assert [line.get_label() for line in locations.lines] == ["binder: crossing", "susceptibility: collapse"]
    for line in locations.lines:  # the model is Curie-Weiss, shifted in j
        np.testing.assert_allclose(line.get_xydata(), [[0, 1], [0.01, 1.01]], atol=2e-3)


def test_the_page_opens_with_the_critical_points(searched):
    findings = findings_of(searched)
    assert re.search(r"At offset = 0, the critical point is j c = (1\.00|0\.99)", findings)
    assert re.search(r"At offset = 0.25, the critical point is j c = 1\.2[45]", findings)
    assert any(row.startswith("offset = 2 No estimate. The largest size has no peak") for row in rows_of(searched))


def test_the_page_opens_with_the_verdict_on_a_mean_spin(of_model):
    assert findings_of(of_model("mean_spin")).count("The mean spin is not a martingale") == 1


def test_of_very_many_places_those_with_an_estimate_come_first():
    has_an_estimate = np.isin(np.arange(1000), [7, 501, 502])
    rows = rows_to_show(has_an_estimate)
    assert len(rows) == MOST_ROWS and {7, 501, 502} <= set(rows)
    assert rows_to_show(has_an_estimate[:MOST_ROWS]) == list(range(MOST_ROWS))


@pytest.mark.parametrize("kind", ["power_law", "crossings", "collapse", "maxima"])
def test_each_kind_of_fit_has_a_page_on_its_own(full, tmp_path, kind):
    index = StudyIndex(read_manifest(full.copy_to(tmp_path / "copy").results))
    index.manifest.config["fits"] = {kind: index.manifest.config["fits"][kind]}
    write_page(StudyFindings.of(index, {}))
    page = (index.manifest.results / "report.html").read_text()
    assert len(re.findall(r">(Power law|Crossings|Collapse|Maximum) of</th>", page)) == 1


def test_a_figure_with_only_empty_panels_gives_way_to_a_line(tmp_path):
    settings = {"couplings": 1, "variables": "scalars", "fits": {"power_law": "binder"}, "report": True}
    project = Project(tmp_path, SMALL | settings)  # one size has no power law
    project.run()
    assert "fitted_power_laws is left out. The data support no estimate." in words_of(page_of(project))
    assert "<img" not in page_of(project).partition("<footer>")[0]
