"""What holds inside the gateware, which induction needs to be told.

These are asserted like the rules, never assumed, so a wrong one can only make a proof fail. They
tie down the state that lasts; pipeline registers come right by themselves within a few cycles.
"""

from itertools import accumulate

from amaranth import Cat, Const, Mux, Signal

from formal.monitor import Key
from ledsink.plan.microcode import Routine

#: From the scheduler and the shifter to the pins.
LATENCY = 2


def every(*conditions):
    return Cat(conditions).all()


def given(condition, *consequences):
    return ~condition | every(*consequences)


def one_of(conditions):
    return Cat(conditions).any()


def _aged(event, cycles):
    """The event was at least this long ago."""
    return (event.age == event.limit) | (event.age >= 2 * cycles)


def display_invariants(m, plan, display, monitor):
    """Everything as a function of the slot, and of the cycles that it has left."""
    counts, schedule = plan.cycles, plan.schedule
    scheduler, shifter = display["scheduler"], display["shifter"]
    idle, pulse_enable, on_time = scheduler.idle, scheduler.pulse_enable, scheduler.on_time
    left = (scheduler.timer + counts.trim)[: len(scheduler.timer)]
    pulse = on_time + counts.trim

    # `latched` is low in the slot after a pause, which only shifts.
    elapsed, latched = Signal(len(scheduler.timer)), Signal()
    m.d.sync += elapsed.eq(Mux(idle | scheduler.end, 0, elapsed + 1))
    with m.If(scheduler.end):
        m.d.sync += latched.eq(scheduler.advance)
    length = elapsed + left + 1

    # The scheduler's indices are one slot ahead of the one that is lit.
    order = [
        (pass_index, row, index, slot, before)
        for pass_index, slots in enumerate(schedule.passes)
        for row in range(schedule.rows)
        for (index, slot), before in zip(
            enumerate(slots), accumulate((s.cycles for s in slots), initial=0), strict=False
        )
    ]
    next_slot = [
        every(
            scheduler.pass_index == pass_index,
            scheduler.shift_row == row,
            scheduler.slot_index == index,
        )
        for pass_index, row, index, *_ in order
    ]
    slots, rows = [], []
    for n, (_, row, _, slot, before) in enumerate(order):
        last = n == len(order) - 1
        here = latched & next_slot[(n + 1) % len(order)]
        slots += [
            given(here, length == slot.cycles + last * schedule.tail, scheduler.last_slot == last),
            given(
                here & pulse_enable,
                on_time >= counts.min_on_time,
                on_time <= max(slot.on_time, counts.longest_dithered),
            ),
        ]
        since = before + elapsed - (LATENCY + counts.turn_off)
        rows += [
            given(here, scheduler.row == row),
            given(here & (since >= 0), display.drive.row == row),
            given(here & (since > 0), _aged(monitor.row, since)),
        ]

    start = counts.shift
    found = {}
    if any(counts.may_cover_one_edge(slot.on_time) for slot in schedule.slots):
        short_pulse = scheduler.short_pulse
        start = Mux(short_pulse, start + counts.two_edges, start)
        found["short_pulse"] = given(
            pulse_enable, short_pulse == (pulse < counts.two_edges)
        ) & given(short_pulse, latched)
        found["short_pulse_fits"] = given(short_pulse, length >= counts.shift_start + start)
    clk, shifted = counts.clk, start - 1 - left
    second_bit = 0 if clk.bits == 1 else shifter.phase >= clk.second_bit // 2
    repeats = shifter.bit_index >> clk.bits - 1

    if counts.dimming:
        dimmer = scheduler["dimmer"]
        bits, total = counts.dither_bits, dimmer.total + dimmer.carry
        halved = [(elapsed == 10 + n) | (n == bits) & (elapsed > 10 + n) for n in range(bits + 1)]
        found["dimmer"] = every(
            dimmer.busy == every(~idle, elapsed >= 2, elapsed < 10 + bits),
            given(dimmer.busy, dimmer.step == elapsed - 2),
            *(
                given(now, (total <= dimmer.full << bits - n) | (total <= counts.longest_dithered))
                for n, now in enumerate(halved)
            ),
        )

    shortest = min(slot.cycles for slot in schedule.slots)
    on_pins = pulse - left - (LATENCY + 1)
    return found | {
        "next_slot": one_of(next_slot)
        & given(~latched, next_slot[0], ~pulse_enable, ~scheduler.last_slot),
        "scheduler_idle": given(idle, ~latched, elapsed == 0),
        "first_slot": given(~idle & ~latched, length == shortest),
        "slots": every(*slots),
        "rows": every(*rows),
        "latching": scheduler.latching
        == Cat(latched & (elapsed == n) for n in range(len(scheduler.latching))),
        "dark": given(elapsed > LATENCY, _aged(monitor.dark, elapsed - LATENCY)),
        "end": scheduler.end == (~idle & (left == 0)),
        "lit": scheduler.lit == (pulse_enable & (left < pulse)),
        "lit_for": given(
            elapsed > LATENCY, monitor.lit_for == Mux(pulse_enable & (on_pins > 0), on_pins, 0)
        ),
        "shifter": every(
            shifter.busy == every(~idle, shifted >= 0, shifted < counts.shift),
            shifter.phase < clk.cycles,
            shifter.bit_index[: clk.bits - 1] == second_bit,
            repeats * clk.cycles + shifter.phase == Mux(shifter.busy, shifted, 0),
        ),
    }


def _after_edge(state, instruction):
    """The monitor's (key, detecting) after one period of `instruction`."""
    key, detecting = state
    if not instruction.clock:
        return state
    following = {
        Key.HIGH: (Key.HIGH, Key.LOW_ONCE),
        Key.LOW_ONCE: (Key.THIRD, Key.LOW_LONGER),
        Key.LOW_LONGER: (Key.HIGH, Key.LOW_LONGER),
        Key.THIRD: (Key.FOURTH, Key.FOURTH),
        Key.FOURTH: (Key.HIGH, Key.HIGH),
    }
    return following[key][instruction.lit], instruction.le if key is Key.THIRD else detecting


def at_instruction(diagnosis, routine, n):
    """The sequencer is playing instruction `n` of `routine`. Its counter is one ahead."""
    sequencer = diagnosis["sequencer"]
    return every(
        sequencer.running, diagnosis["controller"].routine == routine, sequencer.counter == n + 1
    )


def _microcode_invariants(microcode, diagnosis, monitor):
    """The monitor's state as a function of the instruction, found by stepping through them."""
    sequencer = diagnosis["sequencer"]
    index, table, fetched = sequencer.index, sequencer.table, sequencer.instruction.as_value()
    # By then the monitor has seen every earlier period, and nothing of this one.
    settled = sequencer.phase == 1
    keyless = Routine.BOOT not in microcode.routines
    valid, keys, lights, rows = [], [], [], []
    for routine, instructions in microcode.routines.items():
        states = {(key, keyless or routine is Routine.BOOT) for key in (Key.HIGH, Key.LOW_LONGER)}
        periods = lit_periods = dark_periods = 0
        for n, instruction in enumerate(instructions):
            here = at_instruction(diagnosis, routine, n)
            word = table[routine << len(sequencer.counter) | n]
            valid.append(every(here, index < instruction.periods, fetched == word))
            here &= settled
            for period in range(instruction.periods):
                after = {_after_edge(state, instruction) for state in states}
                known = one_of(
                    (monitor.key == key) & (monitor.detecting == mode)
                    for key, mode in sorted(states)
                )
                keys.append(
                    given(here & (index >= period if after == states else index == period), known)
                )
                if after == states:
                    break
                states = after
            if instruction.lit:
                lights.append(
                    given(here, monitor.lit_for == (lit_periods + index) * microcode.period)
                )
            else:
                lights.append(
                    given(here, _aged(monitor.dark, (dark_periods + index) * microcode.period))
                )
            # Diagnosis takes the row over at the end of its first instruction.
            if n:
                since = (periods + index) * microcode.period
                rows.append(given(here, diagnosis.active, _aged(monitor.row, since)))
                periods += instruction.periods
            lit_periods = lit_periods + instruction.periods if instruction.lit else 0
            dark_periods = 0 if instruction.lit else dark_periods + instruction.periods
    return {
        "instruction": given(sequencer.running, one_of(valid), sequencer.phase < microcode.period),
        "routine_keys": every(*keys),
        "routine_on_time": every(*lights),
        "routine_rows": every(*rows),
    }


def diagnosis_invariants(plan, core, monitor):
    """Who has the pins, and what the chips have been told."""
    # The display's first edge with OE low is followed at once by a second.
    second_edge_due = every(
        monitor.key == Key.LOW_ONCE, monitor.lit, monitor.rise.age <= plan.cycles.clk.period
    )
    no_key = monitor.key.matches(Key.HIGH, Key.LOW_LONGER) | second_edge_due
    if plan.microcode is None:
        return {"no_key": no_key}

    diagnosis, idle = core["diagnosis"], core["display"]["scheduler"].idle
    sequencer, routines = diagnosis["sequencer"], plan.microcode.routines
    running = sequencer.running
    booting = (diagnosis["controller"].routine == Routine.BOOT) & diagnosis["controller"].waiting
    return _microcode_invariants(plan.microcode, diagnosis, monitor) | {
        "routine": diagnosis["controller"].routine.matches(*routines),
        "sequencer_idle": given(~running, sequencer.counter == 0, sequencer.phase == 0),
        # In the cycle of `done`, a routine's last edge may still be on its way.
        "no_key": given(~running & ~sequencer.done, no_key),
        "mode": given(
            ~running, monitor.detecting == (booting if Routine.BOOT in routines else Const(1))
        ),
        "run": diagnosis["controller"].running == (running | sequencer.done),
        "one_owner": given(
            diagnosis.active | diagnosis["controller"].running | diagnosis["controller"].deciding,
            idle,
        ),
    }
