"""The registers of `ledsink.registers`, on the register bus."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink import registers as regs
from ledsink.gateware.diagnosis.scan_controller import report_signature
from ledsink.gateware.interfaces import Bus
from ledsink.gateware.primitives import delayed
from ledsink.plan import Plan
from ledsink.plan.ram import bits_for
from ledsink.registers import Register


def _word(register: Register, **values: Value) -> Value:
    word = Const(0, 16)
    for field in register.fields:
        word |= values[field.name][: field.width] << field.shift
    return word


class RegisterFile(wiring.Component):
    """Answers in two cycles; for the map in eleven, after waiting for any commit to end."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "bus": In(Bus),
                "irq": Out(1),
                "report": In(report_signature(plan)),
                "brightness": Out(8, init=plan.panel.display.brightness),
                "errors": In(data.ArrayLayout(16, plan.panel.layout.lanes)),
                "showing": In(1),
                "dropped": In(1),
                "link_error": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, bus, report = self._plan, self.bus, self.report
        layout = plan.panel.layout

        def counter(event: Value, bits: int = 16) -> Signal:
            count = Signal(bits)
            with m.If(event):
                m.d.sync += count.eq(count + 1)
            return count

        events, enabled = Signal(len(regs.EVENTS.fields)), Signal(len(regs.EVENTS.fields))
        words = {
            regs.ID.address: Const(regs.ID_VALUE),
            regs.STATUS.address: _word(
                regs.STATUS,
                state=report.state,
                scanning=report.scanning,
                has_map=report.has_map,
                showing=self.showing,
            ),
            regs.BRIGHTNESS.address: self.brightness,
            regs.HOLD.address: report.hold,
            regs.EVENTS.address: events,
            regs.IRQ_ENABLE.address: enabled,
            regs.SCANS.address: counter(report.mapped),
            regs.DROPPED.address: counter(self.dropped),
            regs.RECOVERIES.address: counter(report.recovered, 8),
            regs.LINK_ERRORS.address: counter(self.link_error),
        }
        for n, lane in enumerate(report.lanes):
            flags = _word(
                regs.LANE_STATUS, broken=lane.broken, silent=lane.silent, early=lane.early
            )
            words[regs.LANE_STATUS.address + n] = flags
            words[regs.LANE_LENGTH.address + n] = lane.length
            words[regs.LANE_ERRORS.address + n] = self.errors[n]

        # The first cycle of a request decodes the address, and the second acts.
        low_bits = max(words).bit_length()
        near = delayed(m, bus.address[low_bits:] == 0, 1, name="near")

        def chosen(address: int) -> Value:
            return near & delayed(m, bus.address[:low_bits] == address, 1, name=f"at_{address:x}")

        select = {address: chosen(address) for address in (*words, regs.CONTROL.address)}
        word = Const(0, 16)
        for address, value in words.items():
            word |= Mux(select[address], value, 0)

        map_words = regs.map_words(layout.count) if plan.tested else 0
        span_bits = bits_for(regs.FAULT_MAP.span)
        page, offset = bus.address[span_bits:], bus.address[:span_bits]
        in_map = (page == regs.FAULT_MAP.address >> span_bits) & (offset < map_words) & ~bus.write
        from_map = delayed(m, in_map, 1, name="from_map")

        act, entry = Signal(), Signal(bits_for(regs.LEDS_PER_WORD))
        m.d.comb += report.led.eq(Cat(entry, offset))
        m.d.sync += bus.done.eq(0)
        with m.FSM():
            # Wait for a request.
            with m.State("IDLE"):
                with m.If(bus.request & ~bus.done):
                    m.next = "ACT"

            # Read or write a register, or claim the map.
            with m.State("ACT"):
                m.d.sync += bus.read_data.eq(word)
                with m.If(~from_map):
                    m.d.comb += act.eq(bus.write)
                    m.d.sync += bus.done.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.d.comb += report.reading.eq(1)
                    with m.If(~report.map_busy):
                        m.d.sync += entry.eq(1)
                        m.next = "GATHER"

            # Shift the entries of one word of the map in, a cycle behind their addresses.
            with m.State("GATHER"):
                m.d.comb += report.reading.eq(1)
                m.d.sync += bus.read_data.eq(Cat(bus.read_data[regs.LED_BITS :], report.led_state))
                with m.If(entry == 0):
                    m.d.sync += bus.done.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.d.sync += entry.eq(entry + 1)

        def written(register: Register) -> Value:
            return act & select[register.address]

        for name in ("scan", "clear"):
            bit = bus.write_data[regs.CONTROL.field(name).shift]
            m.d.sync += getattr(report, name).eq(written(regs.CONTROL) & bit)
        if plan.panel.display.dimming:
            with m.If(written(regs.BRIGHTNESS)):
                m.d.sync += self.brightness.eq(bus.write_data)
        with m.If(written(regs.HOLD)):
            m.d.sync += report.hold.eq(bus.write_data[0])
        with m.If(written(regs.IRQ_ENABLE)):
            m.d.sync += enabled.eq(bus.write_data)
        happened = _word(regs.EVENTS, scan_done=report.scan_done, map_changed=report.map_changed)
        m.d.sync += [
            events.eq(events & ~Mux(written(regs.EVENTS), bus.write_data, 0) | happened),
            self.irq.eq((events & enabled).any()),
        ]
        return m
