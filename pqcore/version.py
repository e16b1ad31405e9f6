"""Versions of the package and of the files it writes."""

__version__ = "1.4.0"

# The newest format that this release reads and writes.
FORMAT_VERSION = 2


def format_version(is_general: bool) -> int:
    """The format of a file. What holds only the paper's model stays in format 1, so that earlier releases read it."""
    return 2 if is_general else 1
