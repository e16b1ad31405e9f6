"""A stored point whose values a test may change in memory, before the real checks read them."""

import numpy as np

from pqcore.engine.checks.checker import Checker
from pqcore.model.calling import ModelFunction
from pqcore.model.critical_ids import placeholder
from pqcore.steps.registry import REGISTRY
from pqcore.store.format.manifest import read_manifest
from pqcore.store.reading.table_reader import TableReader


class Stored(TableReader):
    def __init__(self, results, N0, key, function=None, **parameters):
        manifest = read_manifest(results)
        j = placeholder(key) if key.startswith("critical") else float(key)
        point = manifest.points.at({"N0": N0, "j": j} | parameters)
        checked = [table for table in manifest.tables if table.step in REGISTRY.checked_steps]
        tables = [table for table in checked if len(point.positions_of(table.points))]
        self.function = function and ModelFunction(lambda: function)
        point = point.with_parameters(tables[0].model.parameters)
        super().__init__(results, point, tables, layouts=manifest.layouts, variables=REGISTRY.variables)
        self._values = {}
        self.units = [(layout, item) for layout in self.layouts.values() for item in layout.items]

    def values(self, name, unit=None):
        """The array that the checks see. By default, of the last layout and item that has the variable."""
        layout, item = unit or [each for each in self.units if name in each[0].variables][-1]
        if (layout.id, item, name) not in self._values:
            self._values[layout.id, item, name] = np.array(super().read(layout, name, [0], item)[0])
        return self._values[layout.id, item, name]

    def read(self, layout, name, positions, item="", stages=None):
        values, dims = self.values(name, (layout, item)), dims_of(layout, name)
        for dim in {"T", "T_q"} & set(dims if stages is not None else ()):
            values = values.take(np.searchsorted(layout.axes[dim], stages), dims.index(dim))
        return values[np.newaxis].copy()

    def find(self, position, name, stages):
        """Nothing is read ahead, since a test changes the values between two calls."""
        found = self.find_all([position], name, stages)
        return None if found is None else found[0]

    def failures(self, *steps, unit=None):
        units = [unit] if unit else [each for each in self.units if not steps or each[0].step in steps]
        checker = Checker(REGISTRY, self, self.function)
        found = [np.vstack(checker.check_unit(*each, range(1))) for each in units]
        return {
            name
            for each in found
            for name, residual, tolerance in zip(checker.checks, *each, strict=True)
            if residual > tolerance
        }


def dims_of(layout, name):
    return [dim for dim in REGISTRY.checked_steps[layout.step].variables[name].dims if dim != layout.item_axis]
