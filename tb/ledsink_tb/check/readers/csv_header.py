"""Finds where a CSV's data start, and what its columns are called."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import Capture
from ledsink_tb.check.readers.time_units import duration_ps, unit_ps

#: Volts in each unit.
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "v dc": 1.0, "mv": 1e-3, "kv": 1e3}
#: The radixes of Vivado and of Saleae Logic 1.
RADIXES = {"binary": 2, "bin": 2, "octal": 8, "unsigned": 10, "signed": 10, "dec": 10, "hex": 16}
LEVEL = re.compile(r"[01](?:[.,]0*)?(?:e[-+]?0+)?|[xzhl]|true|false|high|low", re.IGNORECASE)
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
CLOCK_TIME = re.compile(r"'?(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?(Z|[-+][\d:]+)?")
COMMENT_MARKS = ("#", ";", "//", "%", "META ")

_MOST_LINES, _LONGEST_LINE = 300, 1 << 16
_WORD_VALUE = re.compile(r"(?:0x|0b|h)?[\da-f ]+", re.IGNORECASE)
_OTHER_UNITS = {"logic", "sequence", "samples", "ascii"}
_NO_UNITS = {"", "-", "value", "time", "none", "bit", "level", "bool", "digital", "a", "ampere"}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = re.compile(r"(.*?)\s*[(\[](?:unit:|in )?\s*([^()\[\]]*?)\s*[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class CsvColumn:
    """One column. Its unit comes from brackets in its title, or else from the row of units."""

    index: int
    name: str
    #: In lower case, and "" if there is none.
    unit: str
    #: Its first values.
    cells: list[str]


@dataclass(frozen=True)
class CsvHeader:
    """What the first lines of a CSV tell."""

    delimiter: str
    #: The lines above the data.
    lines: list[str]
    columns: list[CsvColumn]


def read_header(capture: Capture) -> CsvHeader:
    """Raises InputError if the file holds no table."""
    with open_text(capture.path) as file:
        lines = [line for _ in range(_MOST_LINES) if (line := file.readline(_LONGEST_LINE))]
    if any(len(line) == _LONGEST_LINE for line in lines):
        raise capture.error("has lines of over 65,000 characters; export only the chips' pins")
    # Settings above the table can look like data, so the last lines show what data look like.
    last = [line for line in lines if line.strip(" \t\n,;|")][-20:]
    # Commas come last, since they may be decimal ones.
    shapes = {mark: [s for line in last if (s := _shape(line, mark))] for mark in ";\t|,"}
    delimiter = max(shapes, key=lambda mark: len(shapes[mark]))
    if not shapes[delimiter]:
        raise capture.error(
            "is not a VCD, FST or sigrok file, and has no rows of 0 and 1 or of volts as a CSV "
            "capture has; export the capture as one of those"
        )
    lead = Counter(column for column, _ in shapes[delimiter]).most_common(1)[0][0]
    values = Counter(n for column, n in shapes[delimiter] if column == lead).most_common(1)[0][0]
    start = next(
        number
        for number, line in enumerate(lines)
        if (shape := _shape(line, delimiter)) and shape[0] <= lead and shape[1] * 2 >= values
    )
    while start and not lead and _lacks_its_time(lines[start - 1], delimiter, values):
        start -= 1  # As data it is refused; above the data it would be passed over.
    rows = [_cells(line, delimiter) for line in lines[start:] if _shape(line, delimiter)]
    if _is_channel_numbers(rows):
        start, rows = start + 1, rows[1:]
    return CsvHeader(delimiter, lines[:start], _columns(lines[:start], rows, delimiter))


def _cells(line: str, delimiter: str) -> list[str]:
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def _is_value(cell: str) -> bool:
    if any(form.fullmatch(cell) for form in (NUMBER, LEVEL, CLOCK_TIME)):
        return True
    return bool(re.match(r"[-+.]?\d", cell)) and duration_ps(cell) is not None


def _shape(line: str, delimiter: str) -> tuple[int, int] | None:
    """If the line could be a row of data: the column of its first value, and how many it has."""
    if line.startswith(COMMENT_MARKS) and not line.startswith(delimiter):
        return None
    cells = _cells(line, delimiter)
    first = next((column for column, cell in enumerate(cells) if _is_value(cell)), len(cells))
    count = sum(bool(_WORD_VALUE.fullmatch(cell)) or _is_value(cell) for cell in cells[first:])
    if count < 2 or (cells[0] == "X" and not all(map(LEVEL.fullmatch, cells[1:3]))):
        return None  # Rigol calls the time X.
    return first, count


def _lacks_its_time(line: str, delimiter: str, values: int) -> bool:
    """Whether this is a row of data but for its first cell, and no header such as Time,0,1,2."""
    cells = [cell for cell in _cells(line, delimiter)[1:] if cell]
    numbered = all(cell.isdecimal() for cell in cells) and len({*cells}) == len(cells)
    complete = len(cells) == values - 1 and all(map(_is_value, cells))
    return complete and not numbered and _shape(line, delimiter) is not None


def _is_channel_numbers(rows: list[list[str]]) -> bool:
    """Whether the first row is a header such as 0,1,2,3, above rows of levels."""
    titles = rows[0]
    numbered = all(title.isdecimal() for title in titles) and len({*titles}) == len(titles) > 2
    return numbered and len(rows) > 1 and all(cell in "01" for row in rows[1:] for cell in row)


def _is_unit(word: str) -> bool:
    return word in VOLTS or word in RADIXES or word in _OTHER_UNITS or bool(unit_ps(word))


def _as_units(cells: list[str]) -> list[str] | None:
    """The units, if this is a row of them. Rigol ends that row with two numbers."""
    units = [cell.lower().removeprefix("radix - ").strip("()[] ") for cell in cells]
    others = [unit for unit in units if unit not in _NO_UNITS and not _is_unit(unit)]
    if units[:1] == ["sequence"] or len(others) * 2 < sum(map(_is_unit, units)):
        return [unit if _is_unit(unit) or unit == "time" else "" for unit in units]
    return None


def _columns(lines: list[str], rows: list[list[str]], delimiter: str) -> list[CsvColumn]:
    count = max(column for row in rows for column, cell in enumerate(row) if cell) + 1
    titles: list[str] = []
    units: list[str] = []
    for line in reversed(lines):
        if line.startswith("; ") or (line[0] == ";" != delimiter):
            continue
        cells = _cells(re.sub(r"^(#|//|%) *", "", line).translate(_WIDE_BRACKETS), delimiter)
        if not units and (found := _as_units(cells)):
            units = found
        elif len({*cells} - {""}) >= min(count - bool(units), 3):  # A title line has fewer words.
            titles = cells
            break
    titles = titles or _sigrok_titles("".join(lines), units, count)
    columns = []
    for index in range(count):
        name = (titles[index] if index < len(titles) else "") if titles else str(index + 1)
        unit = units[index] if index < len(units) else ""
        if (match := _BRACKETED.fullmatch(name)) and _is_unit(match[2].lower()):
            name, unit = match[1], match[2].lower()
        cells = [row[index] for row in rows if index < len(row) and row[index]]
        columns.append(CsvColumn(index, name, unit, cells))
    return columns


def _sigrok_titles(remarks: str, units: list[str], count: int) -> list[str]:
    """sigrok heads its columns with their units, and lists their names in a comment."""
    listed = re.search(r"; Channels \(\d+/\d+\): (.*)", remarks)
    # With the time anywhere but first, the columns are no longer in the comment's order.
    if not listed or any(unit == "time" or unit_ps(unit) for unit in units[1:]):
        return []
    names = re.findall(r'[^\s,;"](?:[^\t,;"]*[^\s,;"])?', listed[1])
    return ["time"] * (count > len(names)) + names
