"""examples/tour.ipynb, in a Jupyter kernel of the environment in $PQCORE_BIN.

That environment has no extras, so the kernel's own packages come from the folder $PQCORE_KERNEL.
"""

import json
import os
import re

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from tests.install.test_recipes import BIN, shell
from tests.project import CHECKOUT

pytestmark = pytest.mark.slow

# An interrupt, as the stop button sends it, once a job has started. The kernel must then be able to go on.
INTERRUPTED = """
import os, pathlib, signal, threading, time
import psutil

pathlib.Path("slow.py").write_text("import time\\ndef slow(point):\\n    open('started', 'w')\\n    time.sleep(500)")

def stop():
    while not os.path.exists("started"):
        time.sleep(0.1)
    time.sleep(0.7)  # for the bar to appear
    os.killpg(0, signal.SIGINT)

threading.Thread(target=stop).start()
try:
    pqcore.run(sizes=sizes, observables="slow.py:slow", **sweep)
except KeyboardInterrupt:
    print("Processes left:", psutil.Process().children(recursive=True))
"""


def kernel_of_the_environment(folder):
    spec = {
        "argv": [f"{BIN}/python", "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": "plain",
        "language": "python",
        "env": {"PYTHONPATH": os.environ.get("PQCORE_KERNEL", ""), "IPYTHONDIR": str(folder / "ipython")},
    }
    (folder / "plain").mkdir()
    (folder / "plain/kernel.json").write_text(json.dumps(spec))
    return AsyncKernelManager(kernel_name="plain", kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder)]))


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The code cells with their outputs. The executed notebook is left in the test's folder, to look at."""
    folder = tmp_path_factory.mktemp("tour")
    notebook = nbformat.read(CHECKOUT / "examples/tour.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(INTERRUPTED))
    # On a busy machine, matplotlib would say that it is listing the fonts. It does that once after an install.
    shell(folder, "python -c 'import matplotlib.font_manager'")
    kernel = kernel_of_the_environment(tmp_path_factory.mktemp("kernels"))
    NotebookClient(notebook, km=kernel, timeout=600).execute(cwd=folder, cleanup_kc=True)
    nbformat.write(notebook, folder / "tour.ipynb")
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs_of(cells, part_of_source):
    (cell,) = [cell for cell in cells if part_of_source in cell.source]
    return cell.outputs


def text_of(cells, part_of_source):
    return "".join(each.get("text") or each.data["text/plain"] for each in outputs_of(cells, part_of_source))


def test_it_is_committed_without_outputs():
    notebook = nbformat.read(CHECKOUT / "examples/tour.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)


def test_no_cell_warns(cells):
    assert [each.text for cell in cells for each in cell.outputs if each.get("name") == "stderr"] == []


@pytest.mark.parametrize(("source", "count"), [('plot("sweep")', 1), ("for j in", 2), ("fitted_collapses", 1)])
def test_each_figure_shows_once(cells, source, count):
    assert sum("image/png" in each.get("data", {}) for each in outputs_of(cells, source)) == count


def test_an_extension_shows_one_bar_and_computes_only_the_new_points(cells):
    bar, _, closing = text_of(cells, "sizes = [64").rpartition("\r")
    assert "% |" in bar and "\n" not in bar
    assert "for 50 points" in closing and "checks passed" in closing


def test_it_finds_the_tricritical_point_and_its_exponents(cells):
    found = dict(re.findall(r"^(\w+) +(\S+)$", text_of(cells, "collapse.to_pandas"), re.MULTILINE))
    assert float(found["j_c"]) == pytest.approx(1, abs=5e-4)
    assert [float(found["width_exponent"]), float(found["exponent"])] == pytest.approx([2 / 3, 2 / 3], abs=0.02)
    assert float(text_of(cells, "law = ").split()[1]) == pytest.approx(2 / 3, abs=0.005)
    assert re.match("nan .*no power law", text_of(cells, "final_gap = "))


def test_it_ends_on_the_critical_point_with_its_errors(cells):
    found = re.findall(r"= (\S+) ± (\S+)", text_of(cells, "critical_point"))
    for (value, error), exact in zip(found, [1, 2 / 3, 2 / 3], strict=True):
        assert abs(float(value) - exact) <= float(error) < 0.003


def test_the_stop_button_ends_the_jobs(cells):
    assert "Processes left: []" in text_of(cells, "slow.py")
