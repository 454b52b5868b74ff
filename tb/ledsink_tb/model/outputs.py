"""Everything after the shift register: latches, sleep, heat, the LEDs and the detector."""

from enum import Enum

import numpy as np
from numpy.typing import NDArray

from ledsink_tb.model.bit_layout import BitLayout, require_index
from ledsink_tb.model.intervals import NEVER, to_ps
from ledsink_tb.model.meter import Meter
from ledsink_tb.model.switching import Switching
from ledsink_tb.model.unknowns import Unknowns

_SHUTDOWN_CELSIUS = 170
#: Only this datasheet says how far a chip must cool before its outputs come back.
_HYSTERESIS_CELSIUS = {"STP16CPC26": 15}


class Led(Enum):
    """What is on an output. All but HEALTHY read as a fault."""

    HEALTHY = "healthy"
    OPEN = "open"
    #: The LED is shorted: current flows and gives no light.
    SHORT = "short"
    #: The output is shorted to ground: the LED is lit whenever its row is selected.
    GND = "gnd"
    ABSENT = "absent"


class Outputs:
    """The output stages of all chips. Light is added up only when something changes it."""

    def __init__(
        self, layout: BitLayout, rows: int, vdd: float, unknowns: Unknowns, contents: int
    ) -> None:
        self._layout = layout
        self._rows = rows
        self._off_reads = unknowns.off_reads
        self._wake_ps = to_ps(unknowns.wake_ns)
        self._detect_ps = to_ps(unknowns.detect_ns)
        self._lag_ps = to_ps(unknowns.turn_on_lag_ns)
        self._meter = Meter(layout, rows)
        self.count_light = True
        self.latches = contents & layout.drivers
        self.unknown = layout.drivers
        self.row = 0
        self._leds = {state: [0] * rows for state in Led}
        self._leds[Led.HEALTHY] = [layout.everything] * rows
        self._hot = 0
        #: For each size of chip that sleeps, the mask of those chips' OUT0.
        self._sleepers: dict[int, int] = {}
        for size in {part.outputs for part in layout.parts if part.sleeps}:
            self._sleepers[size] = self._first_outputs(size)
        # Power-up data may be all zeros, so no chip can be counted on to be awake.
        self._awake = 0
        #: The outputs that are waking, by the time when they will be ready.
        self._waking: dict[int, int] = {}
        self._switching = Switching(layout, vdd, unknowns)
        self._row_from_ps = 0
        #: What settled detectors last said, for which OE pulse and supply, until anything changes.
        self._detected: tuple[tuple[int, int | None], int] | None = None

    @property
    def woken_ps(self) -> int:
        """The last time that a latch woke a chip which is still awake, if that was lately."""
        ready = (ready_ps for ready_ps, mask in self._waking.items() if mask)
        return max(ready, default=NEVER) - self._wake_ps

    @property
    def powered(self) -> bool:
        """Whether any row is selected."""
        return self.row < self._rows

    def start(self, time_ps: int, row: int) -> None:
        """Begin counting light."""
        self._row_from_ps, self.row = time_ps, row

    def assume_running(self) -> None:
        """Take the latches as clear and every chip as awake."""
        self.latches = self.unknown = 0
        self._awake = self._layout.everything

    def switch_on(self, time_ps: int) -> None:
        """OE falls."""
        if self.count_light:
            self._switching.switch_on(time_ps + max(self._lag_ps, 0))

    def switch_off(self, time_ps: int) -> None:
        """OE rises."""
        if not self.count_light:
            return
        self._switching.switch_off(time_ps, self.latches)
        self._count_driven(time_ps)
        # A negative lag only adds light to the pulse; it is `slow_edge` that makes light late.
        self._add_light(time_ps, time_ps - self._lag_ps, self.latches)

    def select_row(self, time_ps: int, row: int) -> None:
        """Power another row. A number past the last row powers none."""
        self._count(time_ps)
        self.row = row

    def latch(self, time_ps: int, bits: int, unknown: int, chips: int) -> None:
        """The latches in the mask `chips` take new data."""
        self._count_driven(time_ps)
        if chips is self._layout.everything:
            self.latches, self.unknown = bits, unknown
        else:
            self.latches = self.latches & ~chips | bits & chips
            self.unknown = self.unknown & ~chips | unknown & chips
        if not self._sleepers:
            return
        awake = self._chips_with_data() & chips | self._awake & ~chips
        self._waking = {
            ready_ps: mask & awake
            for ready_ps, mask in self._waking.items()
            if ready_ps + self._detect_ps > time_ps
        }
        if woken := awake & ~self._awake:
            ready_ps = time_ps + self._wake_ps
            self._waking[ready_ps] = self._waking.get(ready_ps, 0) | woken
        self._awake = awake

    def set_led(self, time_ps: int, row: int, output: int, state: Led) -> None:
        """Change what is on the output with this mask."""
        require_index("row", row, self._rows)
        chosen = self._leds[state]
        self._count(time_ps)
        for masks in self._leds.values():
            masks[row] &= ~output
        chosen[row] |= output

    def set_temperature(self, time_ps: int, lane: int, chip: int, celsius: float) -> None:
        """Shut a chip's outputs down, or bring them back."""
        mask = self._layout.chip(lane, chip)
        self._count_driven(time_ps)
        hysteresis = _HYSTERESIS_CELSIUS.get(self._layout.parts[chip].name, 0)
        if celsius >= _SHUTDOWN_CELSIUS:
            self._hot |= mask
        elif celsius <= _SHUTDOWN_CELSIUS - hysteresis:
            self._hot &= ~mask

    def detect(self, time_ps: int, oe_fell_ps: int, supply_limit: int | None) -> int:
        """What the detectors say, 1 for good. One that has not settled sees no current yet."""
        if self._detected and self._detected[0] == (oe_fell_ps, supply_limit):
            return self._detected[1]
        good = 0
        if self.row < self._rows and time_ps - oe_fell_ps >= self._detect_ps:
            driven = self.latches & ~self._hot
            healthy, shorted = self._leds[Led.HEALTHY][self.row], self._leds[Led.SHORT][self.row]
            load = driven & (healthy | shorted) | self._leds[Led.GND][self.row]
            if supply_limit is None or load.bit_count() <= supply_limit:
                good = driven & healthy
            for ready_ps, mask in self._waking.items():
                if time_ps - ready_ps < self._detect_ps:
                    good &= ~mask
        good |= self._layout.everything & ~self.latches if self._off_reads else 0
        if time_ps - max([oe_fell_ps, *self._waking]) >= self._detect_ps:
            self._detected = ((oe_fell_ps, supply_limit), good)
        return good

    def take_light(self, time_ps: int) -> NDArray[np.int64]:
        """Picoseconds of light since the last call, as [row, lane, position]."""
        self._count(time_ps)
        return self._meter.take()

    def _first_outputs(self, size: int) -> int:
        return self._layout.select(lambda part, n: part.sleeps and part.outputs == size and n == 0)

    def _chips_with_data(self) -> int:
        """The outputs of every chip that can sleep and has a one in its latches."""
        found = 0
        for size, first_outputs in self._sleepers.items():
            folded, span = self.latches, 1
            while span < size:
                step = min(span, size - span)
                folded |= folded >> step * self._layout.lanes
                span += step
            found |= (folded & first_outputs) * self._layout.comb(size)
        return found

    def _count(self, time_ps: int) -> None:
        self._count_driven(time_ps)
        if self.row < self._rows:
            self._meter.add(self.row, self._leds[Led.GND][self.row], time_ps - self._row_from_ps)
        self._row_from_ps = time_ps

    def _count_driven(self, time_ps: int) -> None:
        """Every change to the outputs begins here."""
        self._detected = None
        if not self.count_light:
            return
        for span in self._switching.take(time_ps, self.latches):
            self._add_light(*span)

    def _add_light(self, from_ps: int, to_ps: int, outputs: int) -> None:
        if self.row >= self._rows or to_ps <= from_ps:
            return
        healthy = self._leds[Led.HEALTHY][self.row]
        lit = outputs if healthy is self._layout.everything else outputs & healthy
        if self._hot:
            lit &= ~self._hot
        for ready_ps, mask in self._waking.items():
            if ready_ps > from_ps:
                self._meter.add(self.row, lit & mask, to_ps - ready_ps)
                lit &= ~mask
        self._meter.add(self.row, lit, to_ps - from_ps)
