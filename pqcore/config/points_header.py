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
    cells = [
        cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    ]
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
        """A comment, an empty row or a repeated header. A spreadsheet's #N/A, or a note that starts with #, is data."""
        if not any(cells):
            return True
        if cells[0][:1].isdigit():
            return False
        if again := _as_header(line, 0):
            if again.names in (self.names, self.names[1:] if not self.names[0] else None):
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
        return not has_value or not cells[0].lstrip(f"#{self.mark}")[:1].strip()


def _as_header(line: str, number: int) -> Header | None:
    if "n0" not in line.lower():
        return None
    mark = comment[1] if (comment := _COMMENT_MARK.match(line)) else ""
    for delimiter in _DELIMITERS:
        names = _cells(line.replace(mark, "", 1).lower(), delimiter)
        if "n0" in names and "j" in names:
            return Header(number, names, delimiter, mark)
    return None


def _is_row(line: str) -> bool:
    """Whether a line holds two values or more, which a title or a line of units does not."""
    if _COMMENT_MARK.match(line) and not re.match(r"#[^\s#]", line):
        return False
    return any(sum(bool(_VALUE.fullmatch(cell)) for cell in _cells(line, each)) > 1 for each in _DELIMITERS)


def _fitted(header: Header, text: str, row: str) -> Header | None:
    """`header` as it cuts `row` into as many cells as it has names, if it can."""
    fits = []
    for delimiter in (header.delimiter, *_DELIMITERS):
        cells = _cells(row, delimiter)
        # pandas leaves its index unnamed. It starts at 0, or is set off by a space before the header.
        is_index = not header.mark and (cells[:1] == ["0"] or (text.startswith(" ") and not row.startswith(" ")))
        for names in (header.names, *[["", *header.names]] * is_index):
            if len(cells) == len(names):
                fits.append(
                    (
                        sum(bool(_VALUE.fullmatch(cell)) for cell in cells),
                        replace(header, delimiter=delimiter, names=names),
                    )
                )
        if delimiter == header.delimiter != " " and len(cells) > 1:
            break
    return max(fits, key=lambda fit: fit[0])[1] if fits else None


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
    fitting = [fit for each in found if (fit := _fitted(each, lines[each.line], row))]
    candidates = fitting or [each for each in found if not each.mark] or found
    header = candidates[-1]
    if rivals := [each for each in candidates if header.mark and not each.mark and each.columns != header.columns]:
        raise InputError(
            f"{path}: line {rivals[-1].line + 1} or line {header.line + 1} could be the header. Reword the other one."
        )
    if header.names.count("n0") + header.names.count("j") > 2:
        raise InputError(f"{path}, line {header.line + 1}: a column N0 or j is repeated. Keep one of each.")
    has_rule = header.line + 1 < len(lines) and _RULE.fullmatch(lines[header.line + 1])
    return replace(header, first_row=header.line + (2 if has_rule else 1))
