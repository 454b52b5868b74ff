"""Reads the result of each measurement off a capture's own SDO."""

from collections.abc import Sequence
from typing import NamedTuple

from ledsink.parts import Part
from ledsink_tb.model import Measurement

#: Only so many scans are listed, so that memory does not grow with the capture.
MOST_SCANS = 10_000


class Fault(NamedTuple):
    """An output that was latched on and read as bad. Chip 0 is nearest the controller."""

    lane: int
    chip: int
    output: int


class Scan(NamedTuple):
    """One measurement, of `tested` outputs."""

    time_ps: int
    row: int
    tested: int
    faults: list[Fault]


class ScanDecoder:
    """Keeps each result under both readings until the whole capture has shown which applies."""

    def __init__(self, parts: Sequence[Part], lanes: int) -> None:
        self._lanes = lanes
        self._places = [(chip, n) for chip, part in enumerate(parts) for n in range(part.outputs)]
        detects = "".join("01"[part.detects] * part.outputs for part in parts)
        self._detecting = int(detects[::-1], 2)
        self._first = detects.find("1")
        #: The measurement whose result is coming out.
        self.reading: Measurement | None = None
        self._samples: list[int] = []
        #: Time, row, the tested outputs and SDO of each lane, and how many samples were missing.
        self._results: list[tuple[int, int, list[int], list[int], int]] = []
        self._unread = self._unlisted = 0
        #: (lane, whether its first detecting output was on, probe bit) that came out again.
        self._echoed: set[tuple[int, int, int]] = set()
        self._lanes_without_echo: set[int] = set()

    def begin(self, measurement: Measurement) -> None:
        """The first edge of a read-back has come."""
        self.abandon()
        self.reading, self._samples = measurement, []

    def sample(self, sdo: int) -> None:
        """SDO just before an edge of the read-back, the first included; negative if undefined."""
        if sdo < 0:
            self.abandon()
            return
        self._samples.append(sdo)
        if len(self._samples) > len(self._places):
            self._store()

    def abandon(self) -> None:
        """Nothing more of the result will come. It counts if it is whole under either reading."""
        if self.reading and len(self._samples) >= len(self._places) - self._first:
            self._store()
        elif self.reading:
            self._unread += any(latches & self._detecting for latches in self.reading.latches)
        self.reading = None

    def evidence(self) -> str | None:
        """The reading that the capture shows, if it shows one."""
        for lane, lit, bit in self._echoed:
            if (lane, lit, 1 - bit) in self._echoed and lane not in self._lanes_without_echo:
                return "early"
        return "late" if self._lanes_without_echo else None

    def scans(self, readback: str) -> tuple[list[Scan], list[str]]:
        """The scans under one reading, and notes on those that are left out."""
        scans, unread = [], self._unread
        early = readback == "early"
        for time_ps, row, tested, streams, missing in self._results:
            if missing > self._first + early:
                unread += 1
                continue
            faults = [
                Fault(lane, *self._places[position])
                for lane, stream in enumerate(streams)
                for position, bad in enumerate(reversed(f"{tested[lane] & ~(stream >> early):b}"))
                if bad == "1"
            ]
            scans.append(Scan(time_ps, row, sum(mask.bit_count() for mask in tested), faults))
        notes = []
        if unread:
            notes.append(f"Measurements left out because SDO never gave all their bits: {unread}.")
        if self._unlisted:
            notes.append(f"Scans left out after the first {MOST_SCANS:,}: {self._unlisted:,}.")
        return scans, notes

    def _store(self) -> None:
        assert self.reading
        measurement, self.reading = self.reading, None
        missing = len(self._places) + 1 - len(self._samples)
        # Bit p of a stream is position p's result if `late`, and position p - 1's if `early`.
        streams = [
            int("".join("01"[sdo >> lane & 1] for sdo in self._samples), 2) << missing
            for lane in range(self._lanes)
        ]
        for lane, stream in enumerate(streams if missing <= self._first else ()):
            probe_bit = measurement.probe_bits >> lane & 1
            if stream >> self._first & 1 == probe_bit:
                self._echoed.add((lane, measurement.latches[lane] >> self._first & 1, probe_bit))
            else:
                self._lanes_without_echo.add(lane)
        tested = [latches & self._detecting for latches in measurement.latches]
        if any(tested) and len(self._results) < MOST_SCANS:
            self._results.append((measurement.time_ps, measurement.row, tested, streams, missing))
        elif any(tested):
            self._unlisted += 1
