"""pqcore verify."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from pqcore.errors import InputError, StudyError
from pqcore.store.format.integrity import caution_about, outdated_problems, readable_records, require_intact
from pqcore.store.format.manifest import Manifest
from pqcore.store.reading.observations import Observations
from pqcore.store.sharing.restore import unpacked
from pqcore.units import listing


@contextmanager
def verified(path: Path, checksums_only: bool) -> Iterator[Manifest]:
    """The study in a results folder or an archive, once it has passed."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a results folder or an archive.")
    with nullcontext() if path.is_dir() else unpacked(path) as payload:
        manifest = require_intact(payload / "results" if payload else path)
        print(f"{path}: {sum(map(len, manifest.records().values())):,} files match their checksums.", flush=True)
        if checksums_only:
            if caution := caution_about(manifest, readable_records(manifest)):
                print(f"pqcore: warning: {caution}", file=sys.stderr)
        else:
            from pqcore.commands.rechecking import failures_in_products, recheck_tables

            failures, left_out = recheck_tables(manifest)
            failures += failures_in_products(manifest)
            if problems := failures or outdated_problems(manifest, readable_records(manifest)):
                raise StudyError(listing(problems))
            which = "identities that need no code" if left_out else "physical identities"
            print(f"{path}: the {which} hold at all {sum(map(len, manifest.points.values())):,} points.")
            if left_out:
                print(f"The model's code is not run, so these checks were left out: {', '.join(left_out)}.")
        yield manifest


def execute(arguments: Namespace) -> None:
    """Verify a results folder or an archive."""
    with verified(arguments.path, arguments.checksums_only) as manifest:
        if Observations(manifest).results:
            print("Observables are held to their checksums alone: their code is not run.")
