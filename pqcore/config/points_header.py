"""Which line of a points file names its columns, and how its rows are cut.

A title may mention N0 and j too, and numpy.savetxt does not make a header's separators match its rows'.
So the first row of numbers decides.
"""

import csv
import re
from dataclasses import dataclass, replace
from pathlib import Path

from pqcore.errors import InputError

_DELIMITERS = ";\t|, "
_SEARCHED_LINES = 1000
_COMMENT_MARK = re.compile(r'\s*"?(#+|%+|//|!)')
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}")
_VALUE = re.compile(
    r"[-+]?[.,]?\d([\d.,e+^*_' -]*[\d.])?|critical|curie|curie.fit|susceptibility.peak|published.fit", re.IGNORECASE
)
_RULE = re.compile(r"[\s|:=+-]*--[\s|:=+-]*")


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
