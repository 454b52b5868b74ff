"""What every cocotb bench has: the gateware between a host and the reference model."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Event, FallingEdge, RisingEdge, Timer, with_timeout
from numpy.typing import NDArray

from ledsink import registers
from ledsink.faultmap import FaultMap
from ledsink.plan import Plan
from ledsink.plan.microcode import Routine
from ledsink.plan.ram import bits_for
from ledsink.registers import Register
from ledsink_tb.batched import native
from ledsink_tb.batched.batched_monitor import BatchedMonitor
from ledsink_tb.benches.expected_light import ExpectedLight
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain
from ledsink_tb.benches.row_decoder import row_decoder
from ledsink_tb.chain import ChainMonitor, now_ps
from ledsink_tb.flash.flash_chip import QUICK, FlashChip
from ledsink_tb.flash.flash_monitor import FlashMonitor
from ledsink_tb.model import Chain, Violation


def cycle_ps(plan: Plan) -> int:
    """The simulated clock's period: never shorter than the real one, and even."""
    return 2 * math.ceil(plan.cycles.cycle_ns * 500)


class BaseBench(ABC):
    """Clock, reset and model; and what a host does, in terms of `read`, `write` and `show`.

    `broken_rules` collects every breach that the model sees, warnings too. `chain` stands in for
    the panel's own model where a test wants a different one. `duty` is the clock's duty cycle.

    A design that uses the flash has `flash`, whose chip is blank and quick unless one is given.
    """

    def __init__(
        self,
        dut: Any,
        plan: Plan,
        setup: FaultSetup | None = None,
        *,
        chain: Chain | None = None,
        duty: float = 0.5,
        flash: FlashChip | None = None,
    ) -> None:
        self.dut, self.plan, self.cycle_ps = dut, plan, cycle_ps(plan)
        self.frame_ps = plan.schedule.frame_cycles * self.cycle_ps
        shifting = 0 if plan.panel.pins.oe else plan.cycles.min_on_time
        self.expected = ExpectedLight(
            plan.panel, plan.clock.hz, self.cycle_ps, plan.refresh_hz, shifting
        )
        setup = setup or FaultSetup()
        #: How the LEDs hang on the outputs.
        self.wiring = setup.wiring or plan.panel.layout
        chain = chain or build_chain(plan.panel, setup)
        self.broken_rules: list[Violation] = []
        #: Whether the simulator is the main program of `ledsink_tb.batched`.
        self.batched = native.is_batched(dut)
        options: dict[str, Any] = {
            "decode_row": row_decoder(plan.panel.panel),
            "invert": plan.panel.pins.invert,
            "callback": self._broken,
        }
        self.monitor = (
            BatchedMonitor(dut, chain, **options)
            if self.batched
            else ChainMonitor(dut, "chain", chain, **options)
        )
        for lane in range(plan.panel.layout.lanes):
            self.monitor.stick(lane, setup.stuck_sdo)
        self.flash: FlashMonitor | None = None
        if hasattr(dut, "flash_event"):
            self.flash = FlashMonitor(dut, flash or FlashChip(scale=QUICK))
        dut.rst.value, self._reset_ps = 1, 0
        high_ps = self.cycle_ps // 2 + int((duty - 0.5) * self.cycle_ps)
        if self.batched:
            native.call("start_clock", self.cycle_ps - high_ps, high_ps)
        else:
            clock = Clock(dut.clk, self.cycle_ps, "ps", impl="gpi", period_high=high_ps)
            clock.start(start_high=False)

    @property
    def chain(self) -> Chain:
        return self.monitor.chain

    def _broken(self, violation: Violation) -> None:
        if len(self.broken_rules) < 1000:
            self.broken_rules.append(violation)

    async def reset(self, cycles: int = 4, *, power_cut: bool = False) -> None:
        """With `power_cut`, the flash loses power too."""
        await RisingEdge(self.dut.clk)  # To Icarus, the clock's first 0 is already a falling edge.
        await FallingEdge(self.dut.clk)
        self.dut.rst.value = 1
        self.chain.expect_reset(now_ps())
        if power_cut and self.flash:
            self.flash.power_cut()
        await ClockCycles(self.dut.clk, cycles, FallingEdge)
        self.dut.rst.value = 0
        self._reset_ps = now_ps()

    async def frames(self, frames: float) -> None:
        await Timer(max(1, round(frames * self.frame_ps)), "ps")

    async def light(self, frames: int = 1) -> NDArray[np.int64]:
        """Picoseconds of light by LED index, in the time that the plan gives to `frames`."""
        self.monitor.take_light()
        await self.frames(frames)
        layout, light = self.wiring, self.monitor.take_light()
        found: NDArray[np.int64] = light[layout.row, layout.lane, layout.position] * layout.present
        return found

    @abstractmethod
    async def read_words(self, address: int, words: int) -> list[int]: ...

    @abstractmethod
    async def write(self, register: Register, value: int) -> None: ...

    @abstractmethod
    async def show(self, picture: bytes) -> None:
        """Hand a frame over. It is on the LEDs after `settle`."""

    async def settle(self) -> None:
        """Wait until the last frame handed over is the one being shown, with no scan running."""
        while (await self.status())["scanning"]:
            await self.frames(0.5)
        boot_ps = (
            self.plan.microcode.cycles(Routine.BOOT) * self.cycle_ps if self.plan.microcode else 0
        )
        await Timer(max(1, self._reset_ps + boot_ps - now_ps()), "ps")
        await self.frames(2)

    async def read(self, register: Register, lane: int = 0) -> int:
        return (await self.read_words(register.address + lane, 1))[0]

    async def status(self) -> dict[str, int]:
        return registers.STATUS.unpack(await self.read(registers.STATUS))

    async def scan(self, *, clear: bool = False) -> None:
        """Ask for one scan, and wait for a scan to end."""
        await self.write(registers.EVENTS, registers.EVENTS.pack(scan_done=1))
        await self.write(registers.CONTROL, registers.CONTROL.pack(scan=1, clear=clear))
        pause_ps = max(1, self.plan.scan_cycles * self.cycle_ps // 16)
        for _ in range(200):
            if registers.EVENTS.unpack(await self.read(registers.EVENTS))["scan_done"]:
                return
            await Timer(pause_ps, "ps")
        raise AssertionError("the scan did not end")

    async def fault_map(self) -> FaultMap:
        layout = self.plan.panel.layout
        words = registers.map_words(layout.count)
        return FaultMap.from_registers(
            layout,
            status=await self.read(registers.STATUS),
            scans=await self.read(registers.SCANS),
            map_words=await self.read_words(registers.FAULT_MAP.address, words),
            lane_status=await self.read_words(registers.LANE_STATUS.address, layout.lanes),
            lane_length=await self.read_words(registers.LANE_LENGTH.address, layout.lanes),
            sdo=self.plan.microcode is not None,
        )

    def record(self, vcd: Path) -> None:
        """Write the pins to a VCD file, until `monitor.stop_recording`."""
        self.monitor.record(vcd, row_bits=bits_for(self.plan.panel.layout.scan))

    async def finish_frame(self) -> None:
        """Run on to the end of the last row's longest pulse, so that the waveform ends tidily."""
        ended, longest = Event(), (0, 0)

        def pulse(start_ps: int, end_ps: int, row: int, latches: list[int]) -> None:
            nonlocal longest
            if (end_ps - start_ps, row) >= longest:
                longest = end_ps - start_ps, row
                ended.set()

        self.chain.on_pulse = pulse
        await self.frames(1)
        ended.clear()
        if longest[0]:
            await with_timeout(
                ended.wait(), self.frame_ps << self.plan.cycles.dither_bits + 1, "ps"
            )
            await Timer(self.cycle_ps // 4, "ps")
