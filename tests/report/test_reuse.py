"""A figure's files are kept if, and only if, saving it again would give the same ones."""

import re
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

from pqcore.report.reuse import content_digest, save_or_reuse
from pqcore.store.disk import sha256
from tests.project import SMALL, Project, flip_bit

CHANGES = {
    "a value's last bit": lambda axes: axes.lines[0].set_ydata([1, np.nextafter(2, 3)]),
    "a cell of a map": lambda axes: axes.collections[0].set_array([[1, 2], [3, 5]]),
    "a colour scale": lambda axes: axes.collections[0].set_clim(0, 9),
    "a marker": lambda axes: axes.lines[0].set_marker("o"),
    "a legend": lambda axes: axes.legend(title="6 of 7"),
    "a limit": lambda axes: axes.set_xlim(0, 2**32),
    "a scale": lambda axes: axes.set_yscale("log"),
    "the size": lambda axes: axes.figure.set_size_inches(2, 2),
}


def drawing():
    axes = Figure().subplots()
    axes.plot([1, 2], label="a")
    axes.pcolormesh([[1, 2], [3, 4]])
    axes.legend(title="6 of 6")
    return axes


@pytest.mark.parametrize("change", CHANGES)
def test_any_change_gives_another_digest(change):
    first, twin, changed = drawing(), drawing(), drawing()
    CHANGES[change](changed)
    assert content_digest(first.figure) == content_digest(twin.figure) != content_digest(changed.figure)


def test_a_figure_that_has_no_digest_is_saved(tmp_path):
    axes = drawing()
    axes.xaxis.set_major_formatter(lambda x, _: "x")
    assert save_or_reuse(axes.figure, tmp_path, ["a.png"]) == {}
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def kept_by(project, *arguments):
    project.run(*arguments)
    return set(re.findall(r"^Kept figures/(\w+)\.png$", "".join(project.logs().values()), re.MULTILINE))


def figures_of(project):
    return {path.name: sha256(path) for path in project.results.glob("figures/*")}


def test_one_more_coupling_redraws_just_the_figures_that_show_it(tmp_path):
    project = Project(tmp_path, SMALL | {"variables": ["P", "m_eq", "log_rq_gap"], "report": True})
    assert kept_by(project) == set()
    before = figures_of(project)
    flip_bit(project.results / "figures/mean_spin.pdf")
    project.change(couplings=[*SMALL["couplings"], 1.1])
    kept = kept_by(project)
    after = figures_of(project)
    assert kept == {"distribution", "probability_map"}
    assert {name for name in after if after[name] != before[name]} == {
        f"{name}.{kind}" for name in ("sweep", "relaxation_time") for kind in ("png", "pdf")
    }
    project.pqcore("verify", project.results, "--checksums-only")

    shutil.rmtree(project.results / "figures")
    assert kept_by(project) == set()
    assert figures_of(project) == after
    assert kept_by(project, "--forcerun", "point_figures") == set()
