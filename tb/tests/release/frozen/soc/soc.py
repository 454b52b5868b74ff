"""ledsink inside another Amaranth design: `python examples/soc/soc.py`.

`Sign` feeds the controller a ramp. In the simulation, the reference model stands on the pins with
one LED open, and a few lines of firmware find that LED over Wishbone.
"""

from collections import deque
from pathlib import Path

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator

from ledsink import registers
from ledsink.export import Controller
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_tb.model import Chain, Led

CLOCK_HZ = 20e6


class Sign(wiring.Component):
    """Show a ramp from left to right, and leave the registers to a processor."""

    def __init__(self, panel):
        self.layout = panel.layout
        self.leds = Controller(make_plan(panel, Target.fixed(CLOCK_HZ)))
        members = self.leds.signature.members
        super().__init__({"wb": members["wb"], "irq": Out(1), "led": members["led"]})

    def elaborate(self, platform):
        m = Module()
        m.submodules.leds = leds = self.leds
        wiring.connect(m, wiring.flipped(self.wb), leds.wb)
        wiring.connect(m, wiring.flipped(self.led), leds.led)

        video, width, height = leds.s_axis, self.layout.width, self.layout.height
        x, y = Signal(range(width)), Signal(range(height))
        m.d.comb += [
            self.irq.eq(leds.irq),
            video.tvalid.eq(1),
            video.tdata.eq(x * (255 // (width - 1))),
            video.tuser.eq((x == 0) & (y == 0)),
            video.tlast.eq(x == width - 1),
        ]
        with m.If(video.tready):
            m.d.sync += x.eq(x + 1)
            with m.If(video.tlast):
                m.d.sync += [x.eq(0), y.eq(Mux(y == height - 1, 0, y + 1))]
        return m


async def access(ctx, wb, address, value=None):
    """One Wishbone cycle: a write if there is a value, or else a read."""
    ctx.set(wb.adr, address)
    ctx.set(wb.we, value is not None)
    ctx.set(wb.dat_w, value or 0)
    ctx.set(wb.sel, 0b1111)
    ctx.set(Cat(wb.cyc, wb.stb), 0b11)
    (word,) = await ctx.tick().sample(wb.dat_r).until(wb.ack)
    ctx.set(Cat(wb.cyc, wb.stb), 0)
    return word


def main():
    panel = load_panel(Path(__file__).with_name("panel.toml"))
    layout, sign = panel.layout, Sign(panel)
    chain = Chain(panel.parts)
    chain.set_led(0, int(layout.position[layout.index(5, 2)]), Led.OPEN)

    async def chips(ctx):
        led, now_ps, sdo_changes = sign.led, 0, deque()
        while True:
            pins = {name: ctx.get(getattr(led, name)) for name in ("clk", "le", "oe_n", "sdi")}
            if change := chain.step(now_ps, **pins):
                sdo_changes.append(change)
            now_ps += round(1e12 / CLOCK_HZ)
            while sdo_changes and sdo_changes[0][0] < now_ps:
                ctx.set(led.sdo, sdo_changes.popleft()[1])
            await ctx.tick()

    async def firmware(ctx):
        wb = sign.wb
        showing = registers.STATUS.field("showing").mask
        while not await access(ctx, wb, registers.STATUS.address) & showing:
            pass
        await access(ctx, wb, registers.IRQ_ENABLE.address, registers.IRQ_ENABLE.pack(scan_done=1))
        await access(ctx, wb, registers.CONTROL.address, registers.CONTROL.pack(scan=1))
        await ctx.tick().until(sign.irq)
        words = [
            await access(ctx, wb, registers.FAULT_MAP.address + index // registers.LEDS_PER_WORD)
            for index in range(0, layout.count, registers.LEDS_PER_WORD)
        ]
        for index, state in enumerate(registers.unpack_map(words, layout.count)):
            if state != registers.LedState.CLEAR:
                led = layout.led(index)
                print(f"{state.name.lower()}: {led.x},{led.y} (chip {led.chip}, OUT{led.output})")
        print(f"rules broken at the pins: {len(chain.violations)}")

    simulator = Simulator(sign)
    simulator.add_clock(1 / CLOCK_HZ)
    simulator.add_testbench(chips, background=True)
    simulator.add_testbench(firmware)
    simulator.run()


if __name__ == "__main__":
    main()
