"""Decides when the chain is checked, tested and recovered, and what may be believed."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.diagnosis.fault_store import FaultStore
from ledsink.gateware.diagnosis.sdo_capture import Listener, lane_layout
from ledsink.gateware.diagnosis.sequencer import Sequencer
from ledsink.gateware.io.chain_port import drive_layout
from ledsink.gateware.primitives import delayed, every, wrapping
from ledsink.plan import Plan
from ledsink.plan.microcode import Job, Script
from ledsink.plan.ram import bits_for
from ledsink.registers import LED_BITS, State


def report_signature(plan: Plan) -> wiring.Signature:
    """Diagnosis as the registers see it. The inputs `scan` and `clear`, and the events, pulse."""
    return wiring.Signature(
        {
            "scan": In(1),
            "clear": In(1),
            "hold": In(1),
            "state": Out(max(State).bit_length()),
            "scanning": Out(1),
            "has_map": Out(1),
            "lanes": Out(lane_layout(plan)),
            # Events. `mapped` is a scan that has ended without a chain error.
            "scan_done": Out(1),
            "mapped": Out(1),
            "map_changed": Out(1),
            "recovered": Out(1),
            # The map: `led_state` follows `led` by a cycle. No commit begins while `reading`.
            "map_busy": Out(1),
            "reading": In(1),
            "led": In(16),
            "led_state": Out(LED_BITS),
        }
    )


class Diagnosis(wiring.Component):
    """Borrows the pins between frames, with `pause` and `parked`, to run the script's jobs.

    A scan is CHECK, the dark TESTs that find the read-back, and a TEST for each group of each
    row. One on request keeps the pins to its end; a timed one gives them back for a frame after
    each job. A job that finds something wrong is followed by RECOVER, and if that does too, it is
    a chain error. `error`, from the watch on SDO, asks for a RECOVER alone.
    """

    def __init__(self, plan: Plan, script: Script) -> None:
        self._plan, self._script = plan, script
        super().__init__(
            {
                "report": Out(report_signature(plan)),
                "pause": Out(1),
                "parked": In(1),
                "frame": In(1),
                "error": In(1),
                "active": Out(1),
                "drive": Out(drive_layout(plan)),
                "sdo": In(plan.panel.layout.lanes),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, script, report = self._plan, self._script, self.report
        layout, options = plan.panel.layout, plan.panel.diagnosis
        keys = Job.RECOVER in script.jobs
        m.submodules.sequencer = sequencer = Sequencer(plan, script)
        m.submodules.listener = listener = Listener(plan, script, index_bits=len(sequencer.index))

        job = Signal.like(sequencer.job, init=Job.BOOT if keys else Job.CHECK)
        probing, telltale = Signal(), Signal()
        group, row = Signal(bits_for(options.groups)), Signal(bits_for(layout.scan))
        in_group = sequencer.index[: len(group)] == group
        m.d.comb += [
            sequencer.job.eq(job),
            sequencer.pattern.eq(in_group & ~probing),
            sequencer.telltale.eq(telltale),
            listener.sdo.eq(self.sdo),
            listener.sample.eq(sequencer.sample),
            listener.listen.eq(sequencer.listen),
            listener.index.eq(sequencer.index),
            listener.probing.eq(probing),
            listener.telltale.eq(telltale),
            self.drive.eq(sequencer.drive),
            self.drive.row.eq(row),
            report.lanes.eq(listener.lanes),
        ]
        with m.If(sequencer.started):
            m.d.sync += self.active.eq(1)
        with m.If(~self.pause):
            m.d.sync += self.active.eq(0)

        # What is asked for, and not yet begun.
        asked, timed, clearing, doubted = Signal(), Signal(), Signal(), Signal()
        scanning, hurried, forgive, chain_error = Signal(), Signal(), Signal(), Signal()
        # The scan has passed its CHECK.
        testing = Signal()
        quiet = Signal(bits_for(plan.quiet_frames) + 1, init=plan.quiet_frames)
        with m.If(self.frame & ~quiet[-1]):
            m.d.sync += quiet.eq(quiet + 1)
        with m.If(self.error & quiet[-1]):
            m.d.sync += doubted.eq(1)

        commit, committed, changed = Signal(), Signal(), Signal()
        # Both are known a cycle before they are needed.
        last = ~probing & (group == options.groups - 1) & (row == layout.scan - 1) & testing
        last_test = delayed(m, last, 1, name="last_test") if plan.tested else 1
        broken = delayed(m, Cat(lane.broken for lane in listener.lanes).any(), 1, name="broken")
        verdict = [report.scan_done, report.mapped, report.map_changed, report.recovered]
        m.d.sync += [event.eq(0) for event in verdict]

        with m.FSM(init="PARK" if keys else "IDLE"):
            # The display has the pins, and nothing is wanted.
            with m.State("IDLE"):
                m.d.sync += [testing.eq(0), probing.eq(0), telltale.eq(0), group.eq(0), row.eq(0)]
                with m.If(asked | timed):
                    m.d.sync += [job.eq(Job.CHECK), scanning.eq(1), hurried.eq(asked)]
                    m.d.sync += [asked.eq(0), timed.eq(0)]
                    m.next = "PARK"
                with m.Elif(doubted):
                    m.d.sync += [job.eq(Job.RECOVER if keys else Job.CHECK), quiet.eq(0)]
                    m.next = "PARK"

            # Wait for the end of the frame.
            with m.State("PARK"):
                m.d.comb += self.pause.eq(1)
                with m.If(self.parked):
                    m.d.comb += [
                        sequencer.start.eq(1),
                        # Spoiled results stay a chain error, even if the lane now looks whole.
                        listener.forget.eq(~listener.spoiled | (job != Job.RECOVER) | ~scanning),
                    ]
                    m.d.sync += report.recovered.eq(job == Job.RECOVER)
                    m.next = "RUN"

            # The job has the pins.
            with m.State("RUN"):
                m.d.comb += self.pause.eq(1)
                m.d.sync += doubted.eq(0)
                with m.If(sequencer.done):
                    m.next = "JUDGE"

            # Choose what follows the job.
            with m.State("JUDGE"):
                m.d.comb += self.pause.eq(1)
                with m.If(broken & (job != Job.RECOVER) & keys):
                    m.d.sync += job.eq(Job.RECOVER)
                    m.next = "PARK"
                with m.Elif(broken | ~scanning):
                    m.d.sync += [
                        chain_error.eq(broken),
                        report.map_changed.eq(chain_error != broken),
                        report.scan_done.eq(scanning),
                        scanning.eq(0),
                    ]
                    with m.If(broken):
                        m.d.sync += quiet.eq(0)
                    m.next = "IDLE"
                with m.Elif(last_test):
                    m.next = "HOLD"
                with m.Else():
                    m.d.sync += [job.eq(Job.TEST), testing.eq(1)]
                    with m.If(~testing):
                        m.d.sync += probing.eq(options.readback == "auto")
                    with m.Elif(probing):
                        m.d.sync += [probing.eq(~telltale), telltale.eq(~telltale)]
                    with m.Else():
                        m.d.sync += group.eq(group + 1)
                        with m.If(group == options.groups - 1):
                            m.d.sync += row.eq(wrapping(row, layout.scan))
                    with m.If(hurried | asked):
                        m.next = "PARK"
                    with m.Else():
                        m.next = "YIELD"

            # One cycle without `pause` commits the display to a whole frame.
            with m.State("YIELD"):
                m.next = "PARK"

            # The scan is complete. The map must not change under a reader.
            with m.State("HOLD"):
                with m.If(~report.hold & ~report.reading):
                    m.d.comb += commit.eq(1)
                    m.d.sync += [forgive.eq(clearing), clearing.eq(0)]
                    m.next = "COMMIT"

            # The store takes the results in.
            with m.State("COMMIT"):
                with m.If(committed):
                    m.d.sync += [
                        chain_error.eq(0),
                        scanning.eq(0),
                        report.scan_done.eq(1),
                        report.mapped.eq(1),
                        report.map_changed.eq(chain_error | changed),
                    ]
                    m.next = "IDLE"

        with m.If(report.scan):
            m.d.sync += asked.eq(1)
        with m.If(every(m, plan.interval_cycles)):
            m.d.sync += timed.eq(1)
        with m.If(report.clear):
            m.d.sync += clearing.eq(1)
        m.d.comb += report.scanning.eq(scanning | asked)

        if plan.tested is None:
            m.d.comb += committed.eq(1)
        else:
            m.submodules.store = store = FaultStore(plan, plan.tested)
            m.d.comb += [
                store.record.eq(listener.result & in_group),
                store.spot.eq(Cat(sequencer.index[: bits_for(layout.outputs)], row)),
                store.good.eq(listener.good),
                store.commit.eq(commit),
                store.forgive.eq(forgive),
                store.led.eq(report.led),
                committed.eq(store.done),
                changed.eq(store.changed),
                report.has_map.eq(store.has_map),
                report.map_busy.eq(store.busy),
                report.led_state.eq(store.state),
            ]
            with m.If(store.faults):
                m.d.comb += report.state.eq(State.FAULTS)
            with m.Elif(store.suspects):
                m.d.comb += report.state.eq(State.UNCONFIRMED)
            with m.Elif(store.has_map):
                m.d.comb += report.state.eq(State.OK)
        with m.If(chain_error):
            m.d.comb += report.state.eq(State.CHAIN_ERROR)
        return m
