"""An FTDI chip's MPSSE as the SPI master, through pyftdi."""

import errno
import math
import re
import struct
from contextlib import ExitStack, suppress
from typing import Any

from ledsink.spi import GAP_S, HANDOVER_S
from ledsink_boards import BOARDS
from ledsink_host.transport.serial_port import BUSY, LinkError

#: An H-series chip's SCK is this, divided by a whole number.
_TOP_HZ = 30e6
#: The chip's buffer for commands. A READ may have to wait for all of it to go out.
_BUFFER_BYTES = 4096
#: The longest transaction, which is one command of the MPSSE.
_MOST_BYTES = 0xFF00
_SCK, _MOSI, _CS = 1, 2, 8
_BOARD_URLS = {
    name: f"ftdi://ftdi:2232h{{}}/{board.spi.ftdi_interface}"
    for name, board in BOARDS.items()
    if board.spi and board.spi.ftdi
}
_FORMS = (
    f"use {', '.join(f'ftdi://{name}' for name in _BOARD_URLS)}, or a pyftdi URL such as "
    "ftdi://ftdi:232h/1"
)
#: The channels that this process has open. libusb keeps out only other processes.
_in_use: set[tuple[int, int, int]] = set()


def pyftdi_url(name: str) -> str:
    """`ftdi://BOARD` or `ftdi://BOARD:SERIAL` as pyftdi has it; its own URLs stay as they are."""
    rest = name.partition(":")[2].removeprefix("//")
    board, colon, which = rest.rstrip("/").partition(":")
    if url := _BOARD_URLS.get(board.lower().replace("-", "_")):
        if re.fullmatch(r"[^/?#]*", which):
            return url.format(colon + which)
    # pyftdi would answer a "?" by printing a list and ending the program.
    elif re.fullmatch(r"[^/?#]*/[1-4]/?", rest):
        return f"ftdi://{rest}"
    raise LinkError(f"{name}: this names no board with an FTDI chip on its SPI pins; {_FORMS}")


def _counted(command: int, count: int) -> bytes:
    return struct.pack("<BH", command, count - 1)


class FtdiBus:
    """Drives xDBUS0, 1 and 3 as SCK, MOSI and CS, at `hz` or the next slower rate.

    SCK and MOSI may be the flash's too, so they are inputs between transactions. pyftdi's own SPI
    master cannot do that, and this sends the MPSSE's commands itself.

    Every other pin is an input, so a flash's chip select and the FPGA's reset are left alone.
    Raises LinkError if the chip cannot be opened.
    """

    def __init__(self, name: str, hz: float) -> None:
        url = pyftdi_url(name)
        try:
            from pyftdi.ftdi import Ftdi
            from pyftdi.usbtools import UsbToolsError
        except ImportError:
            raise LinkError(
                f"{name}: this port needs pyftdi, which is not installed; install ledsink with its "
                'ftdi extra, as in: pip install "ledsink[ftdi]"'
            ) from None
        self.most_bytes = _MOST_BYTES
        # pyftdi would round to the nearest rate, which may be a faster one.
        hz = _TOP_HZ / math.ceil(_TOP_HZ / hz)
        # It waits four times the latency timer for MISO's bytes. They do not wait for that timer.
        latency_ms = min(max(16, math.ceil(8e3 * _BUFFER_BYTES / hz)), 255)

        def pins(levels: int, outputs: int) -> bytes:
            return bytes([Ftdi.SET_BITS_LOW, levels, outputs])

        def wait(seconds: float) -> bytes:
            """The chip counts periods of SCK, whose pin is an input meanwhile."""
            return _counted(Ftdi.CLK_BYTES_NO_DATA, math.ceil(seconds * hz / 8))

        self._begin = pins(0, _CS) + wait(HANDOVER_S) + pins(0, _CS | _SCK | _MOSI)
        # One command raises CS and lets the others go, so no delay on USB can come between.
        self._end = pins(_CS, _CS) + bytes([Ftdi.SEND_IMMEDIATE]) + wait(GAP_S)
        with ExitStack() as stack:
            try:
                self._chip = chip = Ftdi()
                _claim(name, url, stack)
                stack.callback(chip.close)
                chip.open_mpsse_from_url(
                    url, direction=_CS, initial=_CS, frequency=min(hz, 6e6), latency=latency_ms
                )
                chip.enable_adaptive_clock(False)
                chip.enable_3phase_clock(False)
                chip.set_frequency(hz)
                chip.write_data(wait(GAP_S))
            except (OSError, ValueError, NotImplementedError, UsbToolsError) as error:
                raise LinkError(f"{name}: {_explain(error)}") from None
            self._resources = stack.pop_all()

    def write(self, data: bytes, /) -> None:
        self._shift(self._chip.WRITE_BYTES_NVE_MSB, data)

    def exchange(self, data: bytes, /) -> bytes:
        self._shift(self._chip.RW_BYTES_PVE_NVE_MSB, data)
        miso = bytes(self._chip.read_data_bytes(len(data), 4))
        if len(miso) != len(data):  # pyftdi gives up without an error.
            raise OSError(f"the FTDI chip returned {len(miso)} of {len(data)} bytes")
        return miso

    def _shift(self, command: int, data: bytes) -> None:
        self._chip.write_data(self._begin + _counted(command, len(data)) + data + self._end)

    def close(self) -> None:
        """The channel leaves MPSSE mode, and goes back to the system's serial driver."""
        with suppress(OSError):  # It may have been unplugged.
            self._resources.close()


def _claim(name: str, url: str, stack: ExitStack) -> None:
    """pyftdi resets a channel before it claims it, which would upset a program that has it."""
    from pyftdi.ftdi import Ftdi
    from pyftdi.usbtools import UsbTools
    from usb.util import claim_interface

    UsbTools.flush_cache()  # Or else a board that has been plugged in again is never found.
    descriptor, interface = Ftdi.get_identifiers(url)
    device: Any = UsbTools.get_device(descriptor)
    stack.callback(UsbTools.release_device, device)
    if interface > device.get_active_configuration().bNumInterfaces:
        raise LinkError(f"{name}: this FTDI chip has no channel {interface}; {_FORMS}")
    if (key := (device.bus, device.address, interface)) in _in_use:
        raise OSError(errno.EBUSY, "busy")
    with suppress(NotImplementedError):  # Only Linux has such drivers.
        if device.is_kernel_driver_active(interface - 1):
            device.detach_kernel_driver(interface - 1)
    claim_interface(device, interface - 1)
    _in_use.add(key)
    stack.callback(_in_use.discard, key)


def _explain(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    if code == errno.EBUSY:
        return BUSY
    # pyusb's words for a device whose strings it may not read.
    if code in (errno.EACCES, errno.EPERM) or "no langid" in text:
        return (
            "no permission to use the FTDI chip; on Linux, add the udev rule that iceprog also "
            "needs, and plug the board in again"
        )
    if "No backend" in text:
        return "pyftdi needs libusb, which was not found; install it (`apt install libusb-1.0-0`)"
    if "devices match" in text:
        return (
            "several FTDI chips match; add the serial number that pyftdi's ftdi_urls.py lists, as "
            "in ftdi://icebreaker:ib4tJ2x"
        )
    if "No USB device" in text:
        return "no such FTDI chip; plug the board in, and check any serial number"
    if isinstance(error, NotImplementedError):
        return "libusb cannot use the chip; on Windows, give this channel the libusbK driver"
    return f"cannot open the FTDI chip ({error}); {_FORMS}"
