"""The registers of `ledsink.registers`, on the register bus."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink import registers as regs
from ledsink.gateware.interfaces import Bus, report_signature
from ledsink.gateware.primitives import delayed
from ledsink.plan.ram import bits_for
from ledsink.registers import Register


def _word(register: Register, **values: Value) -> Value:
    word = Const(0, 16)
    for field in register.fields:
        word |= values[field.name][: field.width] << field.shift
    return word


class RegisterFile(wiring.Component):
    """Answers in two cycles; for the map in eleven, after waiting for any commit to end.

    FAULT_MAP has `map_words` words. BRIGHTNESS starts at `brightness`, and without `dimming` it
    stays there.

    Ports
    -----
    bus : In
        The register bus.
    irq : Out
        High while an enabled event is pending.
    report : In
        Commands to the diagnosis, and its state, events and map.
    brightness : Out
        BRIGHTNESS.
    errors : In
        Each lane's count of wrong bits, for LANE_ERRORS.
    showing : In
        For STATUS.showing.
    dropped : In
        Counts in DROPPED.
    link_error : In
        Counts in LINK_ERRORS.
    """

    def __init__(self, *, lanes: int, map_words: int, brightness: int, dimming: bool) -> None:
        self._map_words, self._dimming = map_words, dimming
        super().__init__(
            {
                "bus": In(Bus),
                "irq": Out(1),
                "report": In(report_signature(lanes)),
                "brightness": Out(8, init=brightness),
                "errors": In(data.ArrayLayout(16, lanes)),
                "showing": In(1),
                "dropped": In(1),
                "link_error": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        bus, report, map_words = self.bus, self.report, self._map_words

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
        if self._dimming:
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
