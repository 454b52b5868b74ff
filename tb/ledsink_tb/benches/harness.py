"""The gateware as the benches see it: behind I/O registers, with plain ports, as Verilog."""

import inspect
from collections.abc import Callable
from pathlib import Path

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

import ledsink
from ledsink.export.verilog import convert
from ledsink.gateware.core import Core
from ledsink.gateware.io.pads import Pads
from ledsink.gateware.link.spi_sharing import share_pins
from ledsink.gateware.system import make_system
from ledsink.plan import Plan
from ledsink_tb.flash.flash_tap import FlashTap
from ledsink_tb.verilog_cache import cached_verilog


class _Harness(wiring.Component):
    def __init__(self, plan: Plan, design: wiring.Component) -> None:
        self._design = design
        self._pads = Pads(
            lanes=plan.panel.layout.lanes,
            row_pins=plan.panel.row_pins,
            invert=plan.panel.pins.invert,
            oe_tied=plan.panel.layout.oe_tied,
            ddr=plan.target.ddr,
        )
        self._outputs = ["clk", "le", "oe_n", "sdi", "row"][: 5 if plan.row_pins else 4]
        widths = {name: len(getattr(self._pads, name)) for name in self._outputs}
        members = design.signature.members
        self._passed = {n: m for n, m in members.items() if n not in ("chain", "flash")}
        self._tap = FlashTap() if "flash" in members else None
        self._shared = plan.uses_flash and plan.target.spi_on_flash_pins
        super().__init__(
            {f"chain_{name}": Out(width) for name, width in widths.items()}
            | {"chain_sdo": In(widths["sdi"]), "chain_pins": Out(sum(widths.values()))}
            | self._passed
            | ({"flash_event": Out(13), "flash_reply": In(8)} if self._tap else {})
            | ({"driving": In(1), "contention": Out(1)} if self._shared else {})
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.dut, m.submodules.pads = design, pads = self._design, self._pads
        wiring.connect(m, design.chain, pads.chain)
        for name, member in self._passed.items():
            outer, inner = getattr(self, name), getattr(design, name)
            if member.is_signature:
                wiring.connect(m, wiring.flipped(outer), inner)
            else:
                m.d.comb += outer.eq(inner) if member.flow == Out else inner.eq(outer)
        m.d.comb += [getattr(self, f"chain_{n}").eq(getattr(pads, n)) for n in self._outputs]
        m.d.comb += [
            pads.sdo.eq(self.chain_sdo),
            self.chain_pins.eq(Cat(getattr(pads, name) for name in self._outputs)),
        ]
        if tap := self._tap:
            m.submodules.tap = tap
            wiring.connect(m, design.flash, tap.pins)
            m.d.comb += [self.flash_event.eq(tap.event), tap.reply.eq(self.flash_reply)]
        if self._shared:
            self._share(m)
        return m

    def _share(self, m: Module) -> None:
        """SCK and MOSI are the controller's, or the master's while `driving`, or pulled up."""
        design, flash = self._design, self._design.flash
        share_pins(m, design, self.cs_n)
        for name in "sck", "mosi":
            master = getattr(self, name) | ~self.driving
            m.d.comb += getattr(design, name).eq(Mux(flash.drive, getattr(flash, name), master))
        m.d.comb += self.contention.eq(self.driving & flash.drive | ~design.cs_n & ~flash.cs_n)


def _verilog(make: Callable[[Plan], wiring.Component], plan: Plan) -> str:
    """Amaranth takes as long over it as a small simulation does, so it is cached."""
    sources = [*sorted(Path(ledsink.__file__).parent.rglob("*.py")), Path(__file__)]
    sources.append(Path(inspect.getfile(FlashTap)))
    return cached_verilog(lambda: convert(_Harness(plan, make(plan))), sources, make.__name__, plan)


def system_verilog(plan: Plan) -> str:
    """A board's design, for `board_bench`."""
    return _verilog(make_system, plan)


def core_verilog(plan: Plan) -> str:
    """The bare core, for `CoreBench`."""
    return _verilog(Core, plan)
