"""Joins the pins of a simulated design to the reference model."""

from collections import deque
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TextIO

import cocotb
import numpy as np
from cocotb import simtime
from cocotb.triggers import Event, ReadOnly, Timer
from cocotb_bus.monitors import BusMonitor
from numpy.typing import NDArray
from vcd import VCDWriter

from ledsink_tb.model import Chain


def now_ps() -> int:
    """Any unit but the simulator's own comes as a float, which is inexact after 2.5 hours."""
    return round(simtime.get_sim_time("step" if simtime.time_precision == -12 else "ps"))


def decoded_row(decode_row: Callable[[int], int], pins: int, time_ps: int) -> int:
    """If the decoder refuses the code, its error also gives the time."""
    try:
        return decode_row(pins)
    except AssertionError as error:
        error.add_note(f"That was at {time_ps} ps.")
        raise


def recorded_widths(lanes: int, row_bits: int, row_pins: int) -> dict[str, int]:
    """The wires of a recording."""
    widths = {"clk": 1, "le": 1, "oe_n": 1, "sdi": lanes, "sdo": lanes, "row": row_bits}
    widths["row_pins"] = row_pins if row_bits else 0
    return {name: width for name, width in widths.items() if width}


class _Recording:
    """A VCD file of the chain's pins alone."""

    def __init__(self, file: TextIO, widths: dict[str, int]) -> None:
        self._file, self._writer = file, VCDWriter(file, timescale="1 ps", date="")
        self._wires = {
            name: self._writer.register_var("chain", name, "wire", size=width)
            for name, width in widths.items()
        }
        self._levels: dict[str, int] = {}
        #: The last row that was selected.
        self.row = 0

    def note(self, time_ps: int, **levels: int) -> None:
        for name, level in levels.items():
            if self._levels.get(name) != level and name in self._wires:
                self._levels[name] = level
                self._writer.change(self._wires[name], time_ps, level)

    def close(self, time_ps: int) -> None:
        self._writer.close(time_ps)
        self._file.close()


class ChainMonitor(BusMonitor):
    """Feeds `chain` from `<name>_clk`, `_le`, `_oe_n`, `_sdi` and `_row`, and drives `_sdo`.

    `_row` and `_sdo` are optional, and with a `name` of None the signals have no prefix. Each
    breach of a rule, warnings included, is received as a `Violation`. Pins may be X or Z only
    until all have been 0 or 1 once. A design that also has `_pins`, all the inputs of the chain
    side by side from `clk` at bit 0, simulates faster.

    `decode_row` turns the row pins into a row's number, or one past the last for no row.
    `return_ps` is added to the delay of SDO. `invert` names the pins, among "clk", "le", "oe",
    "sdi" and "sdo", that have an inverter between the design and the chips.
    """

    _signals = ("clk", "le", "oe_n", "sdi")
    _optional_signals = ("sdo", "row", "pins")

    def __init__(
        self,
        entity: Any,
        name: str | None,
        chain: Chain,
        *,
        decode_row: Callable[[int], int] = int,
        return_ps: int = 0,
        invert: Collection[str] = (),
        **options: Any,
    ) -> None:
        self.return_ps = return_ps
        self._decode_row = decode_row
        self._due: deque[tuple[int, int]] = deque()
        self._sdo_moves, self._pins_move = Event(), Event()
        self._stuck_lanes = self._stuck_levels = 0
        self._levels: dict[str, int] = {}
        self._row_pins = 0
        self._recording: _Recording | None = None
        super().__init__(entity, name, None, **options)
        self._lanes = len(self.bus.sdi)
        every_lane = (1 << self._lanes) - 1
        masks = {"clk": 1, "le": 1, "oe": 1, "sdi": every_lane, "sdo": every_lane}
        if strange := set(invert) - set(masks):
            raise ValueError(f"invert may name {', '.join(masks)}, not {min(strange)!r}")
        self._inverted = {"oe_n" if pin == "oe" else pin: masks[pin] for pin in invert}
        self._sdo_inverted = self._inverted.pop("sdo", 0)
        self.attach(chain)
        cocotb.start_soon(self._drive_sdo())

    def attach(self, chain: Chain) -> None:
        """Put `chain` on the pins, in place of the one before."""
        self.chain, chain.on_violation = chain, self._recv
        if self._levels:
            chain.step(now_ps(), **self._levels)
        self._drive(chain.sdo)

    def take_light(self) -> NDArray[np.int64]:
        """The model's light up to now."""
        return self.chain.take_light_array(now_ps())

    def stick(self, lane: int, level: int | None) -> None:
        """Hold a lane's SDO at `level`, as a broken wire would. None lets go."""
        self._stuck_lanes = self._stuck_lanes & ~(1 << lane) | (level is not None) << lane
        self._stuck_levels = self._stuck_levels & ~(1 << lane) | bool(level) << lane
        self._drive(self._sdo)

    def record(self, path: Path, *, row_bits: int = 0) -> None:
        """Write the pins, as the chips see them, to a VCD file until `stop_recording`.

        With `row_bits`, `row` is the number of the last row that was selected, and `row_pins` is
        the code on the design's row pins, if it has any.
        """
        row_pins = len(self.bus.row) if hasattr(self.bus, "row") else 0
        widths = recorded_widths(self._lanes, row_bits, row_pins)
        self._recording = _Recording(path.open("w"), widths)
        if self._levels:
            self._note(now_ps())
        self._drive(self._sdo)

    def stop_recording(self) -> None:
        if self._recording:
            self._recording.close(now_ps())
        self._recording = None

    def _note(self, time_ps: int) -> None:
        if self._recording:
            row = self.chain.row
            self._recording.row = self._recording.row if row is None else row
            levels = self._levels | {"row": self._recording.row, "row_pins": self._row_pins}
            self._recording.note(time_ps, **levels)

    def _drive(self, sdo: int) -> None:
        self._sdo = sdo
        level = sdo & ~self._stuck_lanes | self._stuck_levels
        if hasattr(self.bus, "sdo"):
            self.bus.sdo.value = level ^ self._sdo_inverted
        if self._recording:
            self._recording.note(now_ps(), sdo=level)

    async def _drive_sdo(self) -> None:
        while True:
            await self._sdo_moves.wait()
            while self._due:
                time_ps, sdo = self._due.popleft()
                await Timer(max(1, time_ps - now_ps()), "ps", round_mode="ceil")
                self._drive(sdo)
            self._sdo_moves.clear()

    async def _follow(self, signal: Any) -> None:
        while True:
            await signal.value_change
            self._pins_move.set()

    def _read(self) -> dict[str, int]:
        bus = self.bus
        if hasattr(bus, "pins"):
            pins = int(str(bus.pins.value), 2)
            sdi, row = pins >> 3 & (1 << self._lanes) - 1, pins >> 3 + self._lanes
            levels = {"clk": pins & 1, "le": pins >> 1 & 1, "oe_n": pins >> 2 & 1, "sdi": sdi}
        else:
            levels = {name: int(str(getattr(bus, name).value), 2) for name in self._signals}
            row = int(str(bus.row.value), 2) if hasattr(bus, "row") else 0
        for name, mask in self._inverted.items():
            levels[name] ^= mask
        self._row_pins = row
        levels["row"] = decoded_row(self._decode_row, row, now_ps()) if hasattr(bus, "row") else 0
        return levels

    async def _monitor_recv(self) -> None:
        bus = self.bus
        together = hasattr(bus, "pins")
        # Verilator reports a change only when everything has settled.
        settled = together and cocotb.SIM_NAME.lower() == "verilator"
        for name in () if together else (*self._signals, "row"):
            if hasattr(bus, name):
                cocotb.start_soon(self._follow(getattr(bus, name)))
        await ReadOnly()
        while True:
            try:
                levels = self._read()
            except ValueError:
                assert not self._levels, f"a pin of the chain is X or Z at {now_ps()} ps"
            else:
                time_ps, self._levels = now_ps(), levels
                if change := self.chain.step(time_ps, **levels):
                    self._due.append((change[0] + self.return_ps, change[1]))
                    self._sdo_moves.set()
                if self._recording:
                    self._note(time_ps)
            self._pins_move.clear()
            await (bus.pins.value_change if together else self._pins_move.wait())
            if not settled:
                await ReadOnly()
