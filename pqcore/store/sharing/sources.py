"""Where an export finds its variables: in the tables, or in one of the files of estimates."""

import difflib
from collections.abc import Sequence

from pqcore.common.errors import InputError
from pqcore.store.files.netcdf import open_file
from pqcore.store.format.manifest import not_stored
from pqcore.store.reading.index import StudyIndex

TABLES = "tables"


def _names_by_source(index: StudyIndex) -> dict[str, list[str]]:
    """The variables of each source that the study has computed."""
    manifest = index.manifest
    names = {TABLES: [*index.public_variables, *(["j_crit"] if manifest.has_j_crit else [])]}
    for source in ("fits", "scaling", "critical"):
        if source in manifest.products and (manifest.results / manifest.products[source].record).exists():
            with open_file(manifest.results / f"{source}.nc") as file:
                labels = {*file.dimensions, *manifest.parameters, "N0"}
                names[source] = [name for name in file.variables if name not in labels]
    return names


def _in_words(sources: Sequence[str]) -> str:
    return " and ".join("the tables" if source == TABLES else f"{source}.nc" for source in sources)


def _sources_of(name: str, held: dict[str, list[str]]) -> list[str]:
    sources = [source for source in held if name in held[source]]
    if not sources:
        known = list(dict.fromkeys(each for names in held.values() for each in names))
        close = difflib.get_close_matches(name, known) or known
        raise InputError(f"there is no variable {name!r} in {_in_words(list(held))}. Choose from: {', '.join(close)}.")
    # These have one meaning. Their sources differ only in the sizes that they have.
    is_one_quantity = name == "j_crit" or sources == ["scaling", "critical"]
    if len(sources) > 1 and not is_one_quantity:
        flags = " or ".join(f"--from {source}" for source in sources)
        raise InputError(f"{_in_words(sources)} each have their own {name}. Say which, with {flags}.")
    return sources


def sources_with(index: StudyIndex, names: Sequence[str], chosen: str | None) -> list[str]:
    """The sources that have all `names`. What a name means never depends on the others.

    Unless a source is `chosen`, the name of one of our own variables means the tables, though scaling.nc repeats some.
    """
    manifest = index.manifest
    ours: set[str] = set()
    if chosen in (None, TABLES):
        if unstored := [name for name in names if name in manifest.unstored_variables]:
            raise InputError(not_stored(unstored[0]))
        ours.update(manifest.public_variables)
    if ours.issuperset(names):
        return [TABLES]
    held = _names_by_source(index)
    if chosen:
        if chosen not in held:
            raise InputError(f"--from {chosen}: the study has not computed a {chosen}.nc. It has {', '.join(held)}.")
        held = {chosen: held[chosen]}
    homes = {name: [TABLES] if name in ours else _sources_of(name, held) for name in names}
    if common := [source for source in held if all(source in each for each in homes.values())]:
        return common
    places = ", ".join(f"{name} in {_in_words(sources[:1])}" for name, sources in homes.items())
    flags = [f", or add --from {source}" for source in held if set(names) <= set(held[source])]
    raise InputError(f"these variables lie apart: {places}. Export them to separate files{''.join(flags)}.")
