"""Compares SDO with what was shifted in one chain's length earlier."""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ledsink.parts import Part
from ledsink.wording import count
from ledsink_tb.check.findings import finding
from ledsink_tb.check.monitors.chain_length import (
    MOST_BITS,
    Stretch,
    chain_of,
    fits,
    measure_delay,
    shorter_delay,
)
from ledsink_tb.model import Violation
from ledsink_tb.model.intervals import NEVER, to_ps

#: From the first wrong bit on, so many edges are kept to measure the chain by.
_MOST_RECORDED = 3 * MOST_BITS
#: While no bit is wrong, so many chains' lengths are kept from the start.
_OPENING_FRAMES = 16
#: The capture may begin within a key, whose last edges need not shift.
_DOUBTFUL_EDGES = 3
#: More loading edges than this are a lit display, unless an exit key follows.
_LONGEST_MEASUREMENT = 8
_UNWIRED = "If SDO is not connected, leave it out with --map sdo="


class SdoVerdict(NamedTuple):
    """What SDO shows. `bits` is its delay, if that is not the given chain's."""

    finding: Violation | None = None
    bits: int | None = None
    #: The chain that has this delay, if it is whole chips and every lane agrees.
    parts: list[Part] | None = None


class SdoMonitor:
    """Only bits that met nothing but plain shifts on their way through the chain are compared."""

    def __init__(self, parts: Sequence[Part], lanes: int, vdd: float) -> None:
        self._parts, self._lanes = parts, lanes
        self._lane_mask = (1 << lanes) - 1
        self._width = sum(part.outputs for part in parts)
        self._delay_ps = to_ps(parts[-1].sdo_delay_ns(vdd))
        self._on_falling_edge = parts[-1].sdo_on_falling_edge
        #: SDO above SDI, at each edge whose bits are still in the chain.
        self._in_flight: deque[int] = deque(maxlen=self._width)
        self._edges = self._compared = 0
        #: The lanes whose SDO has been high, and low, at an edge.
        self._high = self._low = 0
        self._load_edge, self._loads, self._load_bursts = NEVER, 0, 0
        self._keys_seen = False
        self._forget_errors()

    def _forget_errors(self) -> None:
        self._errors = self._errors_after_load = self._bad_lanes = self._first_error_ps = 0
        self._record: list[list[int]] = [[]]
        self._room = min(_OPENING_FRAMES * self._width, _MOST_RECORDED)

    def edge(
        self, time_ps: int, sdi: int, sdo: int, sdo_after: int, undefined: int, clk_ps: list[int]
    ) -> None:
        """Take the levels before an edge, SDO just after it, and the lanes where SDO has none.

        `clk_ps` holds the times at which CLK last fell and rose.
        """
        self._edges += 1
        if self._edges == 1:
            self._first_error_ps = time_ps
        self._high |= sdo & ~undefined
        self._low |= ~(sdo | undefined)
        in_flight = self._in_flight
        if len(in_flight) == self._width:
            self._compared += 1
            if wrong := (in_flight[0] ^ sdo) & self._lane_mask & ~undefined:
                waited_ps = time_ps - clk_ps[not self._on_falling_edge]
                if self._on_falling_edge or waited_ps < 2 * self._delay_ps:
                    # An analyser may have seen SDO settle only in the sample of this edge.
                    wrong &= in_flight[0] ^ sdo_after
                if wrong and waited_ps >= self._delay_ps:
                    self._error(time_ps, wrong)
        if self._edges > _DOUBTFUL_EDGES:
            in_flight.append(sdo << self._lanes | sdi)
            if self._room:
                self._room -= 1
                self._record[-1].append(in_flight[-1])

    def interrupt(self) -> None:
        """The last edge may have done something other than shift known data."""
        self._in_flight.clear()
        if self._room and self._record[-1]:
            self._record.append([])

    def would_load(self) -> None:
        """The last edge loaded any chip that is in detection mode, though no key has said so."""
        self._load_bursts += self._edges > max(self._load_edge + 1, _DOUBTFUL_EDGES)
        self._load_edge = self._edges
        self._loads += 1

    def key(self, kind: str) -> None:
        """A key is complete. An exit key may show that the capture began within a scan."""
        if kind == "exit" and self._may_be_a_result():
            self._forget_errors()
        self._keys_seen = True

    def verdict(self, latched: Collection[int]) -> SdoVerdict:
        """Judge the whole capture. `latched` are the numbers of bits that the driver latched."""
        if floating := self._lane_mask & ~(self._high | self._low) if self._compared else 0:
            detail = f"{self._name(_lowest(floating))} is X or Z throughout"
            cause = f"Nothing drives SDO. {_UNWIRED}"
            return SdoVerdict(finding("sdo-data", self._first_error_ps, detail, cause=cause))
        if not self._errors:
            bits = shorter_delay(self._stretches(0), self._parts, latched)
            return self._other_length(0, bits) if bits else SdoVerdict()
        moved = not self._bad_lanes & ~(self._high & self._low)
        if moved and self._may_be_a_result() and self._loads <= _LONGEST_MEASUREMENT:
            return SdoVerdict()
        lane = _lowest(self._bad_lanes)
        if not (self._high & self._low) >> lane & 1:
            detail = f"{self._name(lane)} stays {'high' if self._high >> lane & 1 else 'low'}"
            cause = (
                "The chain is cut, unpowered or longer than given, or its inputs are driven below "
                f"their high level, as by 3.3 V logic into chips on 5 V. {_UNWIRED}"
            )
        elif bits := measure_delay(self._stretches(lane), self._parts, latched):
            return self._other_length(lane, bits)
        else:
            detail = f"{self._errors:,} of {count(self._compared, 'bit')} differ"
            detail += f" on {self._name(lane)}" * (self._lanes > 1)
            cause = (
                "A chip is still in detection mode: every wrong bit follows edges with OE low."
                if self._keys_seen and self._errors == self._errors_after_load
                else "CLK or the data glitches along the chain, the chain has another length, "
                "or this signal is not the last chip's SDO."
            )
        return SdoVerdict(finding("sdo-data", self._first_error_ps, detail, cause=cause))

    def _error(self, time_ps: int, lanes: int) -> None:
        if not self._errors:
            self._first_error_ps = time_ps
            self._record, self._room = [list(self._in_flight)], _MOST_RECORDED
        self._errors += 1
        self._errors_after_load += self._edges - self._load_edge <= self._width + 1
        self._bad_lanes |= lanes

    def _may_be_a_result(self) -> bool:
        """Whether the wrong bits could be a measurement's whose entry key was not captured."""
        return (
            not self._keys_seen
            and self._load_bursts <= 1
            and self._errors == self._errors_after_load
            and any(part.detects for part in self._parts)
        )

    def _stretches(self, lane: int) -> list[Stretch]:
        def bits(words: list[int], at: int) -> bytes:
            return bytes(word >> at & 1 for word in words)

        return [(bits(words, lane), bits(words, lane + self._lanes)) for words in self._record]

    def _other_length(self, lane: int, bits: int) -> SdoVerdict:
        parts = chain_of(self._parts, bits)
        detail = f"{self._name(lane)} follows SDI after {count(bits, 'bit')}, not {self._width:,}"
        if parts:
            detail += f", which is {count(len(parts), 'chip')}, not {len(self._parts):,}"
            cause = f"The chain has {count(len(parts), 'chip')}, so --chips is wrong"
            cause += ", or SDO is not taken from the last chip." if bits < self._width else "."
        elif abs(bits - self._width) == 1:
            cause = "A chip misses or doubles an edge, or SDO is delayed by a register or a cable."
        else:
            cause = "The chain holds other chips than --part says."
        if not all(fits(self._stretches(other), bits) for other in range(self._lanes)):
            parts, cause = None, "The lanes differ in length."
        return SdoVerdict(
            finding("sdo-length", self._first_error_ps, detail, cause=cause), bits, parts
        )

    def _name(self, lane: int) -> str:
        return f"lane {lane}" if self._lanes > 1 else "it"


def _lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1
