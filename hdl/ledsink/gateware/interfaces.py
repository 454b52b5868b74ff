"""The signatures that the parts of the controller meet at."""

from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ledsink.registers import ADDRESS_BITS


class Kind(enum.Enum, shape=2):  # type: ignore[call-arg]
    """What an item of the pixel stream is."""

    LEVEL = 0  # The next LED's input value.
    SHOW = 1  # The frame has ended. It is shown if it had exactly one value for every LED.
    DROP = 2  # The frame has ended, and must not be shown.


Pixel = data.StructLayout({"level": 8, "kind": Kind})
PixelStream = stream.Signature(Pixel)

#: The register bus, as its initiator sees it. The initiator holds `request` and its other outputs
#: up to and including the one cycle of `done`, and lowers `request` for at least the next.
#: `read_data` is valid from `done` until the next request.
Bus = wiring.Signature(
    {
        "request": Out(1),
        "write": Out(1),
        "address": Out(ADDRESS_BITS),
        "write_data": Out(8),
        "done": In(1),
        "read_data": In(16),
    }
)


def chain_signature(*, lanes: int, row_pins: int) -> wiring.Signature:
    """The chain's pins, on the inner side of the I/O registers.

    An output of cycle n is on its pin in cycle n + 1; for `clk`, bit 0 in the first half of that
    cycle and bit 1 in the second. In cycle n + 1, `sdo[0]` is the pins as they were at the start
    of cycle n, and `sdo[1]` as they were in its middle. This is the timing of `io.FFBuffer` for
    outputs and of `io.DDRBuffer` on an iCE40. `row` has the polarity of the pins.
    """
    return wiring.Signature(
        {
            "clk": Out(2),
            "le": Out(1),
            "oe_n": Out(1, init=1),
            "sdi": Out(lanes),
            "row": Out(row_pins),
            "sdo": In(data.ArrayLayout(lanes, 2)),
        }
    )
