"""Reads the result of each measurement off a capture's own SDO."""

from collections.abc import Sequence
from typing import NamedTuple

from ledsink.parts import Part
from ledsink_tb.model import Measurement

#: Only so many scans are listed, so that memory does not grow with the capture.
MOST_SCANS = 10_000
_LEAST_ALL_FAULTY = 4


class Fault(NamedTuple):
    """An output that was latched on and read as bad. Chip 0 is nearest the controller."""

    lane: int
    chip: int
    output: int


class _ScanTuple(NamedTuple):
    time_ps: int
    row: int
    tested: int
    faults: list[Fault]


class Scan(_ScanTuple):
    """One measurement, of `tested` outputs. It unpacks to the first four members alone."""

    #: The reading under which the tested outputs were on: whether the entry key's LE pulse
    #: latches. None if the result is the same either way.
    key_latches: bool | None = None

    @property
    def all_faulty(self) -> bool:
        """Whether every output is a fault, and they are too many for that to be chance."""
        return len(self.faults) == self.tested >= _LEAST_ALL_FAULTY


class _Result(NamedTuple):
    """The lists have an entry for each lane."""

    time_ps: int
    row: int
    #: The outputs that could be tested if the entry key's LE pulse latches, and if it does not.
    tested: list[int]
    tested_without_key: list[int]
    streams: list[int]
    #: The number of samples that never came.
    missing: int

    def reading(self, results: list[int]) -> tuple[bool | None, list[int]]:
        """Whether the key latched, and the tested outputs. An output that is off reads as 0."""
        if self.tested == self.tested_without_key:
            return None, self.tested

        def misfit(masks: list[int]) -> tuple[bool, int]:
            pairs = zip(results, masks, strict=True)
            return not any(masks), sum((good & ~on).bit_count() for good, on in pairs)

        if misfit(self.tested_without_key) < misfit(self.tested):
            return False, self.tested_without_key
        return True, self.tested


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
        self._results: list[_Result] = []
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
            self._unread += any(map(any, self._tested(self.reading)))
        self.reading = None

    def evidence(self) -> str | None:
        """The reading that the capture shows, if it shows one."""
        for lane, lit, bit in self._echoed:
            if (lane, lit, 1 - bit) in self._echoed and lane not in self._lanes_without_echo:
                return "early"
        return "late" if self._lanes_without_echo else None

    def likelier_reading(self) -> str:
        """Late, unless only early makes sense: one output off, a group's LEDs all read as bad."""
        late = self.scans("late")[0]
        # A driver may test one LED at a time.
        each_bad = sum(s.tested for s in late) >= _LEAST_ALL_FAULTY and all(
            len(scan.faults) == scan.tested for scan in late
        )
        if not each_bad and not any(scan.all_faulty for scan in late):
            return "late"
        early = self.scans("early")[0]
        late_faults, early_faults = (sum(len(s.faults) for s in scans) for scans in (late, early))
        return "early" if 2 * early_faults < late_faults else "late"

    def scans(self, readback: str) -> tuple[list[Scan], list[str]]:
        """The scans under one reading, and notes on those that are left out."""
        scans, unread = [], self._unread
        early = readback == "early"
        for result in self._results:
            if result.missing > self._first + early:
                unread += 1
                continue
            results = [stream >> early & self._detecting for stream in result.streams]
            key_latches, tested = result.reading(results)
            faults = [
                Fault(lane, *self._places[position])
                for lane, good in enumerate(results)
                for position, bad in enumerate(reversed(f"{tested[lane] & ~good:b}"))
                if bad == "1"
            ]
            outputs = sum(mask.bit_count() for mask in tested)
            scans.append(Scan(result.time_ps, result.row, outputs, faults))
            scans[-1].key_latches = key_latches
        notes = []
        if any(scan.key_latches is not None for scan in scans):
            notes.append(
                "No latch follows the entry key, and the datasheets leave open whether the key's "
                "own LE pulse latches. Each scan is given under the reading that fits its SDO. "
                "To be sure, shift the ones in and latch them after the key."
            )
        if unread:
            notes.append(f"Measurements left out because SDO never gave all their bits: {unread}.")
        if self._unlisted:
            notes.append(f"Scans left out after the first {MOST_SCANS:,}: {self._unlisted:,}.")
        return scans, notes

    def _tested(self, measurement: Measurement) -> tuple[list[int], list[int]]:
        """Each lane's outputs under test, if the entry key's LE pulse latches and if not."""
        with_key = measurement.latches
        without = measurement.latches_before_key or with_key
        return [on & self._detecting for on in with_key], [on & self._detecting for on in without]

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
        tested = self._tested(measurement)
        if not any(map(any, tested)):
            return
        if len(self._results) < MOST_SCANS:
            result = _Result(measurement.time_ps, measurement.row, *tested, streams, missing)
            self._results.append(result)
        else:
            self._unlisted += 1
