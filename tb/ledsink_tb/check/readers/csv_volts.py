"""The columns of a CSV that are in volts."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ledsink_tb.check.readers.capture import Capture
from ledsink_tb.check.readers.csv_header import LEVEL, NUMBER, VOLTS, CsvColumn
from ledsink_tb.check.readers.volts import switching_levels


def looks_analog(column: CsvColumn) -> bool:
    """Whole numbers may be a bus, so they are volts only if the user or the header says so."""
    return column.unit in VOLTS or any(
        NUMBER.fullmatch(cell) and re.search("[.,]", cell) and not LEVEL.fullmatch(cell)
        for cell in column.cells
    )


def analog_ranges(
    rows: Iterable[list[str]], wires: Sequence[CsvColumn]
) -> dict[int, tuple[float, float]]:
    """By index, the lowest and highest value of each column that holds more than logic levels."""
    analog = {column.index for column in wires if column.unit in VOLTS}
    lowest = {column.index: math.inf for column in wires}
    highest = {column.index: -math.inf for column in wires}
    for row in rows:
        for column in wires:
            index = column.index
            if index not in analog and not LEVEL.fullmatch(row[index].strip()):
                analog.add(index)
            if index in analog or row[index][0] in "01":
                value = _volts(column, row[index])
                if value < lowest[index]:
                    lowest[index] = value
                if value > highest[index]:
                    highest[index] = value
    return {index: (lowest[index], highest[index]) for index in sorted(analog)}


def column_levels(
    capture: Capture, columns: Sequence[CsvColumn], ranges: Mapping[int, tuple[float, float]]
) -> dict[int, tuple[float, float]]:
    """The switching levels for these ranges, in each column's unit. CLK's column is the first."""
    by_index = {column.index: column for column in columns}
    scales = {index: VOLTS.get(by_index[index].unit, 1) for index in ranges}
    levels_v = switching_levels(
        capture,
        [
            (by_index[i].name, low * scales[i], high * scales[i])
            for i, (low, high) in ranges.items()
        ],
        clk=columns[0].name,
    )
    return {
        index: (low_v / scales[index], high_v / scales[index])
        for index, (low_v, high_v) in zip(ranges, levels_v, strict=True)
    }


def as_levels(
    rows: Iterable[list[str]], switching: Mapping[int, tuple[float, float]]
) -> Iterator[list[str]]:
    """The rows, with 0 or 1 in place of the volts."""
    levels = dict.fromkeys(switching, "")
    for row in rows:
        for index, (low, high) in switching.items():
            value = float(row[index].replace(",", "."))
            if not (low <= value <= high and levels[index]):
                levels[index] = "1" if value > (low + high) / 2 else "0"
            row[index] = levels[index]
        yield row


def _volts(column: CsvColumn, cell: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(
            f"{column.name} is {cell[:20]!r}, which is not a voltage; "
            "keep the whole trace on the oscilloscope's screen"
        )
    return value
