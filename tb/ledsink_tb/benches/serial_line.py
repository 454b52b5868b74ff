"""A cocotb-bus driver and monitor for a UART: eight data bits, no parity, one stop bit."""

from itertools import groupby
from typing import Any

from cocotb.triggers import Timer
from cocotb_bus.drivers import Driver
from cocotb_bus.monitors import Monitor


class UartDriver(Driver):
    """Sends `bytes` on `pin`, back to back. It wakes only where the level changes."""

    def __init__(self, pin: Any, baud: float) -> None:
        self._pin, self.baud = pin, baud
        pin.value = 1
        super().__init__()

    async def _driver_send(self, transaction: bytes, sync: bool = True) -> None:
        bits = ((byte << 1 | 0x200) >> n & 1 for byte in transaction for n in range(10))
        for level, same in groupby(bits):
            self._pin.value = level
            await Timer(round(sum(1 for _ in same) * 1e12 / self.baud), "ps")


class UartMonitor(Monitor):
    """Receives each byte on `pin` as `bytes`. One with a bad stop bit is lost, as in a bridge."""

    def __init__(self, pin: Any, baud: float, **options: Any) -> None:
        self._pin, self.baud = pin, baud
        super().__init__(**options)

    def catch_up(self) -> None:
        """Nothing is ever held back."""

    async def _monitor_recv(self) -> None:
        while True:
            await self._pin.falling_edge
            bit_ps, word = round(1e12 / self.baud), 0
            for n in range(10):
                await Timer(bit_ps if n else bit_ps // 2, "ps")
                word |= (self._pin.value == 1) << n
            if word & 0x201 == 0x200:
                self._recv(bytes([word >> 1 & 0xFF]))
