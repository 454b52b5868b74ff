"""The UART's and the SPI master's bits, shifted by the main program."""

from typing import Any

import numpy as np
from cocotb.triggers import Timer
from cocotb_bus.monitors import Monitor
from numpy.typing import NDArray

from ledsink.protocol import DELIMITER
from ledsink_tb.batched.native import NativeLog, call, fetch
from ledsink_tb.benches.serial_line import UartDriver
from ledsink_tb.benches.spi_bus import SpiMaster
from ledsink_tb.chain import now_ps

#: In the levels that are played, bit 0 is RX or MOSI.
_SCK = 2


async def _play(levels: NDArray[np.integer], lengths_ps: NDArray[np.int64]) -> None:
    """Hold each of `levels` on the link's inputs for its time."""
    ends_ps = np.cumsum(lengths_ps)
    call("play", np.column_stack([now_ps() + ends_ps - lengths_ps, levels]), len(levels))
    await Timer(int(ends_ps[-1]), "ps")


class BatchedUartDriver(UartDriver):
    async def _driver_send(self, transaction: bytes, sync: bool = True) -> None:
        if transaction:
            words = np.frombuffer(transaction, np.uint8).astype(np.int64) << 1 | 0x200
            bits = (words[:, None] >> np.arange(10) & 1).ravel()
            starts = np.flatnonzero(np.diff(bits, prepend=1))
            same = np.diff(starts, append=len(bits))
            await _play(bits[starts], np.rint(same * 1e12 / self.baud).astype(np.int64))


class BatchedUartMonitor(Monitor):
    """As `UartMonitor`, but bytes are held back until a delimiter, or until `catch_up`."""

    def __init__(self, dut: Any, baud: float, **options: Any) -> None:
        self._attention, self.baud = dut.attention, baud
        call("receive", round(1e12 / baud), DELIMITER[0])
        super().__init__(**options)

    def catch_up(self) -> None:
        for byte in fetch("take", NativeLog.TX):
            self._recv(bytes([byte]))

    async def _monitor_recv(self) -> None:
        while True:
            await self._attention.value_change
            self.catch_up()


class BatchedSpiMaster(SpiMaster):
    async def _shift(self, data: bytes, bits: int, half_ps: int) -> bytes:
        mosi = np.unpackbits(np.frombuffer(data, np.uint8), count=bits)
        levels = np.append(np.column_stack([mosi, mosi | _SCK]), mosi[-1:] if bits else 0)
        await _play(levels, np.full(len(levels), half_ps))
        miso = np.frombuffer(fetch("take", NativeLog.MISO), np.uint8)[1::2]
        return np.packbits(miso).tobytes().ljust(len(data), b"\0")
