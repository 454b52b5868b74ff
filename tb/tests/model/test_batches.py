"""`follow` is held to `step`, on random waveforms that break rules now and then."""

import random

import numpy as np
import pytest

from ledsink.parts import PARTS
from ledsink_tb.model import Chain, Led, Unknowns
from ledsink_tb.model.batches import PinChanges
from ledsink_tb.model.register import ShiftRegister

SEEDS = range(24)


def waveform(noise, lanes, breaches):
    """Runs of CLK periods between keys, latches, pulses and changes of row."""
    pins = {"clk": 0, "le": 0, "oe_n": 1, "sdi": 0, "row": 0}
    changes = [(0, *pins.values())]

    def change(**levels):
        pause_ps = noise.randrange(1, 30_000) if noise.random() < breaches else 60_000
        pins.update(levels)
        changes.append((changes[-1][0] + pause_ps + noise.randrange(3), *pins.values()))

    def period(**levels):
        if levels:
            change(**levels)
        moves, sdi = noise.choice(["apart", "rise", "fall", "fall"]), noise.getrandbits(lanes)
        if moves == "apart":
            change(sdi=sdi)
        change(clk=1, sdi=sdi if moves == "rise" and noise.random() < breaches else pins["sdi"])
        change(clk=0, sdi=sdi)

    for _ in range(30):
        action = noise.choice(["entry", "exit", "latch", "oe_n", "oe_n", "row", "le"])
        if action in ("entry", "exit"):
            for n, oe_n in enumerate([1, 0, 1, 1, 1]):
                period(oe_n=oe_n, le=int(action == "entry" and n == 3))
        elif action == "latch":
            change(le=1)
            change(le=0)
        else:
            change(**{action: noise.randrange(2)})
        for _ in range(noise.choice([0, 1, 2, 4, 7, 30, 100])):
            period()
    return changes


def chain_and_calls(seed, lanes):
    noise, calls = random.Random(seed), []
    unknowns = Unknowns(
        readback=noise.choice(["early", "late"]),
        sdo_edge=noise.choice(["rising", "falling"]),
        key_shifts=noise.random() < 0.5,
    )
    parts = [PARTS[noise.choice(sorted(PARTS))]] * noise.choice([1, 3, 9])
    callbacks = ("on_violation", "on_pulse", "on_key", "on_measurement")
    notes = dict.fromkeys(callbacks, lambda *arguments: calls.append(arguments))
    chain = Chain(parts, lanes=lanes, rows=2, unknowns=unknowns, seed=seed, **notes)
    chain.set_led(0, 3, Led.OPEN)
    if seed % 8 == 7:
        chain.cut(0, 0, 1)
    return chain, calls


def stepped(chain, changes):
    sdo = []
    for change in changes:
        chain.step(*change)
        sdo.append(chain.sdo)
    return np.array(sdo)


def columns(changes):
    return PinChanges(*np.array(changes).T.copy())


@pytest.mark.parametrize("seed", SEEDS)
def test_batches_give_what_steps_do(seed, monkeypatch):
    noise, runs = random.Random(seed), []
    lanes = noise.choice([1, 2, 6, 9, 32])
    changes = waveform(noise, lanes, breaches=noise.choice([0, 0.01, 0.1]))
    (slow, slow_calls), (fast, fast_calls) = (chain_and_calls(seed, lanes) for _ in range(2))
    sdo = stepped(slow, changes)

    shift_many = ShiftRegister.shift_many
    monkeypatch.setattr(ShiftRegister, "shift_many", lambda *a: runs.append(a) or shift_many(*a))
    start = 0
    while start < len(changes):
        end = start + noise.choice([1, 60, 333, 1000])
        fast.follow(columns(changes[start:end]), sdo[start:end], [])
        start = end

    assert fast_calls == slow_calls
    assert fast.tightest == slow.tightest
    assert fast.delay_line() == slow.delay_line()
    assert fast.take_light(changes[-1][0]) == slow.take_light(changes[-1][0])
    assert bool(runs) != slow.delay_line().cut


def test_any_wrong_bit_of_sdo_is_noticed():
    changes = waveform(random.Random(1), 2, breaches=0)[:150]
    sdo = stepped(chain_and_calls(0, 2)[0], changes)
    for first in range(len(changes)):
        for last in first + 1, first + 2:
            wrong = sdo.copy()
            wrong[first:last] ^= 2
            with pytest.raises(AssertionError, match="SDO is not the model's"):
                chain_and_calls(0, 2)[0].follow(columns(changes), wrong, [])
