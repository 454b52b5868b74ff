"""The short cuts that keep long chains quick change nothing."""

import random

import pytest

from ledsink.parts import PARTS
from support.waves import DPS05, Wave


@pytest.mark.parametrize(("chips", "lanes"), [(7, 1), (8, 1), (9, 3), (16, 2), (23, 1)])
def test_bits_come_out_and_are_latched_in_order(chips, lanes):
    wave, noise = Wave([PARTS["STP08DP05"]] * chips, lanes=lanes), random.Random(chips)
    sent = []
    for edges in (wave.width + 1, 63, 64, 65, 2 * wave.width):
        for _ in range(edges):
            sent.append(noise.getrandbits(lanes))
            sdo = wave.edge(sdi=sent[-1])
            assert len(sent) < wave.width or sdo == sent[-wave.width]
        light = wave.latch().pulse(200).chain.take_light(wave.time_ps)[0]
        latest = sent[::-1][: wave.width]
        assert light == [[200_000 * (word >> n & 1) for word in latest] for n in range(lanes)]
    assert wave.broken() == set()


@pytest.mark.parametrize("count_light", [True, False])
@pytest.mark.parametrize(("zeros", "woken_ns"), [(15, None), (16, 200), (18, 800), (19, None)])
def test_an_open_latch_wakes_the_second_chip_at_the_edge_that_reaches_it(
    count_light, zeros, woken_ns
):
    pulses = []
    wave = Wave([DPS05] * 2, count_light=count_light, on_pulse=lambda *pulse: pulses.append(pulse))
    wave.load(0).after(100, le=1)
    for sdi in [0] * 50 + [1] + [0] * zeros:
        wave.edge(le=1, sdi=sdi)
    wave.pulse(200)
    wakes = [w.measured_ns for w in wave.chain.warnings if w.rule == "wake"]
    assert wakes == [woken_ns] * (woken_ns is not None)
    assert pulses[0][3] == [1 << zeros]
