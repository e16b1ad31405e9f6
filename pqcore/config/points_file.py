"""A CSV file of points, as a spreadsheet, NumPy, pandas or a person saves it.

A title may mention N0 and j too, and numpy.savetxt does not make a header's separators match its rows'.
So the first row of numbers decides which line names the columns, and how the rows are cut.
"""

import csv
import re
from array import array
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from pqcore.common import limits
from pqcore.common.errors import InputError
from pqcore.common.phrases import shown
from pqcore.config.keys import Config
from pqcore.config.numbers import real, whole
from pqcore.config.text import read_text
from pqcore.config.values import CRITICAL_METHODS, coupling_or_name, require_critical_coupling
from pqcore.model.critical_keys import critical_key, stand_in
from pqcore.model.points import Points

_DELIMITERS = ";\t|, "
_SEARCHED_LINES = 1000
_COMMENT_MARK = re.compile(r'\s*"?(#+|%+|//|!)')
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}")
_VALUE = re.compile(
    r"[-+]?[.,]?\d([\d.,e+^*_' -]*[\d.])?|critical|curie|curie.fit|susceptibility.peak|published.fit", re.IGNORECASE
)
_RULE = re.compile(r"[\s|:=+-]*--[\s|:=+-]*")

_END = "<end-of-file>"


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without the empty ones at its end."""
    reader = csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True)
    cells = [cell.strip() for cell in next(reader, [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True)
class Header:
    """A line that names N0 and j."""

    line: int
    names: list[str]
    delimiter: str
    mark: str  # what starts the line, if it is a comment
    first_row: int = 0

    @property
    def columns(self) -> tuple[int, int]:
        """The positions of N0 and j."""
        return self.names.index("n0"), self.names.index("j")

    def is_remark(self, cells: list[str], line: str) -> bool:
        """Whether a line is a comment, an empty row or a repeated header.

        A row that starts with a spreadsheet's #N/A, or with a note such as #3, is data.
        """
        if not any(cells):
            return True
        if cells[0][:1].isdigit():
            return False
        if again := _as_header(line, 0):
            has_unnamed_index = not self.names[0]
            if again.names == self.names or (has_unnamed_index and again.names == self.names[1:]):
                return True
            if len(again.names) == len(self.names) and again.columns != self.columns:
                raise ValueError(
                    "this line puts N0 and j in other columns than the header. Reword it, or split the file."
                )
        if not cells[0].startswith(("#", self.mark or "#")):
            return False
        if self.names[0] in ("n0", "j"):
            return not _SPREADSHEET_ERROR.fullmatch(cells[0])
        has_value = any(_VALUE.fullmatch(cells[column]) for column in self.columns if column < len(cells))
        after_mark = cells[0].lstrip(f"#{self.mark}")[:1]
        return not has_value or not after_mark.strip()  # a comment has a space after its mark


def _as_header(line: str, number: int) -> Header | None:
    if "n0" not in line.lower():
        return None
    comment = _COMMENT_MARK.match(line)
    mark = comment[1] if comment else ""
    for delimiter in _DELIMITERS:
        names = _cells(line.replace(mark, "", 1).lower(), delimiter)
        if "n0" in names and "j" in names:
            return Header(number, names, delimiter, mark)
    return None


def _count_values(cells: list[str]) -> int:
    return len([cell for cell in cells if _VALUE.fullmatch(cell)])


def _is_row(line: str) -> bool:
    """Whether a line holds two values or more, which a title or a line of units does not."""
    if _COMMENT_MARK.match(line) and not re.match(r"#[^\s#]", line):
        return False
    return any(_count_values(_cells(line, delimiter)) > 1 for delimiter in _DELIMITERS)


def _fitted(header: Header, text: str, row: str) -> Header | None:
    """`header` with the delimiter that cuts `row` into as many cells as it has names. None if there is none.

    If several do, the one that finds the most values wins. `text` is the header's own line.
    """
    best = None
    most_values = -1
    for delimiter in (header.delimiter, *_DELIMITERS):
        cells = _cells(row, delimiter)
        names = header.names
        # pandas leaves its index unnamed. It starts at 0, or is set off by a space before the header.
        looks_indexed = cells[:1] == ["0"] or (text.startswith(" ") and not row.startswith(" "))
        if looks_indexed and not header.mark and len(cells) == len(names) + 1:
            names = ["", *names]
        if len(cells) == len(names) and _count_values(cells) > most_values:
            best = replace(header, delimiter=delimiter, names=names)
            most_values = _count_values(cells)
        is_own_delimiter = delimiter == header.delimiter and delimiter != " "
        if is_own_delimiter and len(cells) > 1:
            break
    return best


def find_header(path: Path, lines: list[str]) -> Header:
    """Of the lines above the first row that name N0 and j, the last one that fits that row."""
    found: list[Header] = []
    row = ""
    for number, line in enumerate(lines[:_SEARCHED_LINES]):
        if header := _as_header(line, number):
            found.append(header)
        elif found and _is_row(line):
            row = line
            break
    if not found:
        raise InputError(f"{path} has no header with the columns N0 and j. Start it with the line 'N0,j'.")
    fits = [_fitted(each, lines[each.line], row) for each in found]
    fitting = [fit for fit in fits if fit]
    uncommented = [each for each in found if not each.mark]
    candidates = fitting or uncommented or found
    header = candidates[-1]
    rivals = [each for each in candidates if not each.mark and each.columns != header.columns]
    if header.mark and rivals:
        raise InputError(
            f"{path}: line {rivals[-1].line + 1} or line {header.line + 1} could be the header. Reword the other one."
        )
    if header.names.count("n0") + header.names.count("j") > 2:
        raise InputError(f"{path}, line {header.line + 1}: a column N0 or j is repeated. Keep one of each.")
    has_rule = header.line + 1 < len(lines) and _RULE.fullmatch(lines[header.line + 1])
    return replace(header, first_row=header.line + (2 if has_rule else 1))


@lru_cache(limits.MAX_SIZES)  # the rows have few sizes, and an exact reading is slow
def _whole_size(cell: str) -> int:
    return whole(cell.replace(",", "."), 1, limits.MAX_SIZE)


def _size(cell: str, j_cell: str) -> int:
    # 16.000 beside 1.050 is one format applied to both columns, so its mark is no thousands separator.
    ambiguous = re.fullmatch(r"[1-9]\d{0,2}(?P<mark>[.,])\d{3}", cell)
    if ambiguous and not re.fullmatch(rf"\d+[{ambiguous['mark']}]\d{{3,}}", j_cell):
        raise ValueError(f"{shown(cell)} could have a decimal or a thousands separator. Write plain digits.")
    if re.fullmatch(r"0\d+|\d{1,3}( \d{3})+", cell):  # padded or grouped: a cell holds one number
        cell = str(int(cell.replace(" ", "")))
    return _whole_size(cell)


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


def _parse_row(cells: list[str], header: Header, columns: dict[str, int], config: Config) -> list[float]:
    """N0, j and the parameters, which are in `columns`. A critical coupling gets the stand-in of its key."""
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
        for name in columns:
            parameters.append(real(_number_cell(padded, columns[name], header)))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if isinstance(j, str):
        config.require_named_coupling(j, "j")
        require_critical_coupling(N0, config.critical.method_of(j), "Give this row a number for j.")
        j = stand_in(critical_key(config, j))
    return [N0, j, *parameters]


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
    numbers = array("d")  # row after row
    # A quote that is never closed would swallow the rows below it, and then this last line too.
    body = chain((f"{line}\n" for line in lines), [_END])
    rows = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if cells and cells[-1].endswith(_END) and cells != [_END]:
                raise ValueError("the file ends inside a quote. Close it.")
            if cells != [_END] and not header.is_remark(cells, lines[rows.line_num - 1]):
                numbers.extend(_parse_row(cells, header, columns, config))
    except csv.Error as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}. Check the quotes.") from None
    except ValueError as error:
        raise InputError(f"{path}, line {header.first_row + rows.line_num}: {error}") from None
    N0, j, *parameters = np.frombuffer(numbers).reshape(-1, 2 + len(columns)).T
    keys = [critical_key(config, method) for method in CRITICAL_METHODS]
    points = Points.of(N0, j, dict(zip(columns, parameters, strict=True)), keys)
    if not 1 <= len(points.sizes) <= limits.MAX_SIZES:
        raise InputError(f"{path} has {len(points.sizes):,} sizes. List from 1 to {limits.MAX_SIZES:,}.")
    return points
