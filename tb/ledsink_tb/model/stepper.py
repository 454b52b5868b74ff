"""Turns each change of the pins into calls on the register, outputs, modes and rules."""

import random
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ledsink.parts import VDD_RANGE, Part
from ledsink_tb.model import keys
from ledsink_tb.model.bit_layout import BitLayout
from ledsink_tb.model.intervals import NEVER, Intervals, sdo_on_falling_edge, to_ps
from ledsink_tb.model.measuring import Measuring
from ledsink_tb.model.modes import Measurement, Modes
from ledsink_tb.model.multiplexing import PlainRegisters, RowSwitch
from ledsink_tb.model.open_latch import DeferredLatch
from ledsink_tb.model.outputs import Outputs
from ledsink_tb.model.register import ShiftRegister
from ledsink_tb.model.rules import Log, Violation
from ledsink_tb.model.unknowns import Unknowns

_DEFAULT_UNKNOWNS = Unknowns()


class Stepper:
    """The half of `Chain` that follows the pins. `Chain` documents the arguments."""

    # Python looks attributes up more slowly once an instance without slots has over 30.
    __slots__ = (  # noqa: RUF023
        "sdo", "keys", "supply_limit", "on_pulse", "on_key", "on_measurement",
        "_unknowns", "_layout", "_log", "_timing", "_register", "_outputs", "_modes",
        "_sdo_delay_ps", "_sdo_clk", "_lane_mask", "_clk", "_le", "_oe_n", "_sdi", "_row",
        "_now_ps", "_started_ps", "_clk_rose_ps", "_clk_fell_ps", "_sdi_moved_ps", "_le_rose_ps",
        "_le_fell_ps", "_oe_fell_ps", "_history", "_open_latches", "_meaning", "_edges_to_settle",
        "_edges_in_doubt", "_low_edge", "_loaded", "_measuring", "_deferred", "_switch",
        "_row_registers", "_rows", "_oe_tied",
    )  # fmt: skip

    def __init__(
        self,
        parts: Sequence[Part],
        *,
        lanes: int = 1,
        rows: int = 1,
        vdd: float = 3.3,
        unknowns: Unknowns = _DEFAULT_UNKNOWNS,
        seed: int = 0,
        blank_ns: float = 0,
        settle_ns: float = 0,
        break_ns: float = 0,
        chain_rows: str | None = None,
        oe_tied: bool = False,
        on_violation: Callable[[Violation], object] | None = None,
        on_pulse: Callable[[int, int, int, list[int]], object] | None = None,
        on_key: Callable[[int, str], object] | None = None,
        on_measurement: Callable[[Measurement], object] | None = None,
        count_light: bool = True,
    ) -> None:
        for name, count in (("chips", len(parts)), ("lanes", lanes), ("rows", rows)):
            if count < 1:
                raise ValueError(f"the number of {name} must be 1 or more, not {count}")
        if not VDD_RANGE[0] <= vdd <= VDD_RANGE[1]:
            raise ValueError(f"vdd must be from {VDD_RANGE[0]} to {VDD_RANGE[1]} V, not {vdd}")
        parts = [part.at_supply(vdd) for part in parts]
        if chain_rows not in (None, "high", "low"):
            raise ValueError(f"chain_rows must be 'high', 'low' or None, not {chain_rows!r}")
        if chain_rows:
            settle_ns += max(part.latch_delay_ns for part in parts)
        noise = random.Random(seed)
        self._unknowns = unknowns
        self._layout = layout = BitLayout(tuple(parts), lanes)
        self._log = Log()
        self._timing = Intervals(
            self._log,
            parts,
            vdd,
            unknowns,
            blank_ns=blank_ns,
            settle_ns=settle_ns,
            break_ns=break_ns,
        )
        self._register = ShiftRegister(layout, noise.getrandbits(layout.bits))
        self._outputs = Outputs(layout, rows, vdd, unknowns, noise.getrandbits(layout.bits))
        self._outputs.count_light = count_light
        self._deferred = DeferredLatch(layout, self._register, self._outputs)
        self._modes = Modes(layout, self._log)
        self._measuring = Measuring(layout, self._register, self._modes, self._timing)
        self._switch = RowSwitch(self._outputs, self._timing, self._log)
        self._rows, self._oe_tied = rows, oe_tied
        self._row_registers = (
            PlainRegisters(layout, self._log, rows, chain_rows == "low") if chain_rows else None
        )
        self._sdo_delay_ps = to_ps(parts[-1].sdo_delay_ns(vdd))
        self._sdo_clk = 0 if sdo_on_falling_edge(parts[-1], unknowns) else 1
        self._lane_mask = (1 << lanes) - 1

        #: The settled level at the far end; bit n is lane n.
        self.sdo = self._register.last
        #: How many keys of each kind the pins have spelt.
        self.keys = {"entry": 0, "exit": 0}
        #: With more LEDs than this drawing current, every output that is on reads as faulty.
        self.supply_limit: int | None = None
        self.on_violation = on_violation
        #: Called with (start_ps, end_ps, row, latches) after each pulse.
        self.on_pulse = on_pulse
        #: Called with (time_ps, "entry" or "exit") at each key's last edge.
        self.on_key = on_key
        self.on_measurement = on_measurement

        self._clk = self._le = self._oe_n = self._sdi = self._row = -1
        self._now_ps = self._started_ps = self._sdi_moved_ps = NEVER
        self._clk_rose_ps = self._clk_fell_ps = self._le_rose_ps = self._le_fell_ps = NEVER
        self._oe_fell_ps = NEVER
        self._history = keys.NO_HISTORY
        self._meaning = 0
        #: Once OE and LE have held still for so many edges, the history stops changing.
        self._edges_to_settle = keys.HISTORY_EDGES
        #: So many more edges could belong to an entry key that began before the first step.
        self._edges_in_doubt = 0
        self._open_latches = 0
        #: The time of the edge that would be a key's second, and whether it lit anything.
        self._low_edge = (NEVER, False)
        #: The chips that loaded a result at the last edge.
        self._loaded = 0

    def step(
        self, time_ps: int, clk: int, le: int, oe_n: int, sdi: int, row: int = 0
    ) -> tuple[int, int] | None:
        """Give the levels of all pins from this instant on, in one call per instant.

        The first call sets the starting levels. An edge samples the levels from before its instant.
        If the far end's SDO changes as a result, returns when it is valid and its new value.
        """
        if time_ps < self._now_ps:
            raise ValueError(f"time runs backwards, from {self._now_ps} to {time_ps} ps")
        self._now_ps = time_ps
        timing = self._timing
        controls_move = le != self._le or oe_n != self._oe_n or row != self._row
        if controls_move:
            if oe_n and self._oe_tied:
                raise ValueError(f"OE is tied low, and is high at {time_ps} ps")
            if self._started_ps == NEVER:
                self._start(clk, le, oe_n, sdi, row)
                return None
            self._edges_to_settle = keys.HISTORY_EDGES + 1
            self._before_edge(le, oe_n)

        change = None
        if clk != self._clk:
            self._clk = clk
            if clk:
                if time_ps - self._clk_fell_ps < timing.clk_low.watch_ps:
                    timing.clk_low.check(time_ps, time_ps - self._clk_fell_ps)
                if time_ps - self._clk_rose_ps < timing.period.watch_ps:
                    timing.period.check(time_ps, time_ps - self._clk_rose_ps)
                if time_ps - self._sdi_moved_ps < timing.sdi_setup.watch_ps:
                    timing.sdi_setup.check(time_ps, time_ps - self._sdi_moved_ps)
                if time_ps - self._le_fell_ps < timing.le_hold.watch_ps:
                    timing.le_hold.check(time_ps, time_ps - self._le_fell_ps)
                self._clk_rose_ps = time_ps
                if self._edges_to_settle:
                    self._remember(oe_n)
                meaning = self._meaning
                if not meaning or (
                    meaning == keys.LOAD and not (self._modes.detecting or self._modes.entered)
                ):
                    self._register.shift(self._sdi & self._lane_mask)
                else:
                    self._special_edge(meaning)
                if self._open_latches:
                    self._follow_edge()
            else:
                if time_ps - self._clk_rose_ps < timing.clk_high.watch_ps:
                    timing.clk_high.check(time_ps, time_ps - self._clk_rose_ps)
                self._clk_fell_ps = time_ps
            if clk == self._sdo_clk and self.sdo != self._register.last:
                self.sdo = self._register.last
                change = (time_ps + self._sdo_delay_ps, self.sdo)

        if sdi != self._sdi:
            if time_ps - self._clk_rose_ps < timing.sdi_hold.watch_ps:
                timing.sdi_hold.check(time_ps, time_ps - self._clk_rose_ps)
            self._sdi, self._sdi_moved_ps = sdi, time_ps
        if controls_move:
            self._after_edge(le, oe_n, row)
        return change

    def take_light(self, time_ps: int) -> list[list[list[int]]]:
        """Picoseconds of light since the last call, as [row][lane][position]."""
        light: list[list[list[int]]] = self.take_light_array(time_ps).tolist()
        return light

    def take_light_array(self, time_ps: int) -> NDArray[np.int64]:
        """As `take_light`, but as an array."""
        if self._started_ps == NEVER:
            return self._outputs.take_light(NEVER)
        if time_ps < self._now_ps:
            raise ValueError(f"time runs backwards, from {self._now_ps} to {time_ps} ps")
        self._now_ps = time_ps
        return self._outputs.take_light(time_ps)

    @property
    def on_violation(self) -> Callable[[Violation], object] | None:
        """Called for each single breach of any rule, warnings included."""
        return self._log.on_violation

    @on_violation.setter
    def on_violation(self, callback: Callable[[Violation], object] | None) -> None:
        self._log.on_violation = callback

    def _start(self, clk: int, le: int, oe_n: int, sdi: int, row: int) -> None:
        """Take the starting levels. Nothing is known of how long they have held."""
        self._started_ps = self._now_ps
        self._clk, self._le, self._oe_n, self._sdi, self._row = clk, le, oe_n, sdi, row
        self._switch.start(self._now_ps, self._rows if self._row_registers else row)
        if le:
            self._open_latches = self._layout.drivers
            self._latch()
        if not (oe_n or self._switch.lit) and (self._outputs.latches or not self._oe_tied):
            self._switch.switch_on(self._now_ps)
            if not self._oe_tied:  # Otherwise no controller could hide the power-up data.
                self._check_lit()

    def _before_edge(self, le: int, oe_n: int) -> None:
        """End the pulses that end at this instant, before anything else can disturb them."""
        now_ps = self._now_ps
        self._catch_up()
        if oe_n and not self._oe_n:
            self._timing.oe_width.check(now_ps, now_ps - self._oe_fell_ps)
            if self._modes.entered and self._clk_rose_ps < self._oe_fell_ps:
                self._modes.unclocked_pulse_ps = now_ps
            self._end_pulse()
        if self._le and not le:
            self._timing.le_width.check(now_ps, now_ps - self._le_rose_ps)
            self._le_fell_ps = now_ps
            self._open_latches = 0

    def _after_edge(self, le: int, oe_n: int, row: int) -> None:
        """Change the row, and begin the pulses that begin at this instant."""
        now_ps = self._now_ps
        self._catch_up()
        le_rises, oe_falls = le and not self._le, self._oe_n and not oe_n
        if self._row_registers is None:
            self._switch.select(now_ps, row)
        elif le_rises:
            self._switch.select(now_ps, self._row_registers.latch(now_ps, *self._register.read()))
        self._le, self._oe_n, self._row = le, oe_n, row
        if le_rises:
            self._timing.le_setup.check(now_ps, now_ps - self._clk_rose_ps)
            self._le_rose_ps = now_ps
            self._open_latches = self._layout.drivers
            in_key = self._meaning & keys.KEY_LE_NEXT
            self._measuring.latches_before_key = self._outputs.latches if in_key else None
            if in_key and not self._unknowns.key_latches:
                self._open_latches &= ~self._modes.capable
            self._latch()
        if oe_falls:
            self._oe_fell_ps = now_ps
            self._switch.switch_on(now_ps)
        if oe_falls or (le_rises and not oe_n):
            self._check_lit()

    def _end_pulse(self) -> None:
        start_ps = self._switch.since_ps
        self._switch.switch_off(self._now_ps)
        if self.on_pulse:
            latches = self._layout.split(self._outputs.latches)
            self.on_pulse(start_ps, self._now_ps, self._outputs.row, latches)

    def _remember(self, oe_n_after: int) -> None:
        """Add an edge's levels to the history."""
        self._history = keys.after_edge(self._history, self._oe_n, oe_n_after, self._le)
        self._meaning = keys.MEANINGS[self._history]
        self._edges_to_settle -= 1
        if self._edges_in_doubt:
            self._edges_in_doubt -= 1
            self._meaning &= ~keys.LE_AT_EDGE

    def _check_lit(self) -> None:
        if self._le and not self._oe_tied:
            self._log.broken("latch-lit", self._now_ps)
        if self._outputs.unknown or (self._row_registers and self._row_registers.unknown):
            self._log.broken("unknown-data", self._now_ps)
        if not self._oe_tied:
            self._timing.wake.check(self._now_ps, self._now_ps - self._outputs.woken_ps)

    def _latch(self) -> None:
        bits, unknown = self._register.read()
        # The datasheets give the outputs about the same delays from LE as from OE.
        if self._oe_tied and self._switch.lit and not bits & self._open_latches:
            self._end_pulse()
        self._outputs.latch(self._now_ps, bits, unknown, self._open_latches)
        if self._oe_tied and self._outputs.latches and not self._switch.lit:
            self._switch.switch_on(self._now_ps)

    def _follow_edge(self) -> None:
        """Open latches take what an edge has just put into the register."""
        if self._outputs.count_light or self._loaded or self._meaning & keys.IN_KEY:
            self._latch()
        else:
            self._deferred.edges.append((self._now_ps, self._register.last))

    def _catch_up(self) -> None:
        if self._deferred.edges:
            self._deferred.catch_up(self._open_latches)

    def _special_edge(self, meaning: int) -> None:
        """An edge that may be more than a shift: part of a key or of a measurement."""
        now_ps, modes, outputs = self._now_ps, self._modes, self._outputs
        hold = load = result = 0
        if meaning & keys.FIRST_LOW:
            self._low_edge = (now_ps, bool(outputs.latches))
            self._measuring.begin()
        elif meaning & keys.LOAD and (modes.detecting or modes.entered):
            self._catch_up()
            load = modes.detecting
            result = outputs.detect(now_ps, self._oe_fell_ps, self.supply_limit)
            if modes.entered:
                wait_ps = now_ps - self._oe_fell_ps
                self._measuring.load(now_ps, wait_ps, outputs.row, outputs.latches)
        elif meaning & keys.FIRST_READ:
            hold = self._loaded if self._unknowns.readback == "late" else 0
            found = self._measuring.end(
                self._sdi & self._lane_mask, describe=bool(self.on_measurement)
            )
            if found and self.on_measurement:
                self.on_measurement(found)
        elif meaning & keys.IN_KEY and not self._unknowns.key_shifts:
            hold = modes.capable
        self._loaded = load
        if hold or load:
            self._register.clock(self._sdi & self._lane_mask, hold=hold, load=load, result=result)
        else:
            self._register.shift(self._sdi & self._lane_mask)

        if meaning & keys.LE_AT_EDGE:
            self._log.broken("le-at-edge", now_ps)
        if meaning & keys.KEY_RACE and modes.keys_matter:
            self._log.broken("key-race", now_ps)
        if meaning & keys.LONE_EDGE and modes.keys_matter:
            self._log.broken("lone-edge", now_ps)
        if meaning & (keys.ENTRY | keys.EXIT):
            self._key("entry" if meaning & keys.ENTRY else "exit")

    def _key(self, kind: str) -> None:
        low_edge_ps, lit = self._low_edge
        if lit and self._modes.capable:
            self._log.broken("key-lit", low_edge_ps)
        self._modes.key(self._now_ps, kind, low_edge_ps)
        self.keys[kind] += 1
        if self.on_key:
            self.on_key(self._now_ps, kind)
