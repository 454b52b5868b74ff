"""What holds inside the gateware, which induction needs to be told.

These are asserted like the rules, never assumed, so a wrong one can only make a proof fail. They
tie down the state that lasts; pipeline registers come right by themselves within a few cycles.
"""

from itertools import accumulate

from amaranth import Cat, Const, Mux, Signal

from formal.rules import Key
from ledsink.plan.microcode import Job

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
    timing, schedule = plan.timing, plan.schedule
    scheduler, shifter = display["scheduler"], display["shifter"]
    parked, fire, light = scheduler.parked, scheduler.fire, scheduler.light
    left = (scheduler.timer + timing.trim)[: len(scheduler.timer)]
    pulse = light + timing.trim

    # `latched` is low in the slot after a pause, which only shifts.
    elapsed, latched = Signal(len(scheduler.timer)), Signal()
    m.d.sync += elapsed.eq(Mux(parked | scheduler.end, 0, elapsed + 1))
    with m.If(scheduler.end):
        m.d.sync += latched.eq(scheduler.advance)
    length = elapsed + left + 1

    # The cursor is one slot ahead of the one that is lit.
    order = [
        (sweep, row, index, slot, before)
        for sweep, slots in enumerate(schedule.passes)
        for row in range(schedule.rows)
        for (index, slot), before in zip(
            enumerate(slots), accumulate((s.cycles for s in slots), initial=0), strict=False
        )
    ]
    cursor = [
        every(scheduler.sweep == sweep, scheduler.shift_row == row, scheduler.index == index)
        for sweep, row, index, *_ in order
    ]
    slots, rows = [], []
    for n, (_, row, _, slot, before) in enumerate(order):
        last = n == len(order) - 1
        here = latched & cursor[(n + 1) % len(order)]
        slots += [
            given(here, length == slot.cycles + last * schedule.tail, scheduler.closing == last),
            given(here & fire, light >= timing.least_light, light <= slot.light),
        ]
        since = before + elapsed - (LATENCY + 1)
        rows += [
            given(here, scheduler.row == row),
            given(here & (since >= 0), display.drive.row == row),
            given(here & (since > 0), _aged(monitor.row, since)),
        ]

    start = timing.shift
    found = {}
    if any(timing.may_cover_one_edge(slot.light) for slot in schedule.slots):
        brief = scheduler.brief
        start = Mux(brief, start + timing.two_edges, start)
        found["brief"] = given(fire, brief == (pulse < timing.two_edges)) & given(brief, latched)
        found["brief_fits"] = given(brief, length >= timing.shift_start + start)
    beat, shifted = timing.beat, start - 1 - left
    second_bit = 0 if beat.bits == 1 else shifter.phase >= beat.second_bit // 2
    beats = shifter.turn >> beat.bits - 1

    if timing.dimming:
        dimmer = scheduler["dimmer"]
        whole = dimmer.product[plan.dither_bits :]
        found["dimmer"] = every(
            dimmer.busy == every(~parked, elapsed >= 2, elapsed < 10),
            dimmer.steps == Mux(dimmer.busy, elapsed - 2, 0),
            given(~parked & (elapsed >= 2), whole <= dimmer.full),
        )

    shortest = min(slot.cycles for slot in schedule.slots)
    on_pins = pulse - left - (LATENCY + 1)
    return found | {
        "cursor": one_of(cursor) & given(~latched, cursor[0], ~fire, ~scheduler.closing),
        "parked": given(parked, ~latched, elapsed == 0),
        "first_slot": given(~parked & ~latched, length == shortest),
        "slots": every(*slots),
        "rows": every(*rows),
        "end": scheduler.end == (~parked & (left == 0)),
        "lit": scheduler.lit == (fire & (left < pulse)),
        "lit_for": given(
            elapsed > LATENCY, monitor.lit_for == Mux(fire & (on_pins > 0), on_pins, 0)
        ),
        "shifter": every(
            shifter.busy == every(~parked, shifted >= 0, shifted < timing.shift),
            shifter.phase < beat.cycles,
            shifter.turn[: beat.bits - 1] == second_bit,
            beats * beat.cycles + shifter.phase == Mux(shifter.busy, shifted, 0),
        ),
    }


def _after_edge(state, step):
    """The monitor's (key, detecting) after one beat of `step`."""
    key, detecting = state
    if not step.clock:
        return state
    following = {
        Key.HIGH: (Key.HIGH, Key.LOW_ONCE),
        Key.LOW_ONCE: (Key.THIRD, Key.LOW_LONGER),
        Key.LOW_LONGER: (Key.HIGH, Key.LOW_LONGER),
        Key.THIRD: (Key.FOURTH, Key.FOURTH),
        Key.FOURTH: (Key.HIGH, Key.HIGH),
    }
    return following[key][step.lit], step.le if key is Key.THIRD else detecting


def at_step(diagnosis, job, n):
    """The sequencer is playing step `n` of `job`. Its counter is one step ahead."""
    sequencer = diagnosis["sequencer"]
    return every(sequencer.running, diagnosis.job == job, sequencer.counter == n + 1)


def _script_invariants(script, diagnosis, monitor):
    """The monitor's state as a function of the place in the script, found by walking it."""
    sequencer = diagnosis["sequencer"]
    index, table, fetched = sequencer.index, sequencer.table, sequencer.step.as_value()
    # By then the monitor has seen every earlier beat, and nothing of this one.
    settled = sequencer.phase == 1
    keyless = Job.BOOT not in script.jobs
    places, keys, lights, rows = [], [], [], []
    for job, steps in script.jobs.items():
        states = {(key, keyless or job is Job.BOOT) for key in (Key.HIGH, Key.LOW_LONGER)}
        beats = lit_beats = 0
        for n, step in enumerate(steps):
            here = at_step(diagnosis, job, n)
            word = table[job << len(sequencer.counter) | n]
            places.append(every(here, index < step.beats, fetched == word))
            here &= settled
            for beat in range(step.beats):
                after = {_after_edge(state, step) for state in states}
                known = one_of(
                    (monitor.key == key) & (monitor.detecting == mode)
                    for key, mode in sorted(states)
                )
                keys.append(
                    given(here & (index >= beat if after == states else index == beat), known)
                )
                if after == states:
                    break
                states = after
            if step.lit:
                lights.append(given(here, monitor.lit_for == (lit_beats + index) * script.beat))
            # Diagnosis takes the row over at the end of its first beat.
            since = (beats - 1 + index) * script.beat
            rows.append(
                given(here & (index >= (n == 0)), diagnosis.active, _aged(monitor.row, since))
            )
            beats, lit_beats = beats + step.beats, lit_beats + step.beats if step.lit else 0
    return {
        "step": given(sequencer.running, one_of(places), sequencer.phase < script.beat),
        "step_keys": every(*keys),
        "step_light": every(*lights),
        "step_rows": every(*rows),
    }


def diagnosis_invariants(plan, core, monitor):
    """Who has the pins, and what the chips have been told."""
    # The display's first edge with OE low is followed at once by a second.
    second_edge_due = every(
        monitor.key == Key.LOW_ONCE, monitor.lit, monitor.rise.age <= plan.timing.beat.period
    )
    no_key = monitor.key.matches(Key.HIGH, Key.LOW_LONGER) | second_edge_due
    if plan.script is None:
        return {"no_key": no_key}

    diagnosis, parked = core["diagnosis"], core["display"]["scheduler"].parked
    sequencer, jobs = diagnosis["sequencer"], plan.script.jobs
    running = sequencer.running
    booting = (diagnosis.job == Job.BOOT) & diagnosis.in_state("PARK")
    return _script_invariants(plan.script, diagnosis, monitor) | {
        "job": diagnosis.job.matches(*jobs),
        "idle": given(~running, sequencer.counter == 0, sequencer.phase == 0),
        # In the cycle of `done`, a job's last edge may still be on its way.
        "no_key": given(~running & ~sequencer.done, no_key),
        "mode": given(~running, monitor.detecting == (booting if Job.BOOT in jobs else Const(1))),
        "run": diagnosis.in_state("RUN") == (running | sequencer.done),
        "turns": given(diagnosis.active | diagnosis.in_state("RUN", "JUDGE"), parked),
    }
