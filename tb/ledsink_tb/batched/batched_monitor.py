"""Hands the main program's log of the chain's pins to the reference model."""

from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from ledsink_tb.batched.batched_recording import BatchedRecording
from ledsink_tb.batched.native import NativeLog, call, take_numbers
from ledsink_tb.chain import decoded_row, now_ps, recorded_widths
from ledsink_tb.model import Chain, Violation
from ledsink_tb.model.batches import PinChanges

#: The main program's `Tap::Asking`.
_ALWAYS, _WHEN_LOADING, _AT_CONTROLS = 1, 2, 4
_SDI_SHIFT = 3


class BatchedMonitor:
    """Stands in for `ChainMonitor`, with the same results.

    The model lags behind the simulation, and catches up whenever `chain` is read. So do not keep
    that value while time passes. Its callbacks come on time, except that `on_violation` is late.
    """

    def __init__(
        self,
        dut: Any,
        chain: Chain,
        *,
        decode_row: Callable[[int], int],
        invert: Collection[str],
        callback: Callable[[Violation], object],
    ) -> None:
        self._chain, chain.on_violation = chain, callback
        self._decode_row = decode_row
        self._lanes = len(dut.chain_sdi)
        self._row_pins = len(dut.chain_row) if hasattr(dut, "chain_row") else 0
        self._every_lane = (1 << self._lanes) - 1
        self._stuck_lanes = self._stuck_levels = 0
        self._recording: BatchedRecording | None = None
        #: When the row pins took a code that is no row. The model and the recording end there.
        self._ended_ps: int | None = None
        masks = {"clk": 1, "le": 2, "oe": 4, "sdi": self._every_lane << _SDI_SHIFT, "sdo": 0}
        call("invert", sum(masks[pin] for pin in set(invert)), self._every_lane * ("sdo" in invert))
        call("set_sdo", chain.sdo)
        self._load()
        call("ask_next")
        cocotb.start_soon(self._watch(dut.attention))

    @property
    def chain(self) -> Chain:
        self._catch_up()
        call("ask_next")  # The caller may change how the chips shift.
        return self._chain

    def take_light(self) -> NDArray[np.int64]:
        self._catch_up()
        return self._chain.take_light_array(now_ps())

    def stick(self, lane: int, level: int | None) -> None:
        self._stuck_lanes = self._stuck_lanes & ~(1 << lane) | (level is not None) << lane
        self._stuck_levels = self._stuck_levels & ~(1 << lane) | bool(level) << lane
        call("stick", self._stuck_lanes, self._stuck_levels)

    def record(self, path: Path, *, row_bits: int = 0) -> None:
        """Only before time has begun to pass."""
        assert not now_ps(), "a batched recording must start with the simulation"
        widths = recorded_widths(self._lanes, row_bits, self._row_pins)
        self._recording = BatchedRecording(path, widths, 0)
        call("record", True)

    def stop_recording(self) -> None:
        try:
            self._catch_up()
        finally:
            if self._recording:
                self._recording.close(now_ps() if self._ended_ps is None else self._ended_ps)
            self._recording = None
            call("record", False)

    async def _watch(self, attention: Any) -> None:
        while True:
            await attention.value_change
            self._catch_up()

    def _load(self) -> None:
        """Give the main program the model's shift register, and tell it when to ask again."""
        line = self._chain.delay_line()
        asking = _ALWAYS * line.cut | _WHEN_LOADING * line.may_load
        asking |= _AT_CONTROLS * bool(self._chain.on_pulse)
        bits = line.bits.to_bytes(line.length * self._lanes // 8 + 1, "little")
        timing = line.sdo_delay_ps, line.sdo_clk
        call("load", bits, self._lanes, line.length, self._chain.sdo, *timing, asking)

    def _catch_up(self) -> None:
        times_ps, pins = take_numbers(NativeLog.TIMES), take_numbers(NativeLog.PINS)
        answers, asked = take_numbers(NativeLog.ANSWERS), call("asked")
        row_pins = pins >> _SDI_SHIFT + self._lanes
        rows, refusal = self._rows(times_ps, row_pins)
        if refusal:
            self._ended_ps, asked = int(times_ps[len(rows)]), 0
            times_ps, pins, row_pins = (each[: len(rows)] for each in (times_ps, pins, row_pins))
        levels = {"clk": pins & 1, "le": pins >> 1 & 1, "oe_n": pins >> 2 & 1}
        levels["sdi"] = pins >> _SDI_SHIFT & self._every_lane
        selected: list[tuple[int, int]] = []
        try:
            if len(pins):
                changes = PinChanges(times_ps, **levels, row=rows)
                self._chain.follow(changes, answers[: len(pins) - asked], selected)
            if refusal:
                raise refusal
            if asked:
                self._load()
        finally:
            if self._recording:
                if len(pins) and not times_ps[0]:
                    selected.insert(0, (0, 0))
                sdo, row = take_numbers(NativeLog.SDO), np.array(selected, np.int64).ravel()
                if self._ended_ps is not None:
                    sdo = sdo[: 2 * sdo[::2].searchsorted(self._ended_ps, "right")]
                self._recording.note(
                    {"sdo": (sdo[::2], sdo[1::2])}
                    | {name: (times_ps, column) for name, column in levels.items()}
                    | {"row": (row[::2], row[1::2]), "row_pins": (times_ps, row_pins)}
                )

    def _rows(
        self, times_ps: NDArray[np.int64], codes: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], AssertionError | None]:
        """The row at each change, up to any code that the decoder refuses, and that refusal."""
        if not self._row_pins or not len(codes):
            return codes, None
        starts = [0, *(np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist(), len(codes)]
        rows = np.empty_like(codes)
        for start, end in pairwise(starts):
            try:
                row = decoded_row(self._decode_row, int(codes[start]), int(times_ps[start]))
            except AssertionError as refusal:
                return rows[:start], refusal
            rows[start:end] = row
        return rows, None
