"""A streaming reader of the tables that logic analysers and oscilloscopes export."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import IO

from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import (
    MOST_CACHED,
    Capture,
    PackedSignal,
    ReadOptions,
    Signal,
    Sink,
    share_read,
)
from ledsink_tb.check.readers.csv_header import (
    COMMENT_MARKS,
    LEVEL,
    NUMBER,
    RADIXES,
    CsvColumn,
    read_header,
)
from ledsink_tb.check.readers.csv_times import LATEST_PS, Timebase, find_timebase, time_columns
from ledsink_tb.check.readers.csv_volts import analog_ranges, as_levels, column_levels, looks_analog
from ledsink_tb.check.readers.sampling import common_tick_ps, sample_period_ps, stated_rate

Rows = Iterator[list[str]]

_VECTOR = re.compile(r"(.*?)\s*\[(\d{1,4}):(\d{1,4})\]")
_LEVEL_WORDS = {"true": "1", "high": "1", "false": "0", "low": "0"}
#: The end of a DOS file, and of one of sigrok's frames.
_MARKERS = ("\x1a", "FRAME-END")
#: The channels in a column that holds them all as one number.
_WORD_BITS = 32
#: The lines between two reports of progress.
_BATCH_LINES = 1024
#: The share of the time that goes on finding the range of columns in volts.
_SURVEY_SHARE = 0.4


class CsvCapture(Capture):
    """A table with a row per change or per sample. One in volts is read twice."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._header = read_header(self)
        remarks = "".join(self._header.lines)
        self._rate_hz = options.sample_rate_hz or stated_rate(remarks)
        self._time_columns = time_columns(self._header)
        #: The share of `play` that a survey took.
        self._surveyed = 0.0
        #: Each signal's column, and its bit if that column holds every channel.
        self._sources: dict[str, tuple[CsvColumn, int | None]] = {}
        for column in self._header.columns:
            if column in self._time_columns or not column.name:
                continue
            if column.name == "Data" and (column.unit in ("hex", "dec", "bin") or self._is_raw):
                for bit in range(_WORD_BITS):
                    self._add(f"D{bit}", 1, column, bit)
            elif vector := _VECTOR.fullmatch(column.name):
                self._add(vector[1], abs(int(vector[2]) - int(vector[3])) + 1, column, None)
            else:
                self._add(column.name, 1, column, None)
        for column in self._header.columns:  # An ILA's probe may hold several pins.
            if (vector := _VECTOR.fullmatch(column.name)) and int(vector[2]) > int(vector[3]):
                for bit in range(min(int(vector[2]) - int(vector[3]) + 1, _WORD_BITS)):
                    self._add(f"{vector[1]}[{int(vector[3]) + bit}]", 1, column, bit)

    @property
    def _is_raw(self) -> bool:
        return any("WaveForms Logic Analyzer Raw Data" in line for line in self._header.lines)

    def _add(self, name: str, width: int, column: CsvColumn, bit: int | None) -> None:
        key = str(len(self.signals))
        self.signals.append(Signal("", name, width, key))
        self._sources[key] = column, bit

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        columns = [self._sources[field.signal.key][0] for field in fields]
        clocks = self._clocks(columns)
        timebase = find_timebase(self, self._header, clocks[0] if clocks else None, self._rate_hz)
        analog = self._survey(fields, columns)
        with self._rows(self._surveyed, 1) as rows:
            if len(clocks) > 1:
                rows = _in_step(rows, clocks)
            for column in self._header.columns:
                if column.name == "Sample in Window":
                    rows = _one_window(rows, column.index)
            if analog:
                rows = as_levels(_with_data(rows, columns), analog)
            end_ps, gaps_ps = self._stream(rows, timebase, fields, sink)
        if not gaps_ps:
            raise self.error("all its rows have the same time; export it with more digits")
        self.sample_ps = sample_period_ps(self._rate_hz, common_tick_ps(gaps_ps))
        if analog and not self.options.sample_rate_hz and max(gaps_ps) < 1.5 * min(gaps_ps):
            # An oscilloscope rounds its times, and may export fewer samples than it took.
            self.sample_ps = sample_period_ps(None, (max(gaps_ps) + min(gaps_ps)) / 2)
        return end_ps

    def _stream(
        self, rows: Rows, timebase: Timebase, fields: Sequence[PackedSignal], sink: Sink
    ) -> tuple[int, set[int]]:
        """Returns the last time, and the first of the different gaps between rows."""
        columns = [self._sources[field.signal.key][0] for field in fields]
        # The first index comes twice, so that even one field gives a tuple.
        pick = itemgetter(*(column.index for column in columns), columns[0].index)
        packed: dict[tuple[str, ...], int] = {}
        gaps_ps: set[int] = set()
        column, scale_ps, parse = timebase.column, timebase.scale_ps, timebase.parse
        now_ps, levels, sent, samples = None, -1, -1, 0
        for row in rows:
            try:
                new = packed[pick(row)]
            except (KeyError, IndexError):
                if _has_no_data(row, columns):
                    continue
                if len(packed) > MOST_CACHED:
                    packed.clear()
                new = packed[pick(row)] = sum(map(self._pack, fields, pick(row)))
            if column is None:
                time = samples * scale_ps
                samples += 1
            else:
                try:
                    time = parse(row[column]) * scale_ps
                except ValueError:
                    time = (
                        _with_decimal_comma(parse, row[column], self._header.delimiter) * scale_ps
                    )
            if not -LATEST_PS < time < LATEST_PS:
                raise ValueError("the time must be a number, and under a day from 0; see its unit")
            time_ps = round(time)
            if now_ps is not None:
                if gap_ps := time_ps - now_ps:
                    if gap_ps not in gaps_ps:
                        if gap_ps < 0:
                            raise ValueError("time runs backwards; keep the rows in order")
                        if len(gaps_ps) < MOST_CACHED:
                            gaps_ps.add(gap_ps)
                    if levels != sent:
                        sink(now_ps, sent := levels)
                elif gaps_ps and (new ^ levels) & (levels ^ sent):
                    raise ValueError(
                        "a pulse starts and ends at the same time; export it with more digits"
                    )
            now_ps, levels = time_ps, new
        if now_ps is not None and levels != sent:
            sink(now_ps, levels)
        return now_ps or 0, gaps_ps

    @contextmanager
    def _rows(self, from_share: float, to_share: float) -> Iterator[Rows]:
        """The rows of data. What goes wrong with one becomes an InputError that names its line."""

        def batches(file: IO[str]) -> Iterator[Iterable[str]]:
            for first in file:
                self.on_share(from_share + (to_share - from_share) * share_read(file))
                yield (first,)
                yield islice(file, _BATCH_LINES - 1)

        skipped = len(self._header.lines)
        with open_text(self.path) as file:
            lines = islice(chain.from_iterable(batches(file)), skipped, None)
            rows = csv.reader(lines, delimiter=self._header.delimiter, skipinitialspace=True)
            try:
                yield rows
            except (IndexError, ValueError, csv.Error) as problem:
                why = "too few columns" if isinstance(problem, IndexError) else problem
                cut = "" if file.read(1) else "; the file may be truncated"
                raise self.error(f"line {skipped + rows.line_num}: {why}{cut}") from None

    def _clocks(self, columns: list[CsvColumn]) -> list[CsvColumn]:
        """The times of these columns. A time column that follows channels starts a new group."""
        times = self._time_columns
        starts = times[:1] + [
            time for time in times[1:] if self._header.columns[time.index - 1] not in times
        ]
        return [
            start
            for start, after in zip(starts, [*starts[1:], None], strict=False)
            if any(
                (start is starts[0] or start.index < column.index)
                and (after is None or column.index < after.index)
                for column in columns
            )
        ]

    def _survey(
        self, fields: Sequence[PackedSignal], columns: list[CsvColumn]
    ) -> dict[int, tuple[float, float]]:
        """The switching levels of those columns that are in volts, in each column's own unit."""
        wires = [
            column
            for field, column in zip(fields, columns, strict=True)
            if field.signal.width == 1 and self._sources[field.signal.key][1] is None
        ]
        if self.options.threshold_v is None and not any(map(looks_analog, wires)):
            return {}
        self._surveyed = _SURVEY_SHARE
        with self._rows(0, _SURVEY_SHARE) as rows:
            ranges = analog_ranges(_with_data(rows, columns), wires)
        return column_levels(self, columns, ranges)

    def _pack(self, field: PackedSignal, cell: str) -> int:
        column, bit = self._sources[field.signal.key]
        cell, width = cell.strip().lower(), field.signal.width
        if cell in ("x", "z"):
            return field.pack(cell)
        if bit is not None or width > 1:
            value = _whole_number(column, cell, column.unit or _evident_radix(column, cell))
            if bit is not None:
                return field.pack(str(value >> bit & 1))
            return field.pack(f"{value + (1 << width) if value < 0 else value:b}")
        if LEVEL.fullmatch(cell) or (cell, column.unit) == ("-1", "signed"):
            return field.pack(_LEVEL_WORDS.get(cell, cell.lstrip("-")[0]))
        if NUMBER.fullmatch(cell):
            raise ValueError(
                f"{column.name} is {cell[:20]!r}, which is not a logic level; give --threshold if "
                f"it is in volts, or head a bus like `{column.name}[3:0]`"
            )
        return field.pack(cell)


def _has_no_data(row: list[str], columns: list[CsvColumn]) -> bool:
    """A blank row, a comment, or a time with no values, as ends a Keysight export."""
    if not "".join(row).strip() or row[0].startswith(COMMENT_MARKS) or row[0] in _MARKERS:
        return True
    return not any(row[column.index].strip() for column in columns)


def _with_data(rows: Rows, columns: list[CsvColumn]) -> Rows:
    return (row for row in rows if not _has_no_data(row, columns))


def _evident_radix(column: CsvColumn, cell: str) -> str:
    """Only one digit of a bus, or one for each bit, can be read in only one way."""
    if not (vector := _VECTOR.fullmatch(column.name)):
        return "dec"
    width = abs(int(vector[2]) - int(vector[3])) + 1
    return "hex" if len(cell) == 1 else "bin" if len(cell) == width else ""


def _whole_number(column: CsvColumn, cell: str, radix: str) -> int:
    if radix not in RADIXES:
        raise ValueError(
            f"{column.name} is {cell[:20]!r}, in no known radix; export it in binary, "
            "or with a row of radixes"
        )
    try:
        return int(cell.replace(" ", ""), RADIXES[radix])
    except ValueError:
        raise ValueError(f"{column.name} is {cell[:20]!r}, which is not a {radix} number") from None


def _with_decimal_comma(parse: Callable[[str], float], cell: str, delimiter: str) -> float:
    if delimiter == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell.strip()):
        raise ValueError(f"{cell!r} may have a decimal comma or thousands; export plain numbers")
    try:
        return parse(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell[:40]!r} is not a time like the others") from None


def _in_step(rows: Rows, clocks: list[CsvColumn]) -> Rows:
    for row in rows:
        if len({row[clock.index].strip() for clock in clocks if clock.index < len(row)}) > 1:
            raise ValueError("the channels have different times; export them with one time column")
        yield row


def _one_window(rows: Rows, index: int) -> Rows:
    """An ILA's windows follow each other in its buffer, but not in time."""
    started = False
    for row in rows:
        if len(row) > index:
            if started and row[index] == "0":
                raise ValueError("a second window starts here; set the ILA to capture one window")
            started = True
        yield row
