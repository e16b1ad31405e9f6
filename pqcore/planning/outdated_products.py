"""Which derived files are current: those with today's fingerprint, made from the files that the study has now."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from pqcore.engine.derived_step import Outline
from pqcore.steps.derived_registry import DERIVED_STEPS
from pqcore.store.format.records import Record, table_record_path


@dataclass
class ProductState:
    """The records of the derived files, sorted by what a run does about them."""

    stale: set[str] = field(default_factory=set)  # the names of the products to make
    current: list[Record] = field(default_factory=list)
    outdated: list[Record] = field(default_factory=list)  # their files may hold values that are no longer the study's
    switched_off: list[Record] = field(default_factory=list)  # of steps that the config does not have


class Sources:
    """What each derived step of a study is made from."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline

    @cached_property
    def _table_records(self) -> dict[str, list[str]]:
        by_step = defaultdict(list)
        for table in self._outline.tables:
            by_step[table.step].append(table_record_path(table.path))
        return by_step

    def steps(self, name: str) -> list[str]:
        """The steps that `name` is made from, without the derived ones that come after it."""
        order = list(DERIVED_STEPS)
        later = order[order.index(name) :]
        return [step for step in DERIVED_STEPS[name].sources if step not in later]

    def records(self, name: str) -> list[str]:
        """The paths of the records of all their files."""
        paths = []
        for step in self.steps(name):
            if step in self._outline.products:
                paths.append(self._outline.products[step].record)
            else:
                paths += self._table_records[step]
        return paths

    def with_all_that_follows(self, names: set[str]) -> set[str]:
        """`names`, and every derived step that is made from one of them."""
        found = set(names)
        for name in self._outline.products:
            if found.intersection(self.steps(name)):
                found.add(name)
        return found


def _is_current(record: Record, sources: list[str], sound: dict[str, Record]) -> bool:
    """`sound` has the records of the files that this run will leave as they are, by path."""
    if not record.knows_its_sources or not all(path in sound for path in sources):
        return False
    expected: dict[str, str] = {}
    for path in sources:
        expected |= sound[path].checksums
    return record.made_from == expected and all((record.results / name).exists() for name in record.files)


def product_state(outline: Outline, tables_in_use: list[Record], records: list[Record]) -> ProductState:
    """Sort the `records` of the derived files. Whatever is made from a file that is still to be made is stale."""
    state, sources = ProductState(), Sources(outline)
    sound = {record.path: record for record in tables_in_use}
    unsorted = {record.path: record for record in records}
    for name, product in outline.products.items():
        record = unsorted.get(product.record)
        if record and _is_current(record, sources.records(name), sound):
            sound[record.path] = unsorted.pop(record.path)
            state.current.append(record)
        else:
            state.stale.add(name)
    for record in unsorted.values():
        if record.product_name in outline.products:
            state.outdated.append(record)
        else:
            state.switched_off.append(record)

    # A report or a scaling that was switched off stays until the data change. Then all of it goes.
    checksums: dict[str, str] = {}
    for record in (*sound.values(), *state.switched_off):
        checksums |= record.checksums
    if not all(each.knows_its_sources and each.made_from.items() <= checksums.items() for each in state.switched_off):
        state.outdated += state.switched_off
    return state
