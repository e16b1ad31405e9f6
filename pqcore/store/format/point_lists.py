"""Points and their j_crit in a JSON file. Points are keys if they have no parameters, and otherwise packed columns."""

import base64
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import takewhile

import numpy as np
from isal import isal_zlib as zlib

from pqcore.common.identity import Json
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_keys import is_critical, stand_in
from pqcore.model.points import Column, Place, Points


@lru_cache(maxsize=2**16)  # a million large points make thousands of tables in each step
def _as_texts(couplings: bytes) -> tuple[str, ...]:
    """Digits are slow to find, and the tables of all steps and sizes mostly have the same couplings."""
    return tuple(map(repr, np.frombuffer(couplings).tolist()))


def as_keys(line: Points) -> list[str]:
    """The couplings of one line, as formats 1 and 2 list them: the critical keys, and then the numbers."""
    return [*line.critical_keys, *_as_texts(line["j"][line.is_typed].tobytes())]


def from_keys(N0: int, keys: Sequence[str], parameters: Place) -> Points:
    """The line that has these keys, of which the critical ones come first."""
    critical = list(takewhile(is_critical, keys))
    couplings = np.unique([*map(stand_in, critical), *map(float, keys[len(critical) :])])
    constant = {dim: np.full(len(couplings), label) for dim, label in {"N0": N0, **parameters}.items()}
    return Points(constant | {"j": couplings}, critical)


def _packed_column(column: Column) -> str:
    return base64.b64encode(zlib.compress(column.astype("<f8").tobytes())).decode()


def as_packed(points: Points) -> Json:
    """Any points, as format 3 lists them."""
    columns = [[dim, _packed_column(column)] for dim, column in points.columns.items()]
    return {"columns": columns, "critical": {key: stand_in(key) for key in points.critical_keys}}


def from_packed(content: Json) -> Points:
    """The points that as_packed was given."""
    columns = {dim: np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8") for dim, text in content["columns"]}
    return Points(columns | {"N0": columns["N0"].astype(np.int64)}, content["critical"])


def as_listed(points: Points) -> Json | list[str]:
    """Some points of one table, in the format of its record."""
    return as_packed(points) if points.parameters else as_keys(points)


def couplings_to_json(j_crit: CriticalCouplings) -> Json:
    """By size, it is a number or null for each. By line, it is packed points that have j_crit as their j."""
    if not j_crit.is_by_size:
        return as_packed(Points(j_crit.lines.columns | {"j": j_crit.values}))
    by_size = zip(j_crit.lines["N0"].tolist(), j_crit.values.tolist(), strict=True)
    return {str(N0): None if math.isnan(j) else j for N0, j in by_size}


def couplings_from_json(content: Json) -> CriticalCouplings:
    """The values that couplings_to_json was given."""
    if "columns" in content:
        points = from_packed(content)
        return CriticalCouplings(points.at_coupling(0.0), points["j"], is_by_size=False)
    return CriticalCouplings.of_sizes({int(N0): math.nan if j is None else j for N0, j in content.items()})


def critical_to_json(critical: Mapping[str, CriticalCouplings]) -> Json:
    """The j_crit of one table, by key. A table has one size, so a value by size is a plain number."""
    return {key: each.values.item() if each.is_by_size else couplings_to_json(each) for key, each in critical.items()}


def critical_from_json(N0: int, content: Json) -> dict[str, CriticalCouplings]:
    """The values that critical_to_json was given."""
    return {
        key: couplings_from_json(each if isinstance(each, dict) else {str(N0): each}) for key, each in content.items()
    }
