"""A CSV file of points, as a spreadsheet, NumPy, pandas or a person saves it."""

import csv
import re
from collections import defaultdict
from itertools import chain
from pathlib import Path

from pqcore.config import limits
from pqcore.config.keys import Config
from pqcore.config.numbers import shown, whole
from pqcore.config.parameters import parameter_value
from pqcore.config.points import Points, System, point_keys, sizes_of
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


def _number_cell(padded: list[str], column: int, header: Header) -> str:
    """The text of a real number, with a decimal point."""
    cell, following = padded[column : column + 2]
    if header.delimiter == "," and cell.lstrip("-").isdigit() and re.fullmatch(r"0\d+", following):
        raise ValueError(f"{cell},{following} looks like a decimal comma. Write {cell}.{following}, or {cell}.0.")
    return cell.replace(",", ".")


def _parameter_columns(path: Path, header: Header, config: Config) -> dict[str, int]:
    """The position of each parameter that the file gives."""
    columns = {}
    for name, values in config.parameters.items():
        count = header.names.count(name.lower())
        if values and count:
            raise InputError(
                f"parameters: {name} has values both in the config and in a column of {path}. "
                f"To use the column, write `parameters: [{name}]`; otherwise rename it."
            )
        if not values:
            if count != 1:
                raise InputError(f"{path} needs one column {name}, since `parameters` lists it. It has {count}.")
            columns[name] = header.names.index(name.lower())
    return columns


def _parse_row(cells: list[str], header: Header, columns: dict[str, int], config: Config) -> tuple[System, float | str]:
    """The system of a row, and its j or the name of its j. `columns` are those of the parameters."""
    if any(cells[len(header.names) :]):
        raise ValueError(
            f"{shown(cells)} has more cells than the header. Write decimals with a point, or name the column."
        )
    at_N0, at_j = header.columns
    padded = cells + [""] * (len(header.names) + 1)  # a short row has empty cells
    parameters = []
    name = "N0"  # of the column that is being read, for the message
    try:
        N0 = _size(padded[at_N0], padded[at_j])
        name = "j"
        j = coupling_or_name(_number_cell(padded, at_j, header))
        for name, column in columns.items():
            parameters.append((name, parameter_value(_number_cell(padded, column, header))))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if isinstance(j, str):
        if config.model:
            raise ValueError(f"j: {j!r} is a coupling of Curie-Weiss, and the study has another model. Give a number.")
        require_critical_coupling(N0, config.critical.method_of(j), "Give this row a number for j.")
    return System(N0, tuple(parameters)), j


def read_points(path: Path, config: Config) -> Points:
    """The points in the columns N0, j and those that `parameters` lists.

    Titles, empty rows, comments and other columns are passed over.
    """
    lines = read_text(path, limits.MAX_POINTS_FILE_BYTES).split("\n")
    header = find_header(path, lines)
    columns = _parameter_columns(path, header, config)
    lines = lines[header.first_row :]
    if sum(map(bool, lines)) > limits.MAX_POINTS:
        raise InputError(f"{path} has more rows than the limit of {limits.MAX_POINTS:,} points. Split the study.")
    couplings: dict[System, set[float | str]] = defaultdict(set)
    # A quote that is never closed would swallow the rows below it, and then this last line too.
    body = chain((f"{line}\n" for line in lines), [_END])
    rows = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if cells and cells[-1].endswith(_END) and cells != [_END]:
                raise ValueError("the file ends inside a quote. Close it.")
            if cells != [_END] and not header.is_remark(cells, lines[rows.line_num - 1]):
                system, j = _parse_row(cells, header, columns, config)
                couplings[system].add(j)
    except csv.Error as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}. Check the quotes.") from None
    except ValueError as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}") from None
    sizes = len(sizes_of(couplings))
    if not 1 <= sizes <= limits.MAX_SIZES:
        raise InputError(f"{path} has {sizes:,} sizes. List from 1 to {limits.MAX_SIZES:,}.")
    if len(couplings) > limits.MAX_SYSTEMS:
        raise InputError(
            f"{path} has {len(couplings):,} combinations of a size and the parameters, and the limit is "
            f"{limits.MAX_SYSTEMS:,}. Split the study."
        )
    points = {}
    for system in sorted(couplings):
        numbers = [j for j in couplings[system] if isinstance(j, float)]
        names = [j for j in couplings[system] if isinstance(j, str)]
        points[system] = point_keys(numbers, names, config.critical)
    return points
