"""A streaming reader of the tables that logic analysers export."""

import csv
import re
from collections.abc import Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path

from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import (
    MOST_CACHED,
    UNITS_PS,
    Capture,
    PackedSignal,
    Signal,
    Sink,
)
from ledsink_tb.check.readers.sampling import common_tick_ps, sample_period_ps, stated_rate

_MOST_HEADER_LINES = 200
#: Beyond this, about a day, a float of seconds no longer resolves tens of picoseconds.
_LATEST_PS = 1e17
_UNIT_WORDS = {
    "sec": "s", "seconds": "s", "milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns",
    "picoseconds": "ps", "µs": "us", "μs": "us", "\ufffds": "us",
    **{unit: unit for unit in UNITS_PS},
}  # fmt: skip
_TIME_TITLE = re.compile(r"(?:time ?stamp|time|t(?![a-z]))[\s_/(\[]*(.*?)[\s)\]]*|(\w*seconds)")
_SAMPLE_TITLE = re.compile(r"samples?(?:[ _]?(?:number|index))?")
#: sigrok heads its columns with their kind, and lists their names in a comment.
_UNNAMED = {"logic", "Logic", "LOGIC"}
_LEVEL = re.compile(r"[01](?:[.,]0*)?|[xXzZ]")


class CsvCapture(Capture):
    """One column per wire, with a row per change (Saleae) or per sample (sigrok)."""

    def __init__(self, path: Path, sample_rate_hz: float | None) -> None:
        super().__init__(path)
        preamble, first_row = self._read_preamble()
        self._skipped = len(preamble)
        remarks = "".join(preamble)
        self._rate_hz = sample_rate_hz or stated_rate(remarks)
        titles = self._titles(preamble, len(first_row))
        self._time_column: int | None = None
        self._unit_given = True
        #: Picoseconds per unit of the time column, or per row if there is none.
        self._scale_ps = sample_period_ps(self._rate_hz, 0)
        for column, title in enumerate(titles):
            if self._time_column is None and self._take_as_time(title.lower(), remarks):
                self._time_column = column
            elif title:
                self.signals.append(Signal("", title, 1, str(column)))
        if not self._scale_ps:
            raise self.error(
                "has neither times nor a sample rate; give --sample-rate, "
                "or head the time column like `Time [s]`"
            )

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        pick = itemgetter(*(int(field.signal.key) for field in fields))
        packed: dict[tuple[str, ...], int] = {}
        gaps_ps: set[int] = set()
        column, scale_ps = self._time_column, self._scale_ps
        now_ps, levels, sent, samples = None, -1, -1, 0
        with open_text(self.path) as file:
            rows = csv.reader(
                islice(file, self._skipped, None), delimiter=self._delimiter, skipinitialspace=True
            )
            try:
                for row in rows:
                    try:
                        new = packed[pick(row)]
                    except (KeyError, IndexError):
                        if not "".join(row).strip() or row[0].startswith(("#", ";", "META ")):
                            continue
                        if len(packed) > MOST_CACHED:
                            packed.clear()
                        new = packed[pick(row)] = sum(map(_pack, fields, pick(row)))
                    if column is None:
                        time = samples * scale_ps
                        samples += 1
                    else:
                        try:
                            time = float(row[column]) * scale_ps
                        except ValueError:
                            time = _with_decimal_comma(row[column]) * scale_ps
                    if not -_LATEST_PS < time < _LATEST_PS:
                        raise ValueError("the time must be a number, and under a day from 0")
                    time_ps = round(time)
                    if now_ps is not None and (gap_ps := time_ps - now_ps):
                        if gap_ps not in gaps_ps:
                            if gap_ps < 0:
                                raise ValueError("time runs backwards; keep the rows in order")
                            if len(gaps_ps) < MOST_CACHED:
                                gaps_ps.add(gap_ps)
                        if levels != sent:
                            sink(now_ps, sent := levels)
                    now_ps, levels = time_ps, new
            except (IndexError, ValueError, csv.Error) as problem:
                why = "too few columns" if isinstance(problem, IndexError) else problem
                cut = "" if file.read(1) else "; the file may be truncated"
                raise self.error(f"line {self._skipped + rows.line_num}: {why}{cut}") from None
        if now_ps is None or not gaps_ps:
            raise self.error("all its rows have the same time; export it with more digits")
        sink(now_ps, levels)
        tick_ps = common_tick_ps(gaps_ps)
        if not self._unit_given and tick_ps >= UNITS_PS["s"]:
            raise self.error("its times have no unit; head their column like `Time [ns]`")
        self.sample_ps = sample_period_ps(self._rate_hz, tick_ps)
        if self.sample_ps and not self._rate_hz:
            self.notes.append(
                f"All times are multiples of {tick_ps / 1000:.4g} ns, which is taken as the time "
                "between samples; --sample-rate overrides that."
            )
        return now_ps

    def _read_preamble(self) -> tuple[list[str], list[str]]:
        """Find the first row of levels, and its delimiter. Returns what came before, and it."""
        preamble: list[str] = []
        with open_text(self.path) as file:
            while (line := file.readline(1 << 14)) and len(preamble) < _MOST_HEADER_LINES:
                for self._delimiter in ";\t|,":
                    cells = self._cells(line)
                    levels = sum(bool(_LEVEL.fullmatch(cell)) for cell in cells)
                    # Channels may be called 0 and 1, so a row with words in it needs more.
                    if levels >= (3 if re.search("[A-Za-z]{2}", line) else 2):
                        return preamble, cells
                preamble.append(line)
        raise self.error(
            "is not a VCD or FST file, and has no rows of 0 and 1 as a logic analyser's CSV has; "
            "export the capture as one of those"
        )

    def _cells(self, line: str) -> list[str]:
        rows = csv.reader([line], delimiter=self._delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(rows, [])]

    def _titles(self, preamble: list[str], columns: int) -> list[str]:
        """The columns' names: from the header row, from sigrok's comment, or else their numbers."""
        rows = (self._cells(line.lstrip("# ")) for line in reversed(preamble) if line[0] != ";")
        # A title line or a row of units has fewer different words than a header.
        headers = (r for r in rows if len({*r} - {""}) >= min(columns, 3) or _UNNAMED & {*r})
        header = next(headers, [])
        listed = re.search(r"; Channels \(\d+/\d+\): (.*)", "".join(preamble))
        names = re.findall(r'[^\s,;"](?:[^\t,;"]*[^\s,;"])?', listed[1]) if listed else []
        if names and not header:
            return ["time"] * (columns > len(names)) + names
        # With the time anywhere but first, the columns are no longer in the comment's order.
        if names and not any(_TIME_TITLE.fullmatch(title.lower()) for title in header[1:]):
            unused = iter(names)
            return [next(unused, title) if title in _UNNAMED else title for title in header]
        return header or [str(column + 1) for column in range(columns)]

    def _take_as_time(self, title: str, remarks: str) -> bool:
        """If a column with this title holds the time, set the scale from it."""
        if _SAMPLE_TITLE.fullmatch(title):
            return True
        if not (match := _TIME_TITLE.fullmatch(title)):
            return False
        unit = match[1] or match[2]
        rate_hz = stated_rate(remarks)
        if "libsigrok" in remarks and rate_hz:
            # sigrok counts in the longest unit that is no longer than a sample. Version 0.5 adds
            # a whole number of them per sample, so that its clock runs 1.6 % slow at 24 MHz.
            period_ps = 1e12 / rate_hz
            unit_ps = next((ps for ps in UNITS_PS.values() if ps <= period_ps), period_ps)
            truncates = "libsigrok 0.5" in remarks
            self._scale_ps = period_ps / (period_ps // unit_ps) if truncates else unit_ps
        elif unit and unit not in _UNIT_WORDS:
            return False
        else:
            self._unit_given = bool(unit)
            self._scale_ps = UNITS_PS[_UNIT_WORDS[unit or "s"]]
        return True


def _with_decimal_comma(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        raise ValueError(f"the time {cell[:40]!r} is not a plain number") from None


def _pack(field: PackedSignal, cell: str) -> int:
    cell = cell.strip()
    return field.pack(cell[0] if _LEVEL.fullmatch(cell) else cell)
