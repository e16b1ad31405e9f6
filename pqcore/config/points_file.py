"""A CSV file of points, as a spreadsheet, NumPy, pandas or a person saves it."""

import csv
import re
from collections import defaultdict
from itertools import chain
from pathlib import Path

from pqcore.config import limits
from pqcore.config.keys import Critical
from pqcore.config.numbers import shown, whole
from pqcore.config.points import Points, point_keys
from pqcore.config.points_header import Header, find_header
from pqcore.config.text import read_text
from pqcore.config.values import coupling_or_name, require_critical_coupling
from pqcore.errors import InputError

_END = "<end-of-file>"


def _size(cell: str, j_cell: str) -> int:
    # 16.000 beside 1.050 is one format applied to both columns, so its mark is no thousands separator.
    ambiguous = re.fullmatch(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}", cell)
    if ambiguous and not re.fullmatch(rf"\d+[{ambiguous['mark']}]\d{{3,}}", j_cell):
        raise ValueError(f"{shown(cell)} could have a decimal or a thousands separator. Write plain digits.")
    if re.fullmatch(r"0\d+|\d{1,3}( \d{3})+", cell):  # padded or grouped: a cell holds one number
        cell = str(int(cell.replace(" ", "")))
    return whole(cell.replace(",", "."), 1, limits.MAX_SIZE)


def _parse_row(cells: list[str], header: Header, critical: Critical) -> tuple[int, float | str]:
    """The N0 of a row, and its j or the name of its j."""
    if any(cells[len(header.names) :]):
        raise ValueError(
            f"{shown(cells)} has more cells than the header. Write decimals with a point, or name the column."
        )
    at_N0, at_j = header.columns
    padded = cells + [""] * (len(header.names) + 1)  # a short row has empty cells
    size = padded[at_N0]
    cell = padded[at_j]
    following = padded[at_j + 1]
    if header.delimiter == "," and cell.isdigit() and re.fullmatch(r"0\d+", following):
        raise ValueError(f"j: {cell},{following} looks like a decimal comma. Write {cell}.{following}, or {cell}.0.")
    column = "N0"
    try:
        N0 = _size(size, cell)
        column = "j"
        j = coupling_or_name(cell.replace(",", "."))
    except ValueError as error:
        raise ValueError(f"{column}: {error}") from None
    if isinstance(j, str):
        require_critical_coupling(N0, critical.method_of(j), "Give this row a number for j.")
    return N0, j


def read_points(path: Path, critical: Critical) -> Points:
    """The points in the columns N0 and j. Titles, empty rows, comments and other columns are passed over."""
    lines = read_text(path, limits.MAX_POINTS_FILE_BYTES).split("\n")
    header = find_header(path, lines)
    lines = lines[header.first_row :]
    if sum(map(bool, lines)) > limits.MAX_POINTS:
        raise InputError(f"{path} has more rows than the limit of {limits.MAX_POINTS:,} points. Split the study.")
    couplings: dict[int, set[float | str]] = defaultdict(set)
    # A quote that is never closed would swallow the rows below it, and then this last line too.
    body = chain((f"{line}\n" for line in lines), [_END])
    rows = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if cells and cells[-1].endswith(_END) and cells != [_END]:
                raise ValueError("the file ends inside a quote. Close it.")
            if cells != [_END] and not header.is_remark(cells, lines[rows.line_num - 1]):
                N0, j = _parse_row(cells, header, critical)
                couplings[N0].add(j)
    except csv.Error as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}. Check the quotes.") from None
    except ValueError as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}") from None
    if not 1 <= len(couplings) <= limits.MAX_SIZES:
        raise InputError(f"{path} has {len(couplings):,} sizes. List from 1 to {limits.MAX_SIZES:,}.")
    points = {}
    for N0 in sorted(couplings):
        numbers = [j for j in couplings[N0] if isinstance(j, float)]
        names = [j for j in couplings[N0] if isinstance(j, str)]
        points[N0] = point_keys(numbers, names, critical)
    return points
