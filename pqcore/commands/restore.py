"""pqcore restore."""

from argparse import Namespace

from pqcore.store.restore import restore_archive


def execute(arguments: Namespace) -> None:
    """Verify and unpack an archive."""
    restore_archive(arguments.archive, arguments.folder)
    print(f"Restored {arguments.folder / 'results'}. To extend it, edit config.yaml there and run `pqcore run`.")
