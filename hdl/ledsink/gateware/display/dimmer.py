"""Brightness, by the length of each OE pulse."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import delayed
from ledsink.plan import Plan

_STEPS = 8


class Dimmer(wiring.Component):
    """Scales `full` by (`brightness` + 1) / 256, rounding down.

    A pulse that comes out shorter than the chips allow is given at the least length instead, in
    every 2nd, 4th, 8th... frame, so that the shadows keep their steps. It is left out only where
    that would be slow enough to see.

    `full` is taken at `start`, and `light` and `fire` are valid from ten cycles later until the
    next. `frame` takes a new `brightness`; it must not come while a product is being made.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        longest = range(max(slot.light for slot in plan.schedule.slots) + 1)
        super().__init__(
            {
                "brightness": In(8),
                "frame": In(1),
                "start": In(1),
                "full": In(longest),
                "light": Out(longest),
                "fire": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        fraction = self._plan.dither_bits
        least = self._plan.timing.least_light
        factor, shining = Signal(8, reset_less=True), Signal()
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
                shining.eq(self.brightness.any()),
                frames.eq(frames + 1),
            ]

        # In a frame whose number ends in n zeros, 1 / 2**n of the least light is enough to fire.
        enough = Signal(range((least << fraction) + 1), reset_less=True)
        m.d.sync += enough.eq(least)
        for zeros in reversed(range(fraction)):
            with m.If(frames[zeros]):
                m.d.sync += enough.eq(least << fraction - zeros)
        large = product[len(enough) :].any()
        small = ~large & (product[fraction : len(enough)] < least)
        m.d.sync += self.fire.eq(shining & (large | (product[: len(enough)] >= enough)))
        m.d.comb += self.light.eq(Mux(delayed(m, small, 1, name="small"), least, whole))
        return m
