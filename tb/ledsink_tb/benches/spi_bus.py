"""An SPI master for cocotb, and the simplest host that keeps to docs/spi.md."""

from collections.abc import Callable
from typing import Any

import cocotb
from cocotb.triggers import Event, Lock, Timer

from ledsink import protocol
from ledsink.spi import GAP_S, HANDOVER_S, READ_HEADER, Command, FifoState

#: The bytes of replies that one READ asks for, and the pause after one that brought nothing.
_POLL_BYTES, _PAUSE_BITS = 16, 512
#: Once let go, SCK stays low for longer than this: 10 kΩ takes 28 ns to bring 10 pF to 0.8 V.
PULL_UP_NS = 10


class SpiMaster:
    """Drives `sck`, `cs_n` and `mosi` of `dut` in mode 0, and reads `miso` as SCK rises.

    Where the pins are the flash's too, `dut` has `driving`, and it takes turns with the flash.
    """

    def __init__(self, dut: Any, hz: float) -> None:
        self._dut, self.hz, self._lock = dut, hz, Lock()
        dut.sck.value, dut.mosi.value, dut.cs_n.value = 0, 0, 1
        self._driving = getattr(dut, "driving", None)
        if self._driving is not None:
            self._driving.value = 0
        #: The waits after CS falls and rises.
        self.handover_s = 0.0 if self._driving is None else HANDOVER_S
        self.gap_s = 0.0 if self._driving is None else GAP_S

    async def exchange(self, data: bytes, *, bits: int | None = None, select: bool = True) -> bytes:
        """One transaction, which is cut short after `bits` bits if that is given.

        Without `select`, CS stays high, as it does while the master talks to another chip. Bits of
        MISO that are not 1, or were not reached, are returned as 0.
        """
        half_ps = -int(-0.5e12 // self.hz)
        async with self._lock:
            self._dut.cs_n.value = not select
            if self.handover_s:
                await Timer(round(self.handover_s * 1e12), "ps")
            if self._driving is not None:
                self._driving.value, self._dut.sck.value = 1, 0
            found = await self._shift(data, 8 * len(data) if bits is None else bits, half_ps)
            self._dut.cs_n.value = 1
            if self._driving is not None:
                await Timer(PULL_UP_NS, "ns")
                self._driving.value = 0
            if self.gap_s:
                await Timer(round(self.gap_s * 1e12), "ps")
            await Timer(half_ps, "ps")
        return found

    async def _shift(self, data: bytes, bits: int, half_ps: int) -> bytes:
        """The periods of SCK, and half a period more."""
        sck, mosi, miso = self._dut.sck, self._dut.mosi, self._dut.miso
        half, found, level = Timer(half_ps, "ps"), bytearray(len(data)), None
        for n in range(bits):
            mask = 0x80 >> n % 8
            if level != (level := bool(data[n // 8] & mask)):
                mosi.value = level
            await half
            if miso.value == 1:
                found[n // 8] |= mask
            sck.value = 1
            await half
            sck.value = 0
        await half
        return bytes(found)


class SpiHost:
    """Sends bytes as the board has room for them, and hands each byte of a reply to `callback`.

    It polls only while it has something to send, and while `listening` is set.
    """

    def __init__(self, master: SpiMaster, callback: Callable[[bytes], None]) -> None:
        self.master, self._callback = master, callback
        self.listening = Event()
        cocotb.start_soon(self._listen())

    async def poll(self) -> FifoState:
        """One READ, and a pause if it brought no reply."""
        found = await self.master.exchange(
            bytes([Command.READ]).ljust(READ_HEADER.size + _POLL_BYTES, b"\0")
        )
        state, replies = FifoState.parse(found), found[READ_HEADER.size :]
        assert state is not None, f"MISO gave {found.hex(' ')}"
        for byte in replies:
            self._callback(bytes([byte]))
        if not replies.strip(protocol.DELIMITER):
            await Timer(round(_PAUSE_BITS * 1e12 / self.master.hz), "ps")
        return state

    async def send(self, data: bytes) -> None:
        while data:
            if room := (await self.poll()).room:
                await self.master.exchange(bytes([Command.WRITE]) + data[:room])
                data = data[room:]

    async def _listen(self) -> None:
        while True:
            await self.listening.wait()
            await self.poll()
