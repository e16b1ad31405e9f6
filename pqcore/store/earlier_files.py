"""Copies of an outdated product's files, which its job takes back if it would write the same content again.

Snakemake deletes a job's outputs before it starts, so the copies wait in .run/, each named by its content's digest.
"""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pqcore.common.identity import digest
from pqcore.store.disk import atomic
from pqcore.store.format.records import ProductRecord, file_entry

_FOLDER = ".run/earlier"


def _copy_of(results: Path, content: str) -> Path:
    return results / _FOLDER / digest(content)  # whatever a record says, this stays inside the folder


def set_aside(results: Path, records: Iterable[ProductRecord]) -> None:
    """Copy each undamaged file whose record has a digest of its content. Copies from earlier runs go."""
    shutil.rmtree(results / _FOLDER, ignore_errors=True)
    for record in records:
        for name in record.contents.keys() & set(record.named_files):
            with suppress(OSError):  # then the file is made afresh
                if file_entry(results / name) == record.files[name]:
                    with atomic(_copy_of(results, record.contents[name])) as copy:
                        shutil.copyfile(results / name, copy)


def take_earlier(results: Path, name: str, content: str) -> bool:
    """Move the copy with this digest of its content to `name`. False if there is none."""
    try:
        _copy_of(results, content).replace(results / name)
    except OSError:
        return False
    return True
