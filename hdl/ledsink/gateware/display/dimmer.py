"""Brightness, by the length of each OE pulse."""

from types import SimpleNamespace

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import pick

_MULTIPLY_STEPS = 8


class Dimmer(wiring.Component):
    """Scales an on-time by (`brightness` + 1) / 256, on average over 2 ** `dither_bits` frames.

    A shift-and-add multiplier first gives the total on-time of those frames, in whole cycles. That
    total is then halved once for each bit of the frame number, from the top bit down, and the bit
    says whether this frame's half is rounded down or up. A total too small to make two pulses of
    `min_on_time` is not halved: it all goes to the first of the frames that share it. So the
    pulses are legal, evenly spaced, and add up to the total exactly. A total below `min_on_time`
    gives no light.

    A halving is the multiplier's own shift with nothing added. It needs no incrementer to round,
    because the carry waits in one flip-flop and is added once, at the output.

    Ports
    -----
    brightness : In
        0 is dark.
    load : In
        Takes a new `brightness`. It must not come while a result is being made.
    frame : In
        Moves on to the next frame of the dither cycle. Nor must this.
    start : In
        Takes `full`. The outputs are valid from 10 + `dither_bits` cycles later until the next.
    full : In
        A slot's on-time at full brightness, in cycles. It must hold still.
    to_nearest : In
        Rounds the total to the nearest cycle, not down. For plane 0 that halves the error, and
        cannot make a ramp dip.
    on_time : Out
        The slot's on-time in this frame.
    pulse_enable : Out
        Low if the slot has no pulse in this frame.
    """

    def __init__(self, *, max_on_time: int, min_on_time: int, dither_bits: int) -> None:
        if not 0 <= dither_bits < _MULTIPLY_STEPS:
            raise ValueError(f"dither_bits must be 0 to {_MULTIPLY_STEPS - 1}, not {dither_bits}")
        self._min_on_time, self._dither_bits = min_on_time, dither_bits
        longest = min(max(max_on_time, 2 * min_on_time - 1), max_on_time << dither_bits)
        super().__init__(
            {
                "brightness": In(8),
                "load": In(1),
                "frame": In(1),
                "start": In(1),
                "full": In(range(max_on_time + 1)),
                "to_nearest": In(1),
                "on_time": Out(range(longest + 1)),
                "pulse_enable": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        bits, least = self._dither_bits, self._min_on_time
        factor, nonzero, frames = Signal(8, reset_less=True), Signal(), Signal(bits)
        total, carry = Signal(bits + len(self.full), reset_less=True), Signal(reset_less=True)
        upper = total[bits:]
        # Another frame has the pulse that this one shares in.
        skipped = Signal(reset_less=True)

        def reaches(cycles: int) -> Value:
            """Whether `total` + `carry` is `cycles` or more."""
            low = cycles.bit_length()
            return total[low:].any() | (Cat(carry, total[:low]) >= 2 * cycles - 1)

        # Steps 0 to 7 multiply, lowest bit first, and the rest halve.
        last_step = _MULTIPLY_STEPS + bits - 1
        step, busy = Signal(range(last_step + 1)), Signal()
        halving = step[3:].any()
        frame_bit = pick(step, list(reversed(frames))) if bits else 0
        summed = Cat(total[:bits], Mux(factor[0] & ~halving, upper + self.full, upper))
        dropped = summed[0]
        with m.If(busy):
            m.d.sync += [step.eq(step + 1), busy.eq(step != last_step)]
            with m.If(~halving):
                m.d.sync += [
                    total.eq(summed[1:]),
                    carry.eq(dropped & self.to_nearest),
                    factor.eq(factor.rotate_right(1)),
                ]
            with m.Elif(reaches(2 * least)):
                majority = Mux(frame_bit, dropped | carry, dropped & carry)
                m.d.sync += [total.eq(summed[1:]), carry.eq(majority)]
            with m.Elif(frame_bit):
                m.d.sync += skipped.eq(1)
        with m.If(self.start):
            # Starting from `full` adds the one to `brightness`.
            m.d.sync += [upper.eq(self.full), busy.eq(1), step.eq(0), skipped.eq(0)]
        with m.If(self.load):
            m.d.sync += [factor.eq(self.brightness), nonzero.eq(self.brightness.any())]
        with m.If(self.frame):
            m.d.sync += frames.eq(frames + 1)

        m.d.sync += self.pulse_enable.eq(nonzero & ~skipped & reaches(least))
        m.d.comb += self.on_time.eq(total + carry)
        self.proof_signals = SimpleNamespace(busy=busy, step=step, total=total, carry=carry)
        return m
