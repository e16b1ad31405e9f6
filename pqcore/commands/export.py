"""pqcore export."""

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from pqcore.commands.arguments import require_new_file
from pqcore.config.numbers import whole
from pqcore.config.sections import is_word
from pqcore.config.values import coupling_or_name
from pqcore.errors import InputError
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.selection import select
from pqcore.store.sharing.export import export_csv, export_netcdf


def _parsed(flag: str, values: list[str] | None, parse: Callable[[str], Any]) -> list[Any] | None:
    try:
        return values and [parse(value) for value in values]
    except ValueError as error:
        raise InputError(f"--{flag}: {str(error).partition('. Write')[0]}. Separate numbers with spaces.") from None


def execute(arguments: Namespace) -> None:
    """Export a selection in the format that the suffix names."""
    out, suffix = arguments.out, arguments.out.suffix.lower()
    if suffix not in (".nc", ".csv"):
        raise InputError(f"{out} names no format. End it in .nc or .csv.")
    index = StudyIndex(read_manifest(arguments.results))
    require_new_file(out, arguments.results, arguments.force)
    if caution := index.manifest.caution():
        print(f"pqcore: warning: {caution}", file=sys.stderr)
    variables = [name for given in arguments.variables or [] for name in given.replace(",", " ").split()]
    if not variables:
        variables = index.manifest.public_variables
        if suffix == ".csv":
            dims = {name: index.manifest.variables[name].dims for name in variables}
            widest = next(each for each in (("T", "M"), ("T",), ()) if each in dims.values())
            variables = [name for name in variables if dims[name] == widest]
    selection = select(
        index,
        variables,
        _parsed("N0", arguments.N0, lambda value: whole(value, 0, 2**62)),
        _parsed("j", arguments.j, coupling_or_name),
        _parsed("T", arguments.T, lambda value: "final" if is_word(value, "final") else whole(value, 0, 2**62)),
    )
    if suffix == ".nc":
        export_netcdf(selection, out)
    else:
        export_csv(selection, out, with_j_crit="j_crit" in variables)
    print(f"Wrote {out}: {', '.join(variables)} at {sum(map(len, selection.couplings.values())):,} points.")
