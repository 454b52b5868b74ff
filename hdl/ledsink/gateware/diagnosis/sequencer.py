"""Plays the steps of a diagnosis job on the pins."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.io.chain_port import drive_layout
from ledsink.gateware.primitives import delayed, pick, rom, wrapping
from ledsink.plan import Plan
from ledsink.plan.memory import Table
from ledsink.plan.microcode import Job, Listen, Script, Sdi
from ledsink.plan.ram import bits_for


def beat_counts(script: Script) -> list[int]:
    return sorted({step.beats for steps in script.jobs.values() for step in steps})


class Sequencer(wiring.Component):
    """From `start`, plays `job`, which must hold still, and pulses `done` when it has ended.

    In a step that sends the pattern, `pattern` is the bit for beat `index`. `sample` marks the
    cycle in which the chain's `sdo[0]` is what stood before the CLK edge of beat `index`, and
    `listen` says what to do with it. `started` pulses when the display's pipeline has drained.
    """

    def __init__(self, plan: Plan, script: Script) -> None:
        self._script, self._in_logic = script, Table.STEPS in plan.in_logic
        super().__init__(
            {
                "job": In(bits_for(len(Job))),
                "start": In(1),
                "started": Out(1),
                "done": Out(1),
                "pattern": In(1),
                "telltale": In(1),
                "drive": Out(drive_layout(plan)),
                "index": Out(bits_for(beat_counts(script)[-1])),
                "sample": Out(1),
                "listen": Out(max(Listen).bit_length()),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        script, counts = self._script, beat_counts(self._script)
        layout = data.StructLayout(
            {"count": bits_for(len(counts)), "sdi": max(Sdi).bit_length()}
            | {"listen": len(self.listen), "clock": 1, "le": 1, "lit": 1, "last": 1}
        )
        counter = Signal(script.step_bits)
        table = [0] * (len(Job) << len(counter))
        for job, steps in script.jobs.items():
            for n, s in enumerate(steps):
                fields = {"count": counts.index(s.beats), "sdi": s.sdi, "listen": s.listen}
                fields |= {"clock": s.clock, "le": s.le, "lit": s.lit, "last": n == len(steps) - 1}
                table[job << len(counter) | n] = layout.const(fields).as_bits()
        # The next step is fetched as the present one ends.
        fetch, step = Signal(), Signal(layout)
        m.d.comb += step.eq(
            rom(m, "steps", table, Cat(counter, self.job), en=fetch, in_logic=self._in_logic)
        )

        running, phase, first_beat = Signal(), Signal(range(script.beat)), Signal()

        def at(cycle: int, name: str) -> Signal:
            return delayed(m, running & (phase == cycle - 1), 1, name=name)

        beat_ends = at(script.beat - 1, "beat_ends")
        final = delayed(m, pick(step.count, [n - 1 for n in counts]), 1, name="final")
        step_ends = beat_ends & delayed(m, self.index == final, 1, name="last_beat")
        m.d.comb += [
            fetch.eq(self.start | step_ends),
            self.sample.eq(at(script.sample, "sample")),
            self.listen.eq(step.listen),
            self.started.eq(beat_ends),
        ]
        m.d.sync += self.done.eq(0)
        with m.If(running):
            m.d.sync += phase.eq(wrapping(phase, script.beat))
        with m.If(beat_ends):
            m.d.sync += [self.index.eq(self.index + 1), first_beat.eq(0)]
        with m.If(fetch):
            m.d.sync += [counter.eq(counter + 1), running.eq(1), self.index.eq(0), first_beat.eq(1)]
        with m.If(step_ends & step.last):
            m.d.sync += [counter.eq(0), running.eq(0), self.done.eq(1)]

        sources = {
            Sdi.ZERO: 0,
            Sdi.ONE: 1,
            Sdi.PATTERN: self.pattern,
            Sdi.TELLTALE: self.telltale,
            Sdi.MARK: first_beat,
        }
        sdi = running & pick(step.sdi, [sources[source] for source in Sdi])
        m.d.sync += [
            self.drive.clk.eq((running & step.clock & (phase >= script.low)).replicate(2)),
            self.drive.le.eq(running & step.le),
            self.drive.lit.eq(running & step.lit),
            self.drive.sdi.eq(sdi.replicate(len(self.drive.sdi))),
        ]
        return m
