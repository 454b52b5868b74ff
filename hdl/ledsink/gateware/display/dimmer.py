"""Brightness, by the length of each OE pulse."""

from types import SimpleNamespace

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import delayed

_STEPS = 8


class Dimmer(wiring.Component):
    """Scales an on-time by (`brightness` + 1) / 256, rounding down.

    A pulse that comes out shorter than `min_on_time` is given at that length instead, in every
    2nd, 4th, 8th... frame, so that the shadows keep their steps. It is left out if it would come
    less often than once in 2 ** `dither_bits` frames.

    Ports
    -----
    brightness : In
        0 is dark.
    frame : In
        Takes a new `brightness`. It must not come while a product is being made.
    start : In
        Takes `full`. The outputs are valid from ten cycles later until the next `start`.
    full : In
        A slot's on-time at full brightness, in cycles.
    on_time : Out
        The dimmed on-time.
    pulse_enable : Out
        Low if the slot has no pulse in this frame.
    """

    def __init__(self, *, max_on_time: int, min_on_time: int, dither_bits: int) -> None:
        self._min_on_time, self._dither_bits = min_on_time, dither_bits
        longest = range(max_on_time + 1)
        super().__init__(
            {
                "brightness": In(8),
                "frame": In(1),
                "start": In(1),
                "full": In(longest),
                "on_time": Out(longest),
                "pulse_enable": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        fraction = self._dither_bits
        least = self._min_on_time
        factor, nonzero = Signal(8, reset_less=True), Signal()
        frames = Signal(fraction)
        product = Signal(fraction + len(self.full), reset_less=True)
        whole = product[fraction:]

        # Shift and add, lowest bit first. Starting from `full` adds the one to `brightness`.
        steps, busy = Signal(range(_STEPS)), Signal()
        with m.If(busy):
            m.d.sync += [
                product.eq(Cat(product[:fraction], Mux(factor[0], whole + self.full, whole))[1:]),
                factor.eq(factor.rotate_right(1)),
                steps.eq(steps + 1),
                busy.eq(steps != _STEPS - 1),
            ]
        with m.If(self.start):
            m.d.sync += [whole.eq(self.full), busy.eq(1)]
        with m.If(self.frame):
            m.d.sync += [
                factor.eq(self.brightness),
                nonzero.eq(self.brightness.any()),
                frames.eq(frames + 1),
            ]

        # In a frame whose number ends in n zeros, 1 / 2**n of the minimum is enough for a pulse.
        enough = Signal(range((least << fraction) + 1), reset_less=True)
        m.d.sync += enough.eq(least)
        for zeros in reversed(range(fraction)):
            with m.If(frames[zeros]):
                m.d.sync += enough.eq(least << fraction - zeros)
        large = product[len(enough) :].any()
        small = ~large & (product[fraction : len(enough)] < least)
        m.d.sync += self.pulse_enable.eq(nonzero & (large | (product[: len(enough)] >= enough)))
        m.d.comb += self.on_time.eq(Mux(delayed(m, small, 1, name="small"), least, whole))
        self.probes = SimpleNamespace(busy=busy, steps=steps, whole=whole)
        return m
