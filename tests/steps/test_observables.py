"""The user's own functions as a step."""

import shutil

import numpy as np
import pandas as pd
import pytest

import pqcore
from tests.project import CHECKOUT, Project

MINE = """
import pathlib
pathlib.Path("executed").touch()

def width(point):
    return (point.P * point.M**2).sum("M")
"""
OTHER = """
def gap(point):
    return float(point.rq_gap[-1])
"""


def observed(project, made):
    """The names of the observables that a run computed."""
    texts = [(project.results / name).with_suffix(".json").read_text() for name in made if "tables/observables" in name]
    return {name for name in ("width", "gap") if any(f'"{name}"' in text for text in texts)}


@pytest.fixture
def own(project):
    (project.folder / "mine.py").write_text(MINE)
    (project.folder / "other.py").write_text(OTHER)
    project.change(observables=["mine.py:width", "other.py:gap"])
    return project


def test_the_example_gives_the_known_figures_from_no_stored_table(tmp_path):
    shutil.copytree(CHECKOUT / "examples/observables", tmp_path, dirs_exist_ok=True)
    project = Project(tmp_path)
    project.change(sizes=256, couplings=1.030054796971118, report={"N0": 256, "j": 1.030054796971118})
    project.run()
    point = project.open().pq.point(256, 1.030054796971118)
    values = [point[name].sel(T=16) for name in ("shannon", "predicted_share", "response")] + [point.response.sel(T=0)]
    np.testing.assert_allclose(
        values, [2.5374593755972, 0.66257876717175, 9.2091936904123, 25.587065201543], rtol=1e-12
    )
    assert "P" not in point and not project.tables("meq")
    assert (project.results / "figures/observable_shannon.png").exists()


def test_an_edit_recomputes_that_files_observables_alone(own):
    assert observed(own, own.run()) == {"width", "gap"}
    assert own.open().gap.sel(N0=12, j=1.2).item() == pqcore.solve(12, 1.2).rq_gap[-1].item()
    (own.folder / "mine.py").write_text("# A remark.\n" + MINE)
    assert observed(own, own.run()) == set()
    (own.folder / "mine.py").write_text(MINE.replace("**2", "**4"))
    made = own.run()
    assert observed(own, made) == {"width"} and set(own.points_in(made)) == {"observables"}
    point = own.open().pq.point(12, 1.2, "final")
    assert point.width.item() == pytest.approx(point.mean_M4.item(), rel=1e-13)


def test_the_archive_carries_the_code_and_only_a_run_executes_it(own, command, tmp_path):
    own.run()
    (own.folder / "executed").unlink()
    command("archive", own.results, "study.tar")
    assert "code" in command("restore", "study.tar", "copy")
    command("verify", "study.tar")
    command("export", "copy/results", "width.csv", "--variables", "width", "--T", "final")
    copy = Project(tmp_path / "copy")
    copy.pqcore("status")
    copy.pqcore("merge", own.results)
    assert len(pd.read_csv("width.csv")) == 3 and copy.open().width.load().count() == 39
    assert not list(tmp_path.rglob("executed"))
    copy.change(couplings=[0.8, 1.2, 2.0])
    assert copy.points_in(copy.run())["observables"] == {(12, 2.0)} and list(tmp_path.rglob("executed"))


@pytest.mark.parametrize(
    ("entry", "message"), [("lost.py:width", "lost.py"), ("mine.py:wide", "wide"), ("clash.py:onset", "onset")]
)
def test_a_bad_entry_is_refused_before_any_job(own, command, monkeypatch, entry, message):
    (own.folder / "clash.py").write_text("def onset(point):\n    return 1\n")
    own.change(observables=[entry])
    monkeypatch.chdir(own.folder)
    assert message in command("status", status=2)


def test_an_exception_names_the_point_and_the_line(own):
    (own.folder / "other.py").write_text("def gap(point):\n    return 1 / (float(point.j) - 1.2)\n")
    before = own.tables()
    output = own.pqcore("run", status=1)
    assert "N0 = 12, j = 1.2: ZeroDivisionError" in output and "other.py, line 2: return 1 /" in output
    assert before.items() <= own.tables().items()
