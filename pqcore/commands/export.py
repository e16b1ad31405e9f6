"""pqcore export."""

import sys
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pqcore.common.errors import InputError
from pqcore.config.numbers import real, whole
from pqcore.config.sections import is_word
from pqcore.config.values import coupling_or_name
from pqcore.running.preflight import require_new_file
from pqcore.store.files.netcdf import Attributes
from pqcore.store.format.layout import Label
from pqcore.store.reading.index import StudyIndex
from pqcore.store.reading.opening import study_to_read
from pqcore.store.reading.selection import Selection, select
from pqcore.store.sharing.export import export_csv, export_netcdf
from pqcore.store.sharing.sources import TABLES, sources_with


def _parsed(flag: str, values: list[str] | None, parse: Callable[[str], Label]) -> list[Label]:
    try:
        return [parse(value) for value in values or []]
    except ValueError as error:
        cause = str(error).partition(". Write")[0]  # the parser's advice is for a config
        raise InputError(f"--{flag}: {cause}. Separate numbers with spaces.") from None


def _size(text: str) -> int:
    return whole(text, 0, 2**62)


def _stage(text: str) -> int | str:
    return "final" if is_word(text, "final") else whole(text, 0, 2**62)


def _parameter_flags(words: list[str], names: Sequence[str]) -> dict[str, list[float]]:
    """The values after each flag such as --h. argparse cannot know the names, and takes -1e-3 for a flag."""
    texts: dict[str, list[str]] = {name: [] for name in names}
    current = None
    for word in words:
        flag, _, value = word.partition("=")
        if flag.startswith("--") and flag[2:] in names:
            current = texts[flag[2:]]
            current += [value] if value else []
        elif current is None or word.startswith("--"):
            flags = ", ".join(f"--{name}" for name in (*names, "N0", "j", "T", "variables", "from"))
            raise InputError(f"unrecognized argument {word}. This study can be selected by {flags}.")
        else:
            current.append(word)
    for name in names:
        if f"--{name}" in words and not texts[name]:
            raise InputError(f"--{name} has no value. Give one or more, separated by spaces.")
    return {name: _parsed(name, values, real) for name, values in texts.items()}


def _default_variables(index: StudyIndex, suffix: str) -> list[str]:
    """All of them for NetCDF. A CSV file has one shape of row, so it gets those over (T, M), or else T, or scalars."""
    if suffix == ".nc":
        return index.public_variables
    by_dims = defaultdict(list)
    for name in index.public_variables:
        by_dims[index.variables[name].dims].append(name)
    return by_dims["T", "M"] or by_dims[("T",)] or by_dims[()]


def _export_estimates(path: Path, variables: list[str], chosen: Mapping[str, Sequence[Label]], out: Path) -> None:
    from pqcore.store.sharing import estimates  # here, since other exports do without xarray

    selected = estimates.select_estimates(path, variables, chosen)
    estimates.export_estimates(selected, out)
    print(f"Wrote {out}: {', '.join(variables)} from {path.name}.")
    if remarks := estimates.remarks_on(selected):
        print(f"pqcore: warning: {path.name} has NaN or doubts:", *remarks, sep="\n  ", file=sys.stderr)


def _export_tables(selection: Selection, variables: list[str], out: Path, attributes: Attributes) -> None:
    with warnings.catch_warnings(record=True, action="default") as raised:
        if out.suffix.lower() == ".nc":
            export_netcdf(selection, out, attributes)
        else:
            export_csv(selection, out, with_j_crit="j_crit" in variables)
    for warning in raised:
        if warning.category is UserWarning:
            print(f"pqcore: warning: {warning.message}", file=sys.stderr)
    print(f"Wrote {out}: {', '.join(variables)} at {len(selection.points):,} points.")


def export(arguments: Namespace) -> None:
    """Export a selection in the format that the suffix names."""
    out = arguments.out
    suffix = out.suffix.lower()
    if suffix not in (".nc", ".csv"):
        raise InputError(f"{out} names no format. End it in .nc or .csv.")
    manifest, caution, of_part = study_to_read(arguments.results, arguments.partial)
    index = StudyIndex(manifest)
    require_new_file(out, manifest.results, arguments.force)
    if caution:
        print(f"pqcore: warning: {caution}", file=sys.stderr)
    named = " ".join(arguments.variables or []).replace(",", " ").split()
    if not named and arguments.source not in (None, TABLES):
        raise InputError(f"--from {arguments.source} needs --variables. For all of them, copy {arguments.source}.nc.")
    variables = named or _default_variables(index, suffix)
    places = _parameter_flags(arguments.further, manifest.parameters) | {"N0": _parsed("N0", arguments.N0, _size)}
    couplings = _parsed("j", arguments.j, coupling_or_name)
    stages = _parsed("T", arguments.T, _stage)

    refusals = []
    for source in sources_with(index, variables, arguments.source if named else TABLES):
        try:
            if source == TABLES:
                selection = select(index, variables, places=places, couplings=couplings, stages=stages)
                _export_tables(selection, variables, out, of_part)
            else:
                path = manifest.product_file(source, f"{source}.nc")
                _export_estimates(path, variables, {**places, "j": couplings, "T": stages}, out)
        except InputError as refusal:  # the next source of j_crit may have the size that this one lacks
            refusals.append(refusal)
        else:
            return
    raise refusals[0]
