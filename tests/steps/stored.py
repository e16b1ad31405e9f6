"""A stored point whose values a test may change in memory, before the real checks read them."""

import numpy as np

from pqcore.engine.checks.checker import Checker
from pqcore.model.calling import ModelFunction
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.table_reader import TableReader


class Stored(TableReader):
    def __init__(self, results, N0, key, function=None, **parameters):
        manifest = read_manifest(results)
        layouts = {
            table.layout: manifest.layouts[table.layout]
            for table in manifest.tables
            if table.step in REGISTRY.checked_steps
            and key in table.keys
            and manifest.system_of(table).labels == {"N0": N0} | parameters
        }
        self.function = function and ModelFunction(lambda: function)
        super().__init__(
            results, layouts, REGISTRY.variables, [table for table in manifest.tables if table.layout in layouts]
        )
        self.key, self._values = key, {}
        self.units = [(layout, item) for layout in layouts.values() for item in layout.items]

    def values(self, name, unit=None):
        """The array that the checks see. By default, of the last layout and item that has the variable."""
        layout, item = unit or [each for each in self.units if name in each[0].variables][-1]
        if (layout.id, item, name) not in self._values:
            self._values[layout.id, item, name] = np.array(super().read(layout, name, [self.key], item)[0])
        return self._values[layout.id, item, name]

    def read(self, layout, name, keys, item="", stages=None):
        values, dims = self.values(name, (layout, item)), dims_of(layout, name)
        for dim in {"T", "T_q"} & set(dims if stages is not None else ()):
            values = values.take(np.searchsorted(layout.axes[dim], stages), dims.index(dim))
        return values[np.newaxis].copy()

    def failures(self, *steps, unit=None):
        units = [unit] if unit else [each for each in self.units if not steps or each[0].step in steps]
        checker = Checker(REGISTRY, self, self.function)
        found = [np.vstack(checker.check_unit(*each, [self.key])) for each in units]
        return {
            name
            for each in found
            for name, residual, tolerance in zip(checker.checks, *each, strict=True)
            if residual > tolerance
        }


def dims_of(layout, name):
    return [dim for dim in REGISTRY.checked_steps[layout.step].variables[name].dims if dim != layout.item_axis]
