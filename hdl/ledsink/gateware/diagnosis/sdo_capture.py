"""Makes sense of SDO during diagnosis: the length of each lane, its read-back, its results."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import lane_layout
from ledsink.gateware.primitives import delayed
from ledsink.plan.microcode import SdoAction


class SdoCapture(wiring.Component):
    """Samples SDO for the sequencer. `outputs` is a lane's planned length.

    With a `readback` of "auto", two measurements with `probing` high find each lane's read-back:
    the first must have `probe_bit` low, and the second high. `probe_index` says when it comes out.

    Ports
    -----
    sdo : In
        Each lane's SDO.
    sample : In
        From the sequencer: take SDO now.
    action : In
        From the sequencer: what to do with it.
    index : In
        From the sequencer: the number of the sample.
    probing : In
        This measurement is one of the two that find the read-back.
    probe_bit : In
        The bit that was sent at the first edge of the read-out.
    clear : In
        Clears `sentinel_error` and each lane's `broken`.
    lanes : Out
        What has been found in each lane, one cycle after the sample.
    sentinel_error : Out
        The sentinel that follows the results did not come back, so the results cannot be trusted.
    result : Out
        `good` is valid in this cycle, for bit index `index`.
    good : Out
        Each lane's result; 1 for a good LED.
    """

    def __init__(
        self, *, lanes: int, outputs: int, index_bits: int, probe_index: int, readback: str
    ) -> None:
        self._outputs, self._probe_index, self._readback = outputs, probe_index, readback
        super().__init__(
            {
                "sdo": In(lanes),
                "sample": In(1),
                "action": In(max(SdoAction).bit_length()),
                "index": In(index_bits),
                "probing": In(1),
                "probe_bit": In(1),
                "clear": In(1),
                "lanes": Out(lane_layout(lanes)),
                "sentinel_error": Out(1),
                "result": Out(1),
                "good": Out(lanes),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        readback = self._readback

        def action_is(*kinds: SdoAction) -> Signal:
            """The action is one of these. It is one cycle late, which is before any sample."""
            return delayed(m, self.action.matches(*kinds), 1, name="action_is")

        results, measuring = action_is(SdoAction.RESULTS), action_is(SdoAction.LENGTH)
        at_sentinel = action_is(SdoAction.SENTINEL_ZERO, SdoAction.SENTINEL_ONE)
        comparing = action_is(
            *(kind for kind in SdoAction if kind not in (SdoAction.IGNORE, SdoAction.RESULTS))
        )
        at_probe_bit = delayed(m, self.index == self._probe_index, 1, name="at_probe_bit")
        # While measuring, the ones are due once they have filled the lane.
        due = Signal()
        with m.If(~measuring):
            m.d.sync += due.eq(0)
        with m.Elif(self.sample & (self.index == self._outputs - 1)):
            m.d.sync += due.eq(1)
        expected = due | action_is(SdoAction.ONES, SdoAction.SENTINEL_ONE)
        measured = delayed(m, measuring, 1, name="measured")

        previous = Signal.like(self.sdo, reset_less=True)
        with m.If(self.sample):
            m.d.sync += previous.eq(self.sdo)
        m.d.comb += self.result.eq(self.sample & results)
        with m.If(self.sample & at_sentinel & (self.sdo ^ expected.replicate(len(self.sdo))).any()):
            m.d.sync += self.sentinel_error.eq(1)
        with m.If(self.clear):
            m.d.sync += self.sentinel_error.eq(0)

        for n, sdo in enumerate(self.sdo):
            broken, silent, length = Signal(), Signal(), Signal.like(self.index)
            early = Signal(init=readback == "early")
            with m.If(self.sample & comparing & (sdo != expected)):
                m.d.sync += broken.eq(1)
            with m.If(self.clear):
                m.d.sync += broken.eq(0)
            with m.If(measuring & ~measured):
                m.d.sync += silent.eq(1)
            with m.If(self.sample & measuring & (silent | ~measured)):
                m.d.sync += [silent.eq(~sdo), length.eq(self.index)]
            if readback == "auto":
                # Only with an early read-back does this bit follow the probe bit both times.
                with m.If(self.result & self.probing & at_probe_bit):
                    m.d.sync += early.eq((sdo == self.probe_bit) & (early | ~self.probe_bit))
            lane = self.lanes[n]
            m.d.comb += [
                self.good[n].eq(early & previous[n] | ~early & sdo),
                lane.broken.eq(broken),
                lane.silent.eq(silent),
                lane.early.eq(early),
                lane.length.eq(length),
            ]
        return m
