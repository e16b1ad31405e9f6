"""Single points, in this process."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from statistics import median

import numpy as np

import pqcore
from benchmarks.measure import GB, python, times_in_turn
from benchmarks.rows import Row, time_ratio
from pqcore.engine.planning.requested import requested_layouts
from pqcore.engine.step import stored_stages
from pqcore.engine.step_input import StepInput
from pqcore.model.chain_choice import chain_of
from pqcore.model.models import EVEN_MODEL
from pqcore.model.points import Point, Points
from pqcore.model.routes import kept_stages
from pqcore.physics.curie_weiss.chances import down_chances, q_rows
from pqcore.physics.unpacking import unpack
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY
from pqcore.store.files.arrays import add_axis, add_variable
from pqcore.store.files.netcdf import file_attributes, writing
from pqcore.store.files.table_writer import TableShape, write_table
from pqcore.store.format.layout import POINT_AXES

J = 1.001


def rows(scratch: Path) -> Iterator[Row]:
    """One row at a time against the triangle."""
    N0 = 262144
    stages = np.array(kept_stages(N0, stored_stages(9, N0)))
    recursion, by_rows, whole = times_in_turn(
        lambda: down_chances(N0, J, stages),
        lambda: q_rows(N0, J, stages),
        lambda: pqcore.solve(N0, J, stages=9),
        turns=5,
    )
    title = f"q at the {len(stages)} rows that 9 stages keep, N0 = 262144: speed-up of rows over the recursion"
    yield time_ratio(title, recursion, by_rows, at_least=100)
    yield time_ratio("`solve(262144, j, stages=9)`: time / one bare recursion", whole, recursion, at_most=0.25)


def writer(scratch: Path) -> Iterator[Row]:
    """The same values, chunks and compression level through netCDF4's own zlib."""
    N0, tables, fresh, repeats = 1024, [], count(), 7
    chain = chain_of(EVEN_MODEL, Point(N0, J, {}), range(N0 + 1), None)
    (layouts,) = requested_layouts(config_class().model_validate({}), [(N0, EVEN_MODEL)], REGISTRY).values()
    for layout in layouts:
        step = REGISTRY.checked_steps[layout.step]
        tables.append((step, layout, step.module("compute").compute(StepInput.of(layout, chain))))

    def ours() -> None:
        for step, layout, values in tables:
            shape = TableShape(Points.of(N0, J), layout.axes, step.axes, step.variables_of(EVEN_MODEL))
            write_table(scratch / f"{next(fresh)}.nc", {}, shape, [values])

    def library() -> None:
        for step, layout, values in tables:
            with writing(scratch / f"{next(fresh)}.library", file_attributes("", "", {})) as file:
                for name, labels in {"N0": [N0], "j": [J], **layout.axes}.items():
                    add_axis(file, name, labels, (POINT_AXES | step.axes)[name])
                for name, each in step.variables_of(EVEN_MODEL).items():
                    dense = unpack(values[name], np.arange(N0 + 1), each.packing, N0) if each.packing else values[name]
                    add_variable(file, name, ("N0", "j", *each.dims), each, POINT_AXES | step.axes)[0, 0] = dense

    fast, slow = times_in_turn(ours, library, turns=repeats)
    point = pqcore.solve(N0, J)
    cells = sum(int(each.count()) for each in point.values()) + np.isfinite(tables[0][2]["q"]).sum()
    sides = f"{1e9 * median(fast) / cells:.0f} and {1e9 * median(slow) / cells:.0f} ns a stored cell"
    title = "Writing the full tables of N0 = 1024: speed-up over netCDF4's zlib"
    yield time_ratio(title, slow, fast, sides=sides, at_least=4)
    yield Row(
        "The same: bytes a stored cell",
        sum(path.stat().st_size for path in scratch.glob("*.nc")) / repeats / cells,
        "",
        at_most=5.6,
    )


def recycling(scratch: Path) -> Iterator[Row]:
    """The largest stages that the optional step is meant for, each in a fresh process."""

    def solve(section: dict[str, object]) -> tuple[float, int]:
        code = f"import pqcore; pqcore.solve(4096, {J}, variables='scalars', recycling={section})"
        run = python(scratch, "-c", code)
        return run.seconds, run.peak_bytes

    seconds, _ = solve({"T": 2048, "blocks": [1, 64, 1024]})
    yield Row("Whole spectra of the blocks 1, 64 and 1024 at T = 2048: seconds", seconds, "", at_most=60)
    seconds, peak = solve({"T": 22, "oldest_first": True, "cycles": 256})
    yield Row("Oldest first at T = 22, 256 cycles: seconds", seconds, "", at_most=60)
    yield Row("The same: peak memory, GB", peak / GB, "", at_most=2)
