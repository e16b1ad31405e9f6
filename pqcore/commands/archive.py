"""pqcore archive."""

from argparse import Namespace

from pqcore.commands.arguments import require_new_file
from pqcore.commands.closing import size_warning
from pqcore.errors import InputError
from pqcore.shipped import CITATION
from pqcore.store.lock import require_unclaimed
from pqcore.store.sharing.archive import write_archive
from pqcore.units import readable_bytes


def execute(arguments: Namespace) -> None:
    """Archive a finished study."""
    if arguments.out.suffix.lower() != ".tar":
        raise InputError(f"{arguments.out} would be a plain tar file, since the tables are compressed. End it in .tar.")
    require_new_file(arguments.out, arguments.results, arguments.force)
    require_unclaimed(arguments.results)
    write_archive(arguments.results, arguments.out, CITATION)
    print(f"Wrote {arguments.out}, {readable_bytes(arguments.out.stat().st_size)}.")
    if warning := size_warning(arguments.out):
        print(warning)
