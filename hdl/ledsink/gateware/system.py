"""The whole design of a board: the core, its UART link, and a picture to start with."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.core import Core
from ledsink.gateware.interfaces import Kind, PixelStream
from ledsink.gateware.io.chain_port import plan_chain
from ledsink.gateware.link.framing import Deframer, Framer
from ledsink.gateware.link.request_handler import Link
from ledsink.gateware.link.uart import Receiver, Transmitter
from ledsink.gateware.primitives import rom
from ledsink.plan import Plan
from ledsink.plan.baud import uart_divider
from ledsink.plan.ram import bits_for


class _Opening(wiring.Component):
    """Sends `picture` after reset, and from then on passes `i` through.

    It counts on the core never taking items in two cycles running.
    """

    i: In(PixelStream)
    o: Out(PixelStream)
    full: In(1)
    over: Out(1)

    def __init__(self, picture: bytes) -> None:
        self._picture = picture
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        led = Signal(bits_for(len(self._picture)))
        level = rom(m, "picture", self._picture, led)
        with m.If(self.over):
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
        with m.Else():
            m.d.comb += [
                self.o.valid.eq(1),
                self.o.p.level.eq(level),
                self.o.p.kind.eq(Mux(self.full, Kind.SHOW, Kind.LEVEL)),
            ]
            with m.If(self.o.ready):
                m.d.sync += [led.eq(led + 1), self.over.eq(self.full)]
        return m


class System(wiring.Component):
    """`Core` behind a UART. `rx` is asynchronous; `alarm` is for a status LED."""

    def __init__(self, plan: Plan, *, vendor_cells: bool = False) -> None:
        if plan.target.baud is None:
            raise ValueError(f"a System needs a target with a baud rate, not {plan.target.name}")
        self._plan, self._vendor_cells = plan, vendor_cells
        self._divider = uart_divider(plan.clock.hz, plan.target.baud)
        super().__init__(
            {
                "chain": Out(plan_chain(plan)),
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "alarm": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.receiver = receiver = Receiver(self._divider)
        m.submodules.deframer = deframer = Deframer(fifo_bytes=plan.fifo_bytes)
        m.submodules.link = link = Link(plan)
        m.submodules.framer = framer = Framer()
        m.submodules.transmitter = transmitter = Transmitter(self._divider)
        m.submodules.core = core = Core(plan, vendor_cells=self._vendor_cells)
        wiring.connect(m, deframer.o, link.i)
        wiring.connect(m, link.o, framer.i)
        wiring.connect(m, framer.o, transmitter.i)
        wiring.connect(m, link.bus, core.bus)
        wiring.connect(m, core.chain, wiring.flipped(self.chain))
        m.d.comb += [
            receiver.rx.eq(self.rx),
            deframer.data.eq(receiver.data),
            deframer.valid.eq(receiver.valid),
            core.link_error.eq(link.error),
            self.tx.eq(transmitter.tx),
            self.alarm.eq(core.alarm),
        ]
        if plan.picture is None:
            wiring.connect(m, link.pixels, core.pixels)
            m.d.comb += link.full.eq(core.full)
        else:
            m.submodules.opening = opening = _Opening(plan.picture)
            wiring.connect(m, link.pixels, opening.i)
            wiring.connect(m, opening.o, core.pixels)
            m.d.comb += [opening.full.eq(core.full), link.full.eq(core.full & opening.over)]
        return m
