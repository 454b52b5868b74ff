"""The benches for a board's design."""

from itertools import count
from typing import Any

from cocotb.queue import Queue
from cocotb.triggers import with_timeout

from ledsink import protocol
from ledsink.plan import Plan
from ledsink.protocol import Opcode, Reply, Status
from ledsink.registers import Register
from ledsink_tb.batched.batched_links import (
    BatchedSpiMaster,
    BatchedUartDriver,
    BatchedUartMonitor,
)
from ledsink_tb.benches.base_bench import BaseBench
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.benches.serial_line import UartDriver, UartMonitor
from ledsink_tb.benches.spi_bus import SpiHost, SpiMaster


class SystemBench(BaseBench):
    """For a design with a link: everything goes over that.

    It has `uart` and `uart_monitor` for a UART, and `spi` for SPI.
    """

    def __init__(self, dut: Any, plan: Plan, *args: Any, **options: Any) -> None:
        super().__init__(dut, plan, *args, **options)
        self.uart: UartDriver
        self.uart_monitor: UartMonitor | BatchedUartMonitor
        if (baud := plan.target.baud) and self.batched:
            self.uart = BatchedUartDriver(dut.rx, baud)
            self.uart_monitor = BatchedUartMonitor(dut, baud, callback=self._received)
        elif baud:
            self.uart = UartDriver(dut.rx, baud)
            self.uart_monitor = UartMonitor(dut.tx, baud, callback=self._received)
        else:
            assert plan.target.spi_hz is not None
            master = (BatchedSpiMaster if self.batched else SpiMaster)(dut, plan.target.spi_hz)
            self.spi = SpiHost(master, self._received)
        #: Each frame that the board has sent; None for a damaged one.
        self.replies: Queue[Reply | None] = Queue()
        self._partial, self._tags = b"", count()

    def _received(self, byte: bytes) -> None:
        if byte != protocol.DELIMITER:
            self._partial += byte
        elif self._partial:
            self.replies.put_nowait(protocol.parse_reply(self._partial))
            self._partial = b""

    async def send(self, data: bytes) -> None:
        """Put `data` on the link as it is."""
        await (self.uart if self.plan.target.baud else self.spi).send(data)

    async def reply(self) -> Reply | None:
        """The next frame from the board, which has as long as anything can keep it busy."""
        cycles = self.plan.scan_cycles + 2 * self.plan.schedule.frame_cycles + 100_000
        if self.plan.target.baud:
            return await self._next_reply(cycles, self.uart.baud)
        # The whole FIFO may still be waiting for the slowest of writers.
        cycles += 40 * self.plan.fifo_bytes
        self.spi.listening.set()
        try:
            return await self._next_reply(cycles, self.spi.master.hz / 2)
        finally:
            self.spi.listening.clear()

    async def _next_reply(self, cycles: int, bits_per_s: float) -> Reply | None:
        timeout_ps = cycles * self.cycle_ps + round(2e15 / bits_per_s)
        return await with_timeout(self.replies.get(), timeout_ps, "ps")

    async def request(self, opcode: Opcode, **fields: Any) -> Reply:
        tag = next(self._tags) & 0xFF
        await self.send(protocol.request(opcode, tag, **fields))
        reply = await self.reply()
        assert reply is not None and (reply.status, reply.tag) == (Status.OK, tag), reply
        return reply

    async def read_words(self, address: int, words: int) -> list[int]:
        found = []
        for start, length in protocol.pages(address, words):
            found += (await self.request(Opcode.READ, address=start, value=length - 1)).words
        return found

    async def write(self, register: Register, value: int) -> None:
        await self.request(Opcode.WRITE, address=register.address, value=value)

    async def show(self, picture: bytes) -> None:
        await self.request(Opcode.SHOW, pixels=picture)


def board_bench(dut: Any, plan: Plan, setup: FaultSetup, **options: Any) -> SystemBench | CoreBench:
    """For `harness.system_verilog`. A design with no link is read through its register bus."""
    return (SystemBench if plan.target.linked else CoreBench)(dut, plan, setup, **options)


def baking_cycles(plan: Plan) -> int:
    """The longest from reset until the plan's own picture, if it has one, is in the frame store."""
    return 0 if plan.picture is None else plan.storing_cycles
