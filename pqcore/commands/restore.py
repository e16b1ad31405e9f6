"""pqcore restore."""

from argparse import Namespace

from pqcore.store.format.manifest import read_manifest
from pqcore.store.sharing.restore import restore_archive


def execute(arguments: Namespace) -> None:
    """Verify and unpack an archive."""
    restore_archive(arguments.archive, arguments.folder)
    print(f"Restored {arguments.folder / 'results'}. To extend it, edit config.yaml there and run `pqcore run`.")
    manifest = read_manifest(arguments.folder / "results")
    if manifest.code:
        files = ", ".join(str(arguments.folder / manifest.code_folder / name) for name in manifest.code)
        print(f"The study holds code, which `pqcore run` will execute. Read it first: {files}")
