"""A CSV file of points, as a spreadsheet, NumPy, pandas or a person saves it.

A title may mention N0 and j too, and numpy.savetxt does not make a header's separators match its rows'.
So the first row of numbers decides which line names the columns, and how the rows are cut.
"""

import csv
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pqcore.common import caps
from pqcore.common.errors import InputError
from pqcore.common.phrases import shown
from pqcore.config.keys import Config
from pqcore.config.numbers import real, whole
from pqcore.config.text import NamedText
from pqcore.config.values import COUPLING_NAMES, coupling_or_name
from pqcore.model.critical_ids import placeholder
from pqcore.model.points import Points

_DELIMITERS = ";\t| ,"
_SEARCHED_LINES = 1000
_COMMENT_MARK = re.compile(r'\s*"?(#+(?!N/A|[A-Z/0]+[!?])|%+|//|!)')  # a spreadsheet's #N/A or #REF! is a cell
_NO_VALUES = re.compile(r'[\s",;|:=+-]*')  # an empty row, or the rule under a header
_VALUE = re.compile(r"[-+]?[.,]?\d([\d.,e+^*_'-]*[\d.])?|critical|curie(.fit)?|\w+.(peak|fit)", re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMALS = re.compile(r"0\d+$")  # the 05 of 1,05
_END = "<end-of-file>"


class _Header(NamedTuple):
    line: int
    names: list[str]
    delimiter: str
    mark: str  # what starts the line, if it is a comment


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without the empty ones at its end."""
    reader = csv.reader([line[:100_000].rstrip(f"{delimiter} ")], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader, [])]


def _count_values(line: str, delimiter: str) -> int:
    return len([cell for cell in _cells(line, delimiter) if _VALUE.fullmatch(cell)])


def _as_header(line: str, number: int = 0) -> _Header | None:
    if "n0" in line.lower():
        mark = found[1] if (found := _COMMENT_MARK.match(line)) else ""
        for delimiter in ";\t|, ":
            cells = _cells(line.replace(mark, "", 1), delimiter)
            names = [re.sub(r"\s*[(\[].*", "", cell) for cell in cells]  # without a unit in brackets
            if {"n0", "j"} <= set(map(str.lower, names)):
                return _Header(number, names, delimiter, mark)
    return None


def _fitted(header: _Header, text: str, row: str) -> _Header:
    """`header`, whose line is `text`, with the delimiter and the columns of the first `row`."""
    delimiter = header.delimiter
    if delimiter == " " or delimiter not in row:
        delimiter = max((delimiter, *_DELIMITERS), key=partial(_count_values, row))
    cells = _cells(row, delimiter)
    # pandas may give its index no name. A first 0 could also be the start of 0,5, unless the row has a decimal point.
    has_index = (cells[:1] == ["0"] and "." in row) or (text.startswith(" ") and not row.startswith(" "))
    unnamed = [""] if has_index and not header.mark and len(cells) == len(header.names) + 1 else []
    return header._replace(names=unnamed + header.names, delimiter=delimiter)


def _find_header(source: str, lines: list[str]) -> _Header:
    """Of the lines above the first row that name N0 and j, the last one that fits that row."""
    headers, row = [], ""
    for number, line in enumerate(lines[:_SEARCHED_LINES]):
        if header := _as_header(line, number):
            headers.append(header)
        elif headers and not _COMMENT_MARK.match(line) and any(_count_values(line, each) > 1 for each in _DELIMITERS):
            row = line
            break
    if not headers:
        raise InputError(f"{source} has no header with the columns N0 and j. Start it with the line 'N0,j'.")
    headers = [_fitted(each, lines[each.line], row) for each in headers]
    fitting = [each for each in headers if len(each.names) == len(_cells(row, each.delimiter))]
    uncommented = [each for each in headers if not each.mark]
    *others, header = fitting or uncommented or headers
    rivals = [each.line for each in others if not each.mark and each.names != header.names]
    if header.mark and rivals:
        raise InputError(f"{source}: line {rivals[-1] + 1} or line {header.line + 1} could be the header. Reword one.")
    return header


def _is_remark(line: str, header: _Header, used: list[int]) -> bool:
    """Whether a line is empty, a comment, or the header again, as in two files that were joined."""
    if (again := _as_header(line)) and len(again.names) == len(header.names):
        if all(again.names[at].lower() == header.names[at].lower() for at in used):
            return True
        if sorted(again.names) == sorted(header.names):
            raise ValueError("this line has the names of the header in other columns. Split the file.")
    is_a_note = 0 not in used and re.match(r'"?#[^\s#]', line) and _count_values(line, header.delimiter) > 1
    return not is_a_note and bool(_COMMENT_MARK.match(line) or _NO_VALUES.fullmatch(line))


def _in_doubt(name: str, cell: str) -> str:
    before, after = cell[:-4], cell[-3:]
    fix = f"Write {before}{after}" if name == "N0" else f"Write {before}{after}, or {before}.{after}0"
    return f"{name}: {cell!r} could have a decimal or a thousands separator. {fix}."


class PointsFile:
    """Titles, empty rows, comments and the columns that the config does not name are passed over."""

    def __init__(self, file: NamedText) -> None:
        self._source, self._lines = file.name, file.text.split("\n")
        self._header = _find_header(self._source, self._lines)
        self.further_columns = [name for name in self._header.names if name.lower() not in ("", "n0", "j")]
        self._line = 0  # the one that is being read
        self._decimal_marks: set[str] = set()  # of the cells that leave no doubt
        self._doubts: dict[tuple[str, str], tuple[int, str]] = {}  # by column and mark, the first cell such as 1,500

    def _position(self, name: str) -> int:
        positions = [at for at, each in enumerate(self._header.names) if each.lower() == name.lower()]
        if len(positions) != 1:
            raise InputError(f"{self._source} needs one column {name}, in any letter case. It has {len(positions)}.")
        return positions[0]

    def _lines_of_rows(self, used: list[int]) -> Iterator[str]:
        for number in range(self._header.line + 1, len(self._lines)):
            self._line, line = number + 1, self._lines[number]
            if line[:1].isdigit() or not _is_remark(line, self._header, used):
                yield f"{line}\n"
        yield _END  # a quote that is never closed swallows this too

    def _number(self, config: Config, name: str, cell: str) -> float:
        mark = "," if "," in cell else "." if "." in cell else ""
        if cell[-4:-3] == mark and _MAY_BE_THOUSANDS.fullmatch(cell) and name != "j":
            self._doubts.setdefault((name, mark), (self._line, cell))
        else:
            self._decimal_marks.add(mark)
        if cell.count(",") == 1 and "." not in cell:
            cell = cell.replace(",", ".")
        if name == "N0":
            is_padded = re.fullmatch(r"0\d+|\d{1,3}( \d{3})+", cell)  # or grouped: a cell holds one number
            return whole(int(cell.replace(" ", "")) if is_padded else cell, 1, caps.MAX_SIZE)
        number = coupling_or_name(cell) if name == "j" else real(cell)
        return placeholder(config.id_of(number)) if isinstance(number, str) else number

    def _read(self, config: Config, columns: dict[str, int]) -> "array[float]":
        """The numbers of these columns, row after row."""
        numbers, width, delimiter = array("d"), len(self._header.names), self._header.delimiter
        parsers = [(name, at, lru_cache(2**13)(partial(self._number, config, name))) for name, at in columns.items()]
        for row in csv.reader(self._lines_of_rows([*columns.values()]), delimiter=delimiter, skipinitialspace=True):
            if row == [_END]:
                return numbers
            if len(row) > width and "".join(row[width:]).strip():
                raise ValueError(f"{shown(row)} has more cells than the header. Write decimals with a point.")
            row += [""] * width
            # 16.000 beside 1.050 is one format for both columns, so its mark is no thousands separator.
            size = row[columns["N0"]].strip()
            if _MAY_BE_THOUSANDS.fullmatch(size) and len(row[columns["j"]].strip().partition(size[-4])[2]) < 3:
                raise ValueError(_in_doubt("N0", size))
            for name, at, parse in parsers:
                cell = row[at].strip()
                may_be_split = delimiter == "," and name != "N0" and cell.lstrip("-").isdigit()
                try:
                    if may_be_split and _DECIMALS.match(row[at + 1]):
                        raise ValueError(f"{cell},{row[at + 1]} looks like a decimal comma. Write a point.")
                    numbers.append(parse(cell))
                except ValueError as error:
                    raise ValueError(f"{name}: {error}") from None
        raise ValueError("the file ends inside a quote. Close it.")

    def points(self, config: Config) -> Points:
        """Its points, with those of the config's parameters that have no values there."""
        parameters = [name for name, values in config.parameters.items() if not values]
        columns = {name: self._position(name) for name in ("N0", "j", *parameters)}
        if sum(map(bool, self._lines[self._header.line + 1 :])) > caps.MAX_POINTS:
            raise InputError(f"{self._source} has more rows than the limit of {caps.MAX_POINTS:,}. Split the study.")
        try:
            N0, j, *values = np.frombuffer(self._read(config, columns)).reshape(-1, len(columns)).T
        except (ValueError, csv.Error) as error:
            raise InputError(f"{self._source}, line {self._line}: {error}") from None
        decimal_marks = self._decimal_marks - {""}
        if not decimal_marks:  # semicolons between the cells are a sign of commas for decimals
            decimal_marks = {","} if self._header.delimiter == ";" else {"."}
        for (name, mark), (line, cell) in self._doubts.items():
            if decimal_marks != {mark}:
                raise InputError(f"{self._source}, line {line}: {_in_doubt(name, cell)}")
        ids = {config.critical_id(name) for name in COUPLING_NAMES}
        points = Points.of(N0, j, dict(zip(parameters, values, strict=True)), ids)
        if not 1 <= len(points.sizes) <= caps.MAX_SIZES:
            raise InputError(f"{self._source} has {len(points.sizes):,} sizes. List from 1 to {caps.MAX_SIZES:,}.")
        return points
