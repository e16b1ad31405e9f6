"""Which tables a table reads: those of the steps in its `reads` that share a point with it."""

from collections import defaultdict
from collections.abc import Sequence

from pqcore.config.points import Family
from pqcore.engine.registry import Registry
from pqcore.store.format.table import Table

Keys = tuple[str, ...]


def _overlaps(key_lists: list[Keys]) -> list[list[int]]:
    """For each list of keys, the positions of the lists that share a key with it, its own included."""
    total = sum(len(keys) for keys in key_lists)
    if total == len(set().union(*key_lists)):  # the usual case: no key is in two lists
        return [[position] for position in range(len(key_lists))]
    holders = defaultdict(list)
    for position, keys in enumerate(key_lists):
        for key in keys:
            holders[key].append(position)
    overlaps = []
    for keys in key_lists:
        sharing: set[int] = set()
        for key in keys:
            sharing.update(holders[key])
        overlaps.append(sorted(sharing))
    return overlaps


def sources_of(readers: Sequence[Table], others: Sequence[Table], registry: Registry) -> dict[Table, list[Table]]:
    """The tables that each of `readers` reads, among `others` and the readers themselves."""
    # The steps mostly split a family alike, so tables with the same keys are taken together.
    by_family: dict[Family, dict[Keys, list[Table]]] = {table.family: defaultdict(list) for table in readers}
    for table in (*others, *readers):
        if table.family in by_family:
            by_family[table.family][table.keys].append(table)

    sharing_a_point: dict[Table, list[Table]] = {}
    for by_keys in by_family.values():
        groups = list(by_keys.values())
        for group, positions in zip(groups, _overlaps(list(by_keys)), strict=True):
            neighbours = []
            for position in positions:
                neighbours += groups[position]
            sharing_a_point |= dict.fromkeys(group, neighbours)

    sources = {}
    for reader in readers:
        steps = registry.reads(reader.step)
        sources[reader] = [table for table in sharing_a_point[reader] if table.step in steps]
    return sources
