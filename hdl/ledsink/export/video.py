"""AXI4-Stream video in, the core's pixel stream out."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import PixelKind, PixelStream

#: How long the stream must rest after a whole frame for that frame to be shown.
IDLE_S = 100e-6


def video_signature(channels: int) -> wiring.Signature:
    """The stream as its source sees it: a pixel a transfer, its first colour in the low byte."""
    return wiring.Signature(
        {
            "tdata": Out(8 * channels),
            "tvalid": Out(1),
            "tready": In(1),
            "tuser": Out(1),
            "tlast": Out(1),
        }
    )


class VideoInput(wiring.Component):
    """Take frames of `width` × `height` pixels, and end each with SHOW or DROP.

    `tuser` marks a frame's first pixel. Nothing marks its last, so a whole frame is shown at the
    next `tuser`, or once no pixel has been offered for `idle_cycles`. An unfinished frame waits for
    ever. A frame is dropped at an early `tuser`, at a surplus pixel, or at a `tlast` that is not on
    the last pixel of a line; `tlast` may be left out. Pixels outside a frame are discarded.

    Ports
    -----
    i : In
        AXI4-Stream video, one pixel in each transfer.
    o : Out
        The core's pixel stream, one colour value in each item.
    """

    def __init__(self, *, width: int, height: int, channels: int, idle_cycles: int) -> None:
        if min(width, height, channels, idle_cycles) < 1:
            raise ValueError(
                f"every parameter must be at least 1, not {width=}, {height=}, {channels=}, "
                f"{idle_cycles=}"
            )
        self._width, self._height, self._channels = width, height, channels
        self._idle_cycles = idle_cycles
        super().__init__({"i": In(video_signature(channels)), "o": Out(PixelStream)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # One transfer is held here, so that `tready` comes from a register.
        held, starts, ends_line = Signal(), Signal(), Signal()
        pixel = Signal.like(self.i.tdata, name="pixel", reset_less=True)
        m.d.comb += self.i.tready.eq(~held)
        with m.If(~held):
            m.d.sync += [
                held.eq(self.i.tvalid),
                pixel.eq(self.i.tdata),
                starts.eq(self.i.tuser),
                ends_line.eq(self.i.tlast),
            ]

        # No counter is narrower than one bit, which Verilog cannot express.
        x, y = Signal(range(max(2, self._width))), Signal(range(max(2, self._height)))
        channel = Signal(range(max(2, self._channels)))
        idle = Signal(range(self._idle_cycles + 1))
        last_x, last_y = x == self._width - 1, y == self._height - 1
        m.d.sync += idle.eq(0)

        with m.FSM():
            # Discard pixels until one starts a frame.
            with m.State("SEEK"):
                m.d.sync += [x.eq(0), y.eq(0)]
                with m.If(held & starts):
                    m.d.sync += starts.eq(0)
                    m.next = "CHECK"
                with m.Elif(held):
                    m.d.sync += held.eq(0)

            # Wait for the frame's next pixel, and see that it belongs there.
            with m.State("CHECK"), m.If(held):
                with m.If(starts | (ends_line & ~last_x)):
                    m.next = "DROP"
                with m.Else():
                    m.next = "SEND"

            # Hand the pixel over, one colour at a time.
            with m.State("SEND"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.p.kind.eq(PixelKind.LEVEL),
                    self.o.p.level.eq(pixel[:8]),
                ]
                with m.If(self.o.ready & (channel != self._channels - 1)):
                    m.d.sync += [channel.eq(channel + 1), pixel.eq(pixel >> 8)]
                with m.Elif(self.o.ready):
                    m.d.sync += [channel.eq(0), held.eq(0), x.eq(x + 1)]
                    m.next = "CHECK"
                    with m.If(last_x):
                        m.d.sync += [x.eq(0), y.eq(y + 1)]
                        with m.If(last_y):
                            m.next = "WHOLE"

            # The frame has all its pixels, but more may yet come and make it too long.
            with m.State("WHOLE"):
                m.d.sync += idle.eq(idle + 1)
                with m.If(held & ~starts):
                    m.next = "DROP"
                with m.Elif(held | (idle == self._idle_cycles)):
                    m.next = "SHOW"

            for state, kind in ("SHOW", PixelKind.SHOW), ("DROP", PixelKind.DROP):
                with m.State(state):
                    m.d.comb += [self.o.valid.eq(1), self.o.p.kind.eq(kind)]
                    with m.If(self.o.ready):
                        m.next = "SEEK"
        return m
