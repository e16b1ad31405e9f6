"""A CSV file of points, as a spreadsheet or a person saves it."""

import csv
import re
from collections import defaultdict
from itertools import chain
from pathlib import Path

from pqcore.config import limits
from pqcore.config.models import Critical
from pqcore.config.numbers import coupling, shown, whole
from pqcore.config.points import NO_CRITICAL_COUPLING, Points, point_keys
from pqcore.config.text import read_text
from pqcore.errors import InputError

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_LINES = 100
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}")
_END = "<end-of-file>"


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for delimiter in _DELIMITERS:
        for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
            cells = next(csv.reader([line[:100_000].lstrip("#")], delimiter=delimiter, skipinitialspace=True), [])
            names = [cell.strip().lower() for cell in cells]
            if "n0" in names and "j" in names:
                if names.count("n0") + names.count("j") > 2:
                    raise InputError(f"{path}, line {number + 1}: a column N0 or j is repeated. Keep one of each.")
                while not names[-1]:
                    names.pop()
                return number, delimiter, names
    raise InputError(f"{path} has no header with the columns N0 and j. Start it with the line 'N0,j'.")


def _size(cell: str) -> int:
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        raise ValueError(f"{shown(cell)} could have a decimal or a thousands separator. Write plain digits.")
    return whole(cell.replace(",", "."), 1, limits.MAX_SIZE)


def _parse_row(cells: list[str], names: list[str], delimiter: str) -> tuple[int, float | None]:
    """N0 and j, or None for the critical coupling."""
    if any(cells[len(names) :]):
        raise ValueError(
            f"{shown(cells)} has more cells than the header. Write decimals with a point, or name the column."
        )
    padded, at_j = cells + [""] * (len(names) + 1), names.index("j")
    size, cell, following = padded[names.index("n0")], padded[at_j], padded[at_j + 1]
    if delimiter == "," and cell.isdigit() and re.fullmatch(r"0\d+", following):
        raise ValueError(f"j: {cell},{following} looks like a decimal comma. Write {cell}.{following}, or {cell}.0.")
    column = "N0"
    try:
        N0 = _size(size)
        column = "j"
        j = None if cell.lower() == "critical" else coupling(cell.replace(",", "."))
    except ValueError as error:
        raise ValueError(f"{column}: {error}") from None
    if j is None and N0 == 1:
        raise ValueError(f"{NO_CRITICAL_COUPLING} Give this row a number for j.")
    return N0, j


def _is_remark(cells: list[str], names: list[str]) -> bool:
    """A comment, an empty row or a repeated header. A spreadsheet's #N/A, or a note that starts with #, is data."""
    if not any(cells) or [cell.lower() for cell in cells[: len(names)]] == names:
        return True
    if names[0] in ("n0", "j"):
        return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])
    return cells[0].startswith("#") and (len(cells) == 1 or not cells[0][1:2].strip())


def read_points(path: Path, critical: Critical) -> Points:
    """The points in the columns N0 and j. Titles, empty rows, comments and other columns are passed over."""
    lines = read_text(path, limits.MAX_POINTS_FILE_BYTES).split("\n")
    header, delimiter, names = _find_header(path, lines)
    if sum(map(bool, lines[header + 1 :])) > limits.MAX_POINTS:
        raise InputError(f"{path} has more rows than the limit of {limits.MAX_POINTS:,} points. Split the study.")
    couplings: dict[int, set[float | None]] = defaultdict(set)
    # A quote that is never closed would swallow the rows below it, and then this last line too.
    body = chain((f"{line}\n" for line in lines[header + 1 :]), [_END])
    rows = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if cells and cells[-1].endswith(_END) and cells != [_END]:
                raise ValueError("the file ends inside a quote. Close it.")
            if cells != [_END] and not _is_remark(cells, names):
                N0, j = _parse_row(cells, names, delimiter)
                couplings[N0].add(j)
    except csv.Error as error:
        raise InputError(f"{path}, line {header + 1 + rows.line_num}: {error}. Check the quotes.") from None
    except ValueError as error:
        raise InputError(f"{path}, line {header + 1 + rows.line_num}: {error}") from None
    if not 1 <= len(couplings) <= limits.MAX_SIZES:
        raise InputError(f"{path} has {len(couplings):,} sizes. List from 1 to {limits.MAX_SIZES:,}.")
    return {
        N0: point_keys({j for j in values if j is not None}, critical if None in values else None)
        for N0, values in sorted(couplings.items())
    }
