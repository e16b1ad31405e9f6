"""What the results of earlier releases lack, worked out from what they have.

Up to pqcore 1.8, no record had `inputs`. The revision of a function was the digest of its file and of the modules that
its import statements named, and the manifest held the text of them all. Data files were not followed. So a run keeps
such a table only if calling the function again gives its values, and then completes its record.

Up to 1.8, `largest_rq_distance` of a mean spin left out each stage at which RQ has several stationary distributions,
and so could be a mere lower bound. The same run finds such tables and computes them again. Until then, a reader gets
NaN wherever the stored stages do not show that none was left out.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePosixPath

from pqcore.common.identity import Json
from pqcore.model.code_digest import code_digest
from pqcore.model.input_files import MODULE, InputFile
from pqcore.model.models import Kind
from pqcore.model.user_functions import MODEL
from pqcore.store.format.inputs import Inputs, InputsByFunction
from pqcore.store.format.layout import Layout
from pqcore.store.format.manifest import LARGEST_DISTANCE, Manifest
from pqcore.store.format.records import TableRecord


def revisions_of(record: TableRecord) -> dict[str, str]:
    """The revision of each function behind a table."""
    model = record.table.model
    revisions = {MODEL: model.code} if model.function else {}
    if record.layout and record.layout.function:
        revisions[record.layout.function] = record.layout.settings["code"]
    return revisions


def is_unconfirmed(record: TableRecord) -> bool:
    """Whether a table comes from a user's function, and its record does not say what that has read."""
    return not record.inputs and bool(revisions_of(record))


def may_hold_lower_bounds(layout: Layout) -> bool:
    """Whether an old table of this layout may."""
    return layout.model.kind is Kind.MEAN_SPIN and not layout.function and LARGEST_DISTANCE in layout.variables


def inputs_of_old_table(record: TableRecord) -> InputsByFunction:
    """All that is known of them. If the function's file imported no module, its digest is the revision."""
    return {name: Inputs(revision=each, source=each, files=()) for name, each in revisions_of(record).items()}


def _modules_beside(own: PurePosixPath, texts: dict[str, str], main_files: Iterable[PurePosixPath]) -> list[InputFile]:
    """The stored files that `own` may have imported, under each name that they could have had."""
    files = []
    for path in texts.keys() - map(str, main_files):
        roots = [root for root in own.parents if PurePosixPath(path).is_relative_to(root)]
        names = tuple(f"{MODULE}:{PurePosixPath(path).relative_to(root)}" for root in roots)
        files.append(InputFile(names, code_digest(texts[path]), is_copied=False))
    return files


def inputs_of_old_manifest(manifest: Manifest) -> InputsByFunction:
    """The inputs of its functions. It does not say which function has imported which module, so each gets them all."""
    revisions = {layout.function: layout.settings["code"] for layout in manifest.requested if layout.function}
    if manifest.user_model:
        revisions[MODEL] = manifest.user_model.code
    own_files = {name: PurePosixPath(*PurePosixPath(path).parts[1:]) for name, path in manifest.function_paths.items()}
    inputs = {}
    for name, own in own_files.items():
        with suppress(KeyError, SyntaxError):
            files = tuple(_modules_beside(own, manifest.code, own_files.values()))
            inputs[name] = Inputs(revision=revisions[name], source=code_digest(manifest.code[str(own)]), files=files)
    return inputs


def written_settings(manifest: Manifest) -> Json:
    """The keys that its author gave. Up to 1.8, only the config with its defaults was stored.

    Of those, the scaling's depend on `critical.between`, so they would be in the way of an override.
    """
    if manifest.written is not None:
        return manifest.written
    has_none = manifest.user_model and not manifest.has_j_crit
    default = False if has_none else {"sizes": [2**power for power in range(5, 31)], "fit_window": [32, 8192]}
    return {key: value for key, value in manifest.config.items() if (key, value) != ("scaling", default)}
