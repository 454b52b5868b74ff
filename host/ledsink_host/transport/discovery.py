"""Find a board on a port: its baud rate first, and then its description of itself."""

import socket
import time
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress

from ledsink import protocol, registers
from ledsink.description import Description
from ledsink.plan.baud import USUAL_BAUDS
from ledsink.protocol import BITS_PER_BYTE, DELIMITER, Opcode, Status
from ledsink.spi import MAX_SCK_HZ
from ledsink_boards import BOARDS
from ledsink_host.transport.connection import Connection, DamagedError, NoAnswerError
from ledsink_host.transport.ftdi_bus import FtdiBus
from ledsink_host.transport.requests import Exchange, ReplyParser, read_words
from ledsink_host.transport.serial_port import LinkError, Port, RateError, broken, open_port
from ledsink_host.transport.socket_port import SocketPort
from ledsink_host.transport.spi_port import SpiPort
from ledsink_host.transport.spidev_bus import SpidevBus, spidev_numbers

_BOARD_BAUDS = sorted({board.baud for board in BOARDS.values() if board.baud}, reverse=True)
#: The rates that are tried once more, for a bridge with a long delay.
_LIKELY_BAUDS = {*_BOARD_BAUDS, 6_000_000}
#: How long a rate is listened to: every usual one, and then the likely ones.
_QUICK_S, _PATIENT_S = 0.1, 0.4
#: A simulated board's signs of life stretch that by this much each, up to a limit.
_LIFE_S, _LONGEST_S = 0.25, 1.5
_LEAST_SCK_HZ = 100_000
#: Any wiring should manage this.
_SAFE_SCK_HZ = 1_000_000


def connect(name: str, baud: int | None = None) -> Connection:
    """A link on which a board has answered.

    On a serial port, the usual rates are tried if there is no `baud`. On SPI, `baud` is SCK.
    """
    if bus := _bus_for(name):
        return _connect_spi(name, bus, baud or MAX_SCK_HZ)
    search = _RateSearch(name)
    if name.lower().startswith("socket:"):
        # A socket has no rate to set, and the timeouts must suit the slowest board behind it.
        if link := search.greet(baud or _BOARD_BAUDS[-1]):
            return link
    elif baud:
        if link := search.greet(baud):
            return link
        if link := search.run(rate for rate in USUAL_BAUDS if rate != baud):
            link.close()
            raise LinkError(
                f"{name}: wrong baud rate: the board answers at {search.rate:,}, not {baud:,}; "
                "leave --baud out"
            )
    elif link := search.run(USUAL_BAUDS):
        return link
    raise search.failure()


def connect_relay(name: str, relay: socket.socket) -> Connection:
    """A link to the board on the port `name`, through a socket that is connected to its relay."""
    return _greet(SocketPort(relay, name), name, _BOARD_BAUDS[-1])


class _RateSearch:
    """Tries rates on one serial port, and remembers why they failed."""

    def __init__(self, name: str) -> None:
        self.rate = 0
        self._name = name
        self._garbled = self._opened = False
        self._refusal: RateError | None = None

    def run(self, rates: Iterable[int]) -> Connection | None:
        rates, damage = list(rates), None
        tries = [(rate, _QUICK_S) for rate in rates]
        tries += [(rate, _PATIENT_S) for rate in rates if rate in _LIKELY_BAUDS]
        for rate, wait_s in tries:
            try:
                with closing(open_port(self._name, rate)) as port:
                    self._opened = True
                    heard = self._hears_a_board(port, rate, wait_s)
            except RateError as error:
                self._refusal = self._refusal or error
                continue
            try:
                if heard and (link := self.greet(rate)):
                    return link
            except DamagedError as error:  # A rate that is nearly right can cause that too.
                damage = damage or error
        if damage:
            raise damage
        return None

    def greet(self, rate: int) -> Connection | None:
        self.rate, port = rate, open_port(self._name, rate)
        self._opened = True
        try:
            return _greet(port, self._name, rate)
        except NoAnswerError as error:
            self._garbled |= error.garbled
            return None

    def failure(self) -> LinkError:
        if self._refusal and not self._opened:
            return self._refusal
        if self._garbled:
            return LinkError(
                f"{self._name}: what comes back makes no sense; the baud rate is wrong (set it "
                "with --baud), or this is another device"
            )
        return LinkError(
            f"{self._name}: no answer; check that the board is powered and holds a ledsink "
            "bitstream, and that this is its UART (the second port of an FTDI bridge). If it was "
            "built for an unusual baud rate, give that as --baud; if for SPI, give an SPI port"
        )

    def _hears_a_board(self, port: Port, rate: int, wait_s: float) -> bool:
        """Whether any reply comes to one read, even one which says that the read was damaged."""
        request, parser = protocol.request(Opcode.READ, 0), ReplyParser()
        began = time.monotonic()
        deadline = began + wait_s + 2 * len(request) * BITS_PER_BYTE / rate
        try:
            port.write(request)
            while time.monotonic() < deadline:
                data = port.read(max(1, port.in_waiting))
                # A READ that is echoed looks like a report of damage, but with data.
                if any(
                    r and not (r.status == Status.DAMAGED and r.data) for r in parser.feed(data)
                ):
                    return True
                if data == DELIMITER:
                    deadline = max(deadline, min(time.monotonic() + _LIFE_S, began + _LONGEST_S))
                elif data:
                    self._garbled = True
        except OSError as error:
            raise broken(self._name, error) from None
        return False


def _bus_for(name: str) -> type[FtdiBus | SpidevBus] | None:
    if name.lower().startswith("ftdi:"):
        return FtdiBus
    return SpidevBus if name.startswith("/dev/spi") or spidev_numbers(name) else None


def _connect_spi(name: str, bus: type[FtdiBus | SpidevBus], hz: int) -> Connection:
    if not _LEAST_SCK_HZ <= hz <= MAX_SCK_HZ:
        raise LinkError(
            f"{name}: on an SPI port, --baud is SCK in Hz, from {_LEAST_SCK_HZ} to {MAX_SCK_HZ}, "
            f"not {hz}"
        )
    try:
        return _greet(SpiPort(bus(name, hz)), name, hz)
    except NoAnswerError as error:
        garbled = error.garbled
    if hz > _SAFE_SCK_HZ and _answers_slowly(name, bus):
        raise LinkError(
            f"{name}: the board answers with SCK at {_SAFE_SCK_HZ / 1e6:g} MHz, but not at "
            f"{hz / 1e6:g}; shorten the wires, or slow SCK down, as with --baud {hz // 2}"
        )
    raise LinkError(
        f"{name}: {'what comes back makes no sense' if garbled else 'no answer'}; check that the "
        'board is powered and holds a bitstream with [link] kind = "spi", and that SCK, MOSI, '
        "MISO, CS and ground all reach it"
    )


def _answers_slowly(name: str, bus: type[FtdiBus | SpidevBus]) -> bool:
    with suppress(LinkError):
        _greet(SpiPort(bus(name, _SAFE_SCK_HZ)), name, _SAFE_SCK_HZ).close()
        return True
    return False


def _greet(port: Port, name: str, baud: int) -> Connection:
    with ExitStack() as stack:
        link = stack.enter_context(closing(Connection(port, name, baud)))
        if link.read(registers.ID.address) != [registers.ID_VALUE]:
            raise LinkError(f"{name}: this is not a ledsink board; check the port")
        stack.pop_all()
    return link


def read_rom() -> Exchange[bytes]:
    """The words that hold the board's description of itself."""
    [[length]] = yield from read_words((protocol.DESCRIPTION_ADDRESS, 1))
    room = (1 << registers.ADDRESS_BITS) - protocol.DESCRIPTION_ADDRESS
    count = min(1 + (length + 1) // 2, room)
    [words] = yield from read_words((protocol.DESCRIPTION_ADDRESS, count))
    return b"".join(word.to_bytes(2, "little") for word in words)


def read_description(link: Connection) -> Description:
    """Ask the board what it is, and tell `link` what follows from that."""
    link.rom = link.run(read_rom())
    try:
        description = Description.decode(link.rom)
    except ValueError:
        raise LinkError(
            f"{link.name}: the board's description of itself cannot be read; rebuild the bitstream "
            "with this ledsink"
        ) from None
    link.adapt(
        baud=description.baud,
        gap_bytes=description.gap_bytes,
        stall_s=description.scan_s + 2 / description.refresh_hz,
    )
    return description
