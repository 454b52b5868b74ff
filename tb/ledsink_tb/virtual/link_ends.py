"""The host's end of a virtual board's link, which turns a stream of bytes into levels on pins."""

from cocotb.triggers import Timer

from ledsink.protocol import BITS_PER_BYTE, DELIMITER
from ledsink.spi import ROOM_STEPS
from ledsink_tb.benches.base_bench import BaseBench
from ledsink_tb.benches.spi_bus import SpiHost
from ledsink_tb.benches.system_bench import SystemBench
from ledsink_tb.chain import now_ps

#: Steps are counted in the link's byte times. Without a link, one is this long.
_IDLE_BYTE_CYCLES = 100
#: The slowest of writers takes less than this for a byte.
_SLOWEST_BYTE_CYCLES = 50


class LinkEnd:
    """For a board with no link, where nothing hears the bytes."""

    def __init__(self, byte_ps: int) -> None:
        self._byte_ps, self._tx = byte_ps, bytearray()
        #: How long the link may still hold work for the board, after a step that was active.
        self.lag_ps = 2 * byte_ps

    async def step(self, rx: bytes, byte_times: int) -> tuple[bytes, bool]:
        """Send `rx`, and idle up to `byte_times`. Gives what came, and whether anything moved."""
        end_ps = now_ps() + byte_times * self._byte_ps
        active = await self._carry(rx)
        if len(rx) < byte_times and now_ps() < end_ps:
            await Timer(end_ps - now_ps(), "ps")
        self._collect()
        tx = bytes(self._tx)
        self._tx.clear()
        return tx, active or bool(tx)

    async def _carry(self, rx: bytes) -> bool:
        return False

    def _collect(self) -> None:
        """Bring `_tx` up to date."""


class _UartEnd(LinkEnd):
    def __init__(self, bench: SystemBench) -> None:
        super().__init__(round(BITS_PER_BYTE * 1e12 / bench.uart.baud))
        self._bench = bench
        bench.uart_monitor.add_callback(self._tx.extend)

    async def _carry(self, rx: bytes) -> bool:
        if rx:
            await self._bench.uart.send(rx)
        return bool(rx)

    def _collect(self) -> None:
        self._bench.uart_monitor.catch_up()
        while not self._bench.replies.empty():  # The bench keeps them for a reader that we are not.
            self._bench.replies.get_nowait()


class _SpiEnd(LinkEnd):
    def __init__(self, bench: SystemBench) -> None:
        super().__init__(round(8e12 / bench.spi.master.hz))
        self._host, self._in_reply = SpiHost(bench.spi.master, self._received), False
        # A FIFO that looks empty may have two of its steps still to go.
        unseen = 2 * (bench.plan.fifo_bytes + 1) // ROOM_STEPS
        self.lag_ps += unseen * _SLOWEST_BYTE_CYCLES * bench.cycle_ps

    def _received(self, byte: bytes) -> None:
        """Idle delimiters are left out, as a UART would be silent."""
        if self._in_reply or byte != DELIMITER:
            self._tx += byte
        self._in_reply = byte != DELIMITER

    async def _carry(self, rx: bytes) -> bool:
        await self._host.send(rx)
        state = await self._host.poll()
        while self._in_reply:
            state = await self._host.poll()
        return bool(rx) or state.size - state.room > 2 * state.size // ROOM_STEPS


def link_end(bench: BaseBench) -> LinkEnd:
    if not isinstance(bench, SystemBench):
        return LinkEnd(_IDLE_BYTE_CYCLES * bench.cycle_ps)
    return _UartEnd(bench) if bench.plan.target.baud else _SpiEnd(bench)
