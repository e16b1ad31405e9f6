"""pqcore verify, archive, restore and merge."""

import shlex
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from pqcore.common.errors import InputError, StudyError
from pqcore.common.phrases import counted, listing, readable_bytes
from pqcore.engine.plan import Plan
from pqcore.engine.planning.planner import make_plan
from pqcore.engine.planning.unused import why_unused
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import method_in
from pqcore.running.closing import notes_on_archive
from pqcore.running.preflight import require_new_file, require_writable
from pqcore.running.requests import plan_from
from pqcore.store.format.completeness import caution_about, outdated_problems, readable_records, require_intact
from pqcore.store.format.earlier_studies import is_earlier_study
from pqcore.store.format.manifest import Manifest, read_manifest
from pqcore.store.format.records import TableRecord
from pqcore.store.lock import locked, require_unlocked
from pqcore.store.reading.observations import Observations
from pqcore.store.reading.table_reader import couplings_by_method
from pqcore.store.sharing.archive import write_archive
from pqcore.store.sharing.merge import merge_tables
from pqcore.store.sharing.restore import restore_archive, unpacked
from pqcore.store.sharing.stored_config import StoredFiles


@contextmanager
def verified(path: Path, checksums_only: bool) -> Iterator[Manifest]:
    """The study in a results folder or an archive, once it has passed."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Name a results folder or an archive.")
    if is_earlier_study(path):
        raise InputError(f"{path} is an earlier study. Bring it back with `pqcore run`, and then name its folder.")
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
            print(f"{path}: the {which} hold at all {len(manifest.points):,} points.")
            if left_out:
                print(f"The model's code is not run, so these checks were left out: {', '.join(left_out)}.")
        yield manifest


def verify(arguments: Namespace) -> None:
    """Verify a results folder or an archive."""
    with verified(arguments.path, arguments.checksums_only) as manifest:
        if Observations(manifest).results:
            print("Observables are held to their checksums alone: their code is not run.")


def archive(arguments: Namespace) -> None:
    """Archive a finished study."""
    if arguments.out.suffix.lower() != ".tar":
        raise InputError(f"{arguments.out} would be a plain tar file, since the tables are compressed. End it in .tar.")
    require_new_file(arguments.out, arguments.results, arguments.force)
    require_unlocked(arguments.results)
    write_archive(arguments.results, arguments.out)
    print(f"Wrote {arguments.out}, {readable_bytes(arguments.out.stat().st_size)}.")
    for note in notes_on_archive(arguments.results, arguments.out):
        print(note)


def restore(arguments: Namespace) -> None:
    """Verify and unpack an archive."""
    restore_archive(arguments.archive, arguments.folder)
    print(f"Restored {arguments.folder / 'results'}. To extend it, edit config.yaml there and run `pqcore run`.")
    manifest = read_manifest(arguments.folder / "results")
    for note in StoredFiles.of_results(manifest).notes(arguments.folder):
        print(note)


def _our_j_crit(plan: Plan) -> dict[str, CriticalCouplings]:
    """The values that our tables or a current critical.nc have, by id."""
    values = dict(plan.recorded_j_crit)
    if "critical" in plan.products and "critical" not in plan.stale:
        by_method = couplings_by_method(plan.results / "critical.nc")
        for critical_id in plan.products["critical"].settings["ids"]:
            in_file = by_method[method_in(critical_id)]
            values[critical_id] = CriticalCouplings.joined([in_file, values.get(critical_id, in_file)])
    return values


def merge(arguments: Namespace) -> None:
    """Verify another study, and take in its tables."""
    plan = plan_from(arguments.config_file, arguments.config)
    other = Path(arguments.other)
    if other.exists() and plan.results.exists() and other.samefile(plan.results):
        raise InputError(f"{other} is this study's own results folder. Name another one, or an archive.")
    require_writable(plan.results, "set `results` to another folder")
    with verified(other, arguments.checksums_only) as manifest, locked(plan.results):
        merged = merge_tables(manifest, plan.results, _our_j_crit(make_plan(plan.study, plan.registry)))
    print(
        f"Took {counted(len(merged.taken), 'table')} into {plan.results}; {len(merged.present):,} were there already."
    )
    if merged.conflicting:
        print(f"Left out {counted(len(merged.conflicting), 'table')} whose j_crit differs in its last digits.")
    for file, tables in merged.of_other_files.items():
        print(f"Left out {counted(len(tables), 'table')} for which {file} differs from the one behind your tables.")
    plan = make_plan(plan.study, plan.registry)
    unused = [TableRecord.of(plan.results, table) for table in set(merged.taken) - set(plan.existing)]
    for (cause, advice), count in Counter(why_unused(record, plan) for record in unused).most_common():
        print(f"{count:,} of them are not used. {cause}. {advice} before any `pqcore prune`.")
    of_config = f" {shlex.quote(str(arguments.config_file))}" if arguments.config_file else ""
    print(f"Run `pqcore run{of_config}` to index them.")
