"""Makes sense of SDO during diagnosis: the length of each lane, its read-back, its results."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import delayed
from ledsink.plan import Plan
from ledsink.plan.microcode import Listen, Script


def lane_layout(plan: Plan) -> data.ArrayLayout:
    """What the last check found in each lane."""
    fields = {"broken": 1, "silent": 1, "early": 1, "length": 16}
    return data.ArrayLayout(data.StructLayout(fields), plan.panel.layout.lanes)


class Listener(wiring.Component):
    """Takes `sample`, `listen` and `index` from the sequencer; its outputs follow in one cycle.

    `good` has the results for turn `index` while `result` is high, with no latency. `spoiled`
    says that the mark which follows the results did not come back. `broken` and `spoiled` stay
    until `forget`. A measurement with `probing` high finds the read-back: the first must have
    `telltale` low, the second high.
    """

    def __init__(self, plan: Plan, script: Script, *, index_bits: int) -> None:
        self._plan, self._script = plan, script
        lanes = plan.panel.layout.lanes
        super().__init__(
            {
                "sdo": In(lanes),
                "sample": In(1),
                "listen": In(max(Listen).bit_length()),
                "index": In(index_bits),
                "probing": In(1),
                "telltale": In(1),
                "forget": In(1),
                "lanes": Out(lane_layout(plan)),
                "spoiled": Out(1),
                "result": Out(1),
                "good": Out(lanes),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout, readback = self._plan.panel.layout, self._plan.panel.diagnosis.readback

        def hearing(*kinds: Listen) -> Signal:
            """One cycle late, which is before any sample."""
            return delayed(m, self.listen.matches(*kinds), 1, name="hearing")

        results, measuring = hearing(Listen.RESULTS), hearing(Listen.LENGTH)
        marking = hearing(Listen.MARK_ZERO, Listen.MARK_ONE)
        judging = hearing(*(kind for kind in Listen if kind not in (Listen.NO, Listen.RESULTS)))
        telling = delayed(m, self.index == self._script.telltale, 1, name="telling")
        # While measuring, the ones are due once they have filled the lane.
        due = Signal()
        with m.If(~measuring):
            m.d.sync += due.eq(0)
        with m.Elif(self.sample & (self.index == layout.outputs - 1)):
            m.d.sync += due.eq(1)
        expected = due | hearing(Listen.ONES, Listen.MARK_ONE)
        measured = delayed(m, measuring, 1, name="measured")

        before = Signal.like(self.sdo, reset_less=True)
        with m.If(self.sample):
            m.d.sync += before.eq(self.sdo)
        m.d.comb += self.result.eq(self.sample & results)
        with m.If(self.sample & marking & (self.sdo ^ expected.replicate(layout.lanes)).any()):
            m.d.sync += self.spoiled.eq(1)
        with m.If(self.forget):
            m.d.sync += self.spoiled.eq(0)

        for n, sdo in enumerate(self.sdo):
            broken, silent, length = Signal(), Signal(), Signal.like(self.index)
            early = Signal(init=readback == "early")
            with m.If(self.sample & judging & (sdo != expected)):
                m.d.sync += broken.eq(1)
            with m.If(self.forget):
                m.d.sync += broken.eq(0)
            with m.If(measuring & ~measured):
                m.d.sync += silent.eq(1)
            with m.If(self.sample & measuring & (silent | ~measured)):
                m.d.sync += [silent.eq(~sdo), length.eq(self.index)]
            if readback == "auto":
                # Only with an early read-back does this bit follow the telltale both times.
                with m.If(self.result & self.probing & telling):
                    m.d.sync += early.eq((sdo == self.telltale) & (early | ~self.telltale))
            lane = self.lanes[n]
            m.d.comb += [
                self.good[n].eq(early & before[n] | ~early & sdo),
                lane.broken.eq(broken),
                lane.silent.eq(silent),
                lane.early.eq(early),
                lane.length.eq(length),
            ]
        return m
