"""The manual's recipes, block by block, with the commands of the environment in $PQCORE_BIN."""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pqcore
from tests import reference
from tests.project import CHECKOUT

pytestmark = pytest.mark.slow

BIN = os.environ.get("PQCORE_BIN", Path(sys.executable).parent)


def shell(folder, commands):
    environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}", "MPLBACKEND": "agg"}
    done = subprocess.run(["bash", "-ec", commands], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder after every recipe, and what the Python blocks printed. They run last, as one notebook."""
    folder, notebook = tmp_path_factory.mktemp("recipes"), ""
    page = (CHECKOUT / "docs/recipes.md").read_text()
    for name, language, block in re.findall(r"(?:Save this as `(\S+)`:\s+)?```(\w+)\n(.*?)```", page, re.DOTALL):
        if name:
            (folder / name).write_text(block)
        elif language == "sh":
            shell(folder, block)
        else:
            notebook += block
    (folder / "notebook.py").write_text(notebook)
    return folder, shell(folder, "python notebook.py").split()


def test_the_recipes_give_figures_and_the_right_numbers(followed):
    folder, printed = followed
    drawn = {"distribution", "map", "binder", "collapse", "diagram", "field", "three_spin", "isotherm", "sobol"}
    drawn |= {"ramp", "kick"}
    assert {path.stem for path in folder.glob("*.png")} == drawn
    P = {M: float(reference.mpmath.exp(reference.log_P(64, 1.2, 32, M))) for M in range(-32, 33, 2)}
    assert float(printed[0]) == pytest.approx(sum(M * M * weight for M, weight in P.items()), rel=1e-12)
    entropy = pd.read_csv(folder / "entropy.csv")
    assert len(entropy) == 36 and (entropy["T"] == entropy.N0).all()
    assert pd.read_csv(folder / "scalars.csv").j.tolist() == [0.9, 1.1]


def test_the_recipe_for_a_paper_gives_its_figure_and_a_table_near_the_exact_values(followed):
    table = pd.read_csv(followed[0] / "table.csv", index_col="N0")
    assert table.loc[1024].tolist() == pytest.approx([1, 1, 0.5], abs=0.07)
    assert abs(table.binder_crossings - 1).dropna().is_monotonic_decreasing
    assert (followed[0] / "paper.pdf").read_bytes().startswith(b"%PDF")


def test_the_recipes_give_a_renyi_entropy_and_the_coupling_that_splits_P(followed):
    renyi, threshold = map(float, followed[1][3:5])
    squares = [reference.mpmath.exp(2 * reference.log_P(64, 1.2, 32, M)) for M in range(-32, 33, 2)]
    assert renyi == pytest.approx(-math.log(sum(squares)), rel=1e-12)
    assert threshold == pytest.approx(32 * math.log(1 + 2 / 64), abs=1e-11)


def test_the_recipes_of_models_give_the_figures_of_direct_sums(followed):
    folder, printed = followed
    exact = [14.549400453928, 7.0975037664709, 0.0, 0.28772868284535]
    assert list(map(float, printed[6:8] + printed[-2:])) == pytest.approx(exact, rel=1e-12, abs=1e-14)
    for example in (CHECKOUT / "examples/models").glob("*.*"):
        assert example.read_text() == (folder / example.name).read_text()
    urn, elephant = [(folder / f"results/{name}/report.html").read_text() for name in ("urn", "elephant")]
    assert "is a martingale</strong>" in urn and "PQ equals RQ</strong>" in urn
    assert "is not a martingale" in elephant and "PQ differs from RQ" in elephant


def test_the_recipes_give_the_transition_its_barrier_and_delta(followed):
    j_c, error, width, height, barrier, barrier_error, delta = map(float, followed[1][8:15])
    assert abs(j_c - 2.0162543581) <= error < 1e-8 and [width, height] == pytest.approx([1, 1], abs=1e-4)
    assert abs(barrier - 0.043686) <= barrier_error < 1e-3
    assert delta == pytest.approx(3, abs=0.04)


def test_the_ramp_dissipates_less_and_orders_more_with_more_updates(followed):
    folder, printed = followed
    ramp = pqcore.open_study(folder / "results/ramp").sel(j_start=0.5, j=1.5, N0=64)
    dissipated = ramp.finite_rate_work - ramp.free_energy_change
    mean_abs_M = (ramp.P_finite_rate.sel(T=64) * abs(ramp.M)).sum("M")
    assert (dissipated.diff("updates") < 0).all() and (mean_abs_M.diff("updates") > 0).all()
    assert float(printed[15]) == pytest.approx(6.40, abs=0.005)
    assert dissipated[-1] == pytest.approx(float(ramp.work - ramp.free_energy_change), rel=1e-3)


def test_the_sweep_of_the_ramp_draws_its_work(followed):
    ramp = pqcore.open_study(followed[0] / "results/ramp")
    (work,) = ramp.pq.plot("against_size").axes[0].lines
    np.testing.assert_array_equal(work.get_ydata(), ramp.work.squeeze())


def test_the_response_to_a_kick_is_what_the_martingale_keeps(followed):
    """The kick at stage 8 changes the chance of one up spin, and the martingale gives the final M after it."""
    M = np.arange(-64, 65, 2)
    plain, kicked = (reference.AnyEnergy(-(M**2) / 128 - h * M) for h in (0, 0.001))

    def final_M(M):
        down, up = plain.chances(9, M)
        return M + (64 - 9) * (up - down)

    mean = 0
    for M in range(-8, 9, 2):
        down, up = kicked.chances(8, M)
        mean += reference.mpmath.exp(plain.log_P(8, M)) * (down * final_M(M - 1) + up * final_M(M + 1))
    assert float(followed[1][16]) == pytest.approx(float(mean) / 0.001, rel=1e-9)


def test_the_sobol_sample_has_the_mean_of_its_boltzmann_weights(followed):
    summary = xr.load_dataset(followed[0] / "sobol/summary.nc")
    assert summary.sizes == {"point": 512}
    m = xr.DataArray(np.linspace(-1, 1, 129), dims="ups")
    energy = -128 * (summary.h * m + summary.j * m**2 / 2 + summary.g3 * m**3 / 3 + summary.g4 * m**4 / 4)
    weights = np.exp(-energy) * xr.DataArray([float(math.comb(128, ups)) for ups in range(129)], dims="ups")
    np.testing.assert_allclose(summary.mean_M, 128 * m.weighted(weights).mean("ups"), atol=1e-10)


def test_the_other_commands_of_the_manual(followed):
    folder = followed[0]
    output = shell(
        folder,
        """
        pqcore init fresh
        pqcore restore study.tar copy
        pqcore export copy/results all.nc --N0 32
        pqcore prune --yes
        pqcore run diagram.yaml --report r.html
        python -c 'import pqcore; print(pqcore.snakefile())'
        """,
    )
    assert all((folder / name).stat().st_size for name in ("fresh/config.schema.json", "all.nc", "r.html"))
    assert (Path(output.splitlines()[-1]).parent / "workflow/profiles/slurm/config.yaml").exists()
