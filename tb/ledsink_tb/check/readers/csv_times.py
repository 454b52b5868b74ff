"""Finds a CSV's times and their unit. A unit is never guessed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from ledsink_tb.check.readers.capture import Capture
from ledsink_tb.check.readers.csv_header import (
    CLOCK_TIME,
    NUMBER,
    RADIXES,
    VOLTS,
    CsvColumn,
    CsvHeader,
)
from ledsink_tb.check.readers.sampling import stated_rate
from ledsink_tb.check.readers.time_units import UNITS_PS, duration_ps, unit_ps

#: Beyond this, about a day, a float of seconds no longer resolves tens of picoseconds.
LATEST_PS = 1e17

_TIME_TITLE = re.compile(
    r"(?:(?:time[ _]?stamps?|times|t|x-axis)(?![a-z\d])|time)[\s_/]*(?:in )?(.*)"
)
_SAMPLE_TITLE = re.compile(r"samples?(?:[ _]?(?:number|num|no\.?|index|#|in buffer))?")
_STATED_UNIT = re.compile(r"(?:horizontal|time|x)[ _]?units?[ \t\":=,;]+([^\s\",;]+)", re.I)
_RIGOL_AXIS = re.compile(r"Start\W+Increment\W*\n\W*Sequence(.*)")


@dataclass(frozen=True)
class Timebase:
    """A row is at `parse(row[column]) * scale_ps`, or with no column at its number times that."""

    column: int | None
    scale_ps: float
    parse: Callable[[str], float] = float


def time_columns(header: CsvHeader) -> list[CsvColumn]:
    """The columns of times, or else that of sample numbers, or none."""
    columns = [column for column in header.columns if column.cells]
    if titled := [column for column in columns if _holds_times(column)]:
        return titled
    # Times under another title must not be passed over, as if each row were a sample.
    rising = [column for column in columns[:2] if _rises(column)]
    numbered = [column for column in columns if _holds_sample_numbers(column)]
    if numbered:  # What rises beside sample numbers may also be a trace, or an ILA's window.
        traces = ("Sample in Window", *VOLTS, *RADIXES)
        rising = [c for c in rising if c.name not in traces and c.unit not in traces]
    return sorted([*numbered[:1], *rising], key=_counts_rows)[:1]


def find_timebase(
    capture: Capture, header: CsvHeader, column: CsvColumn | None, rate_hz: float | None
) -> Timebase:
    """How to read the times in `column`. Raises InputError, naming the option that is needed."""
    remarks = "".join(header.lines)
    if column and (parse := _self_describing(column)):
        capture.refuse_time_unit("its times have their own units")
        return Timebase(column.index, 1, parse)
    if column and (axis := _rigol_axis(remarks, header.delimiter)):
        capture.refuse_time_unit("its header gives the times in seconds")
        start_s, step_s = axis
        return Timebase(column.index, 1e12, lambda cell: start_s + float(cell) * step_s)
    if column is None or _holds_sample_numbers(column):
        if not rate_hz:
            raise capture.error(
                "has neither times nor a sample rate; give --sample-rate, such as 24MHz "
                "(for an ILA, the frequency of its clock)"
            )
        if (capture.options.time_unit or "").strip().lower() not in ("sample", "samples"):
            capture.refuse_time_unit("its times come from its sample rate")
        return Timebase(column.index if column else None, 1e12 / rate_hz)
    stated_ps = _sigrok_unit_ps(column, remarks) or _unit_ps(column)
    if not stated_ps and (match := _STATED_UNIT.search(remarks)):
        stated_ps = unit_ps(match[1])
    scale_ps = capture.choose_unit_ps(stated_ps, rate_hz)
    if not scale_ps and rate_hz and _counts_rows(column) and not _holds_times(column):
        return Timebase(column.index, 1e12 / rate_hz)
    if not scale_ps:
        raise capture.error(
            f"its times ({', '.join(column.cells[:3])[:80]}, ...) have no unit; give --time-unit "
            "s, ms, us, ns or ps, or --time-unit samples with --sample-rate"
        )
    first = column.cells[0].replace(",", ".")
    if NUMBER.fullmatch(first) and LATEST_PS <= abs(float(first)) * scale_ps < 1e22:
        # Unix times have more digits than a float, so they count from the first.
        return Timebase(column.index, float(scale_ps), lambda cell: _since(Decimal(first), cell))
    return Timebase(column.index, float(scale_ps))


def _unit_ps(column: CsvColumn) -> Fraction | None:
    """The unit in such as `Time [s]`, `time_ns` or `Seconds`, or in the row of units."""
    title = column.name.lower()
    match = _TIME_TITLE.fullmatch(title)
    in_title = match[1] if match else title if "second" in title else ""
    return unit_ps(in_title) or unit_ps(column.unit)


def _holds_times(column: CsvColumn) -> bool:
    match = _TIME_TITLE.fullmatch(column.name.lower())
    bare = (match is not None and not match[1]) or column.unit == "time"
    return bool(_unit_ps(column)) or (bare and not _holds_sample_numbers(column))


def _holds_sample_numbers(column: CsvColumn) -> bool:
    titled = _SAMPLE_TITLE.fullmatch(column.name.lower())
    return bool(titled) or column.unit in ("samples", "sequence")


def _rises(column: CsvColumn) -> bool:
    if _self_describing(column):
        return True
    numbers = [float(cell.replace(",", ".")) for cell in column.cells if NUMBER.fullmatch(cell)]
    return len({*numbers}) > max(2, len(numbers) / 2) and numbers == sorted(numbers)


def _counts_rows(column: CsvColumn) -> bool:
    if not all(re.fullmatch(r"-?\d{1,18}", cell) for cell in column.cells):
        return False
    return all(int(after) - int(before) == 1 for before, after in pairwise(column.cells))


def _self_describing(column: CsvColumn) -> Callable[[str], float] | None:
    """What gives the picoseconds of times that are dates, or that each have a unit."""
    if CLOCK_TIME.fullmatch(column.cells[0]):
        return lambda cell: _clock_ps(cell) - _first_clock_ps(column.cells[0])
    if any(re.search(r"\d", cell) and duration_ps(cell) is not None for cell in column.cells[:2]):
        return _with_unit_ps
    return None


def _with_unit_ps(cell: str) -> float:
    time_ps = 0 if cell.strip() == "0" else duration_ps(cell)
    if time_ps is None:
        raise ValueError(cell)
    return float(time_ps)


def _clock_ps(cell: str) -> int:
    """An ISO 8601 time. `datetime` keeps only microseconds, so the fraction is read apart."""
    if not (match := CLOCK_TIME.fullmatch(cell.strip())):
        raise ValueError(cell)
    fraction_ps = int((match[2] or "")[:12].ljust(12, "0"))
    return _unix_seconds(match[1] + (match[3] or "")) * 10**12 + fraction_ps


_first_clock_ps = lru_cache(maxsize=1)(_clock_ps)


@lru_cache(maxsize=2)
def _unix_seconds(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _since(origin: Decimal, cell: str) -> float:
    try:
        return float(Decimal(cell) - origin)
    except ArithmeticError:
        raise ValueError(cell) from None


def _rigol_axis(remarks: str, delimiter: str) -> tuple[float, float] | None:
    """Rigol numbers its rows, and puts their start and step in seconds in the row of units."""
    match = _RIGOL_AXIS.search(remarks)
    cells = [cell.strip('" ') for cell in match[1].split(delimiter)] if match else []
    numbers = [float(cell.replace(",", ".")) for cell in cells if NUMBER.fullmatch(cell)]
    return (numbers[0], numbers[1]) if len(numbers) == 2 else None


def _sigrok_unit_ps(column: CsvColumn, remarks: str) -> Fraction | None:
    """sigrok counts in the longest unit that is no longer than a sample.

    Version 0.5 adds a whole number of them per sample, so that its clock runs 1.6 % slow at 24 MHz.
    DSView and others also name libsigrok, but write seconds under `Time(s)`.
    """
    rate_hz = stated_rate(remarks)
    if not rate_hz or column.unit == "s" or not re.search(r"by libsigrok \d", remarks):
        return None
    period_ps = 10**12 / Fraction(rate_hz)
    unit = next((Fraction(ps) for ps in UNITS_PS.values() if ps <= period_ps), period_ps)
    return period_ps / (period_ps // unit) if "libsigrok 0.5" in remarks else unit
