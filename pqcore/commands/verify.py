"""pqcore verify."""

import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path

from pqcore.engine.checks.tables import CHECKS
from pqcore.errors import InputError, StudyError
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.steps.registry import ALL_VARIABLES, STEPS
from pqcore.store.format.integrity import listing, outdated_problems, require_intact
from pqcore.store.format.manifest import Manifest
from pqcore.store.format.table import Table
from pqcore.store.sharing.restore import unpacked


def _failure(where: object, check: str, place: str, residual: float, tolerance: float) -> str:
    return (
        f"{where} fails the check {check} at {place}: residual {residual:.3g}, tolerance {tolerance:.3g}. "
        "Delete it, then run `pqcore run` to recompute it."
    )


def failed_identities(manifest: Manifest) -> Iterator[str]:
    """Run every check again, on the values that the files hold now."""
    from pqcore.steps.checks.compute import check_unit
    from pqcore.store.reading.table_reader import TableReader

    by_size: dict[int, list[Table]] = defaultdict(list)
    for table in manifest.tables:
        by_size[table.N0] += [table] * (table.step in STEPS)
    for N0, tables in by_size.items():
        layouts, keys = {table.layout: manifest.layouts[table.layout] for table in tables}, set(manifest.points[N0])
        with TableReader(manifest.results, layouts, ALL_VARIABLES, tables, verify=False) as reader:
            for table in tables:
                wanted = sorted(keys.intersection(table.keys), key=reader.coupling)
                for item in table.items if wanted else ():
                    residual, tolerance = check_unit(reader, wanted, layouts[table.layout], item)
                    for row, column in zip(*(residual > tolerance).nonzero(), strict=True):
                        place = f"j = {reader.coupling(wanted[row])!r}"
                        yield _failure(
                            table.path, list(CHECKS)[column], place, residual[row, column], tolerance[row, column]
                        )


def failed_derived_checks(manifest: Manifest, step: str) -> Iterator[str]:
    """Likewise for the file of one derived step."""
    file = manifest.content["products"][step]["files"][0]
    for N0, _, (name, residual, tolerance) in import_module(DERIVED_STEPS[step].checked_by).check(manifest.results):
        if not residual <= tolerance:
            yield _failure(file, name, f"N0 = {N0}", residual, tolerance)


@contextmanager
def verified(path: Path, checksums_only: bool) -> Iterator[Manifest]:
    """The study in a results folder or an archive, once it has passed."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a results folder or an archive.")
    with nullcontext() if path.is_dir() else unpacked(path) as payload:
        manifest = require_intact(payload / "results" if payload else path)
        print(f"{path}: {sum(map(len, manifest.records().values())):,} files match their checksums.", flush=True)
        if checksums_only:
            if caution := manifest.caution():
                print(f"pqcore: warning: {caution}", file=sys.stderr)
        else:
            failures = list(failed_identities(manifest))
            for step in manifest.content["products"]:
                failures += failed_derived_checks(manifest, step) if DERIVED_STEPS[step].checks else []
            if problems := failures or outdated_problems(manifest):
                raise StudyError(listing(problems))
            print(f"{path}: the physical identities hold at all {sum(map(len, manifest.points.values())):,} points.")
        yield manifest


def execute(arguments: Namespace) -> None:
    """Verify a results folder or an archive."""
    with verified(arguments.path, arguments.checksums_only) as manifest:
        if manifest.observables:
            print("Observables are held to their checksums alone: their code is not run.")
