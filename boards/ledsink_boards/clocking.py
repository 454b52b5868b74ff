"""The system clock and its reset on an iCE40."""

import math

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, IOPort, Module, Signal
from amaranth.build import Platform
from amaranth.hdl import ResetSignal

from ledsink.pll import Pll

#: Block RAM reads as zeros for about 3 µs after configuration (IceStorm's issue 76).
RESET_S = 10e-6


class Clocking(Elaboratable):
    """Drive the sync domain from the PLL, in reset until `RESET_S` after it has locked.

    Losing lock starts the reset again. `on_pll_pin` says that `oscillator` is on the PLL's own pin.
    """

    def __init__(self, oscillator: IOPort, pll: Pll, *, on_pll_pin: bool) -> None:
        self._oscillator = oscillator
        self._pll = pll
        self._on_pll_pin = on_pll_pin

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pll, locked = self._pll, Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_PAD" if self._on_pll_pin else "SB_PLL40_CORE",
            ("i", "PACKAGEPIN" if self._on_pll_pin else "REFERENCECLK", self._oscillator),
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=pll.divr,
            p_DIVF=pll.divf,
            p_DIVQ=pll.divq,
            p_FILTER_RANGE=pll.filter_range,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBAL=ClockSignal(),
            o_LOCK=locked,
        )

        # LOCK needs no synchroniser: only bit 0 moves at the first edge after it has risen.
        m.domains.startup = startup = ClockDomain(async_reset=True, local=True)
        timer = Signal(math.ceil(math.log2(RESET_S * pll.output_hz)) + 1)
        m.d.comb += [
            startup.clk.eq(ClockSignal()),
            startup.rst.eq(~locked),
            ResetSignal().eq(~timer[-1]),
        ]
        with m.If(~timer[-1]):
            m.d.startup += timer.eq(timer + 1)
        return m
