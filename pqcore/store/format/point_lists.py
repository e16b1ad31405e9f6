"""Points and their j_crit in a JSON file. Each column is compressed, since a study may have millions of points."""

import base64
import math
from collections.abc import Mapping

import numpy as np
from isal import isal_zlib as zlib

from pqcore.common.identity import Json
from pqcore.model.critical_couplings import CriticalCouplings
from pqcore.model.critical_ids import placeholder
from pqcore.model.points import Column, Points


def _packed_column(column: Column) -> str:
    return base64.b64encode(zlib.compress(column.astype("<f8").tobytes())).decode()


def as_packed(points: Points) -> Json:
    """Some points, as text."""
    columns = [[dim, _packed_column(column)] for dim, column in points.columns.items()]
    return {"columns": columns, "critical": {id_: placeholder(id_) for id_ in points.critical_ids}}


def from_packed(content: Json) -> Points:
    """The points that as_packed was given."""
    columns = {dim: np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8") for dim, text in content["columns"]}
    return Points(columns | {"N0": columns["N0"].astype(np.int64)}, content["critical"])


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
    """The j_crit of one table, by id. A table has one size, so a value by size is a plain number."""
    return {id_: each.values.item() if each.is_by_size else couplings_to_json(each) for id_, each in critical.items()}


def critical_from_json(N0: int, content: Json) -> dict[str, CriticalCouplings]:
    """The values that critical_to_json was given."""
    return {
        id_: couplings_from_json(each if isinstance(each, dict) else {str(N0): each}) for id_, each in content.items()
    }
