"""Normal mode: shifting, latching, SDO and light."""

import random
import tracemalloc

import pytest

from ledsink.parts import PARTS
from ledsink_tb.model import Chain, Led, Unknowns
from support.waves import CPC26, DPS05, Wave

DP05, DP08 = PARTS["STP16DP05"], PARTS["STP08DP05"]
every_part = pytest.mark.parametrize("part", PARTS.values(), ids=PARTS)


def lit(wave):
    """The outputs that give light once any chip has had time to wake."""
    wave.after(2000).light()
    return [int(ns > 0) for ns in wave.after(100).light()]


@every_part
@pytest.mark.parametrize("seed", range(3))
def test_truth_table(part, seed):
    """The five rows of the STP16DPS05's Table 9. d[n - k] is the datasheet's Dn-k."""
    n = part.outputs
    d = random.Random(seed).choices((0, 1), k=n + 4)
    wave = Wave([part])
    for bit in d[:n]:
        wave.edge(sdi=bit)

    def outputs_from(newest):
        return [d[newest - k] for k in range(n)]

    assert (wave.edge(0, 1, d[n]), lit(wave)) == (d[1], outputs_from(n))
    assert (wave.edge(0, 0, d[n + 1]), lit(wave)) == (d[2], outputs_from(n))
    assert (wave.edge(0, 1, d[n + 2]), lit(wave)) == (d[3], outputs_from(n + 2))
    wave.after(100, sdi=d[n + 3])
    assert (wave.chain.sdo, lit(wave)) == (d[3], outputs_from(n + 2))
    wave.after(100, oe_n=1)
    assert (wave.chain.sdo, lit(wave)) == (d[3], [0] * n)


@pytest.mark.parametrize("parts", [[DP08], [DPS05, DP08, CPC26], [DPS05] * 9])
def test_each_lane_is_a_delay_line(parts):
    wave = Wave(parts, lanes=3)
    sent = random.Random(1).choices(range(8), k=3 * wave.width + 7)
    received = [wave.edge(sdi=bits) for bits in sent]
    assert received[wave.width - 1 :] == sent[: 1 - wave.width]


@pytest.mark.parametrize(
    ("name", "vdd", "sdo_edge", "clk", "delay_ns"),
    [
        ("STP16DPS05", 3.3, "falling", 1, 38),
        ("STP16DPS05", 4.4, "falling", 1, 38),
        ("STP16DPS05", 4.5, "falling", 1, 25),
        ("STP08DP05", 3.3, "falling", 1, 32.5),
        ("STP16DP05", 3.3, "falling", 0, 25),
        ("STP16DP05", 5, "rising", 1, 15),
    ],
)
def test_sdo_moves_with_the_last_chips_edge_and_delay(name, vdd, sdo_edge, clk, delay_ns):
    wave = Wave([CPC26, PARTS[name]], vdd=vdd, unknowns=Unknowns(sdo_edge=sdo_edge))
    wave.shift(wave.ones >> 1)
    for level in (1, 0):
        wave.after(100, clk=level)
        expected = (wave.time_ps + delay_ns * 1000, 1) if level == clk else None
        assert wave.sdo_change == expected


def test_power_up_contents_follow_the_seed():
    def flash(seed):
        return Wave([CPC26] * 4, seed=seed).pulse(200).light()

    assert flash(1) == flash(1) != flash(2)
    assert set(flash(1)) == {0, 200}


def test_light_is_the_sum_of_the_pulses_by_row_and_lane():
    noise = random.Random(2)
    pulses, reported = [], []
    wave = Wave([DPS05, DP08], lanes=2, rows=3, on_pulse=lambda *pulse: reported.append(pulse))
    for _ in range(40):
        words, row = [noise.getrandbits(24), noise.getrandbits(24)], noise.randrange(3)
        length_ps = noise.randrange(200_000, 1 << noise.randrange(19, 40))
        wave.load(*words).after(10, row=row).pulse(length_ps / 1000)
        pulses.append((wave.time_ps - length_ps, wave.time_ps, row, words))
    assert reported == pulses
    assert wave.chain.take_light(wave.time_ps) == [
        [
            [
                sum(end - start for start, end, r, w in pulses if r == row and w[lane] >> p & 1)
                for p in range(24)
            ]
            for lane in range(2)
        ]
        for row in range(3)
    ]
    assert not wave.broken()


def test_taking_light_splits_an_open_pulse():
    wave = Wave().load(1).after(100, oe_n=0).after(300)
    assert wave.light()[0] == 300
    assert wave.after(500, oe_n=1).after(900).light()[0] == 500


def test_a_latch_or_row_change_while_lit_moves_the_light():
    wave = Wave([CPC26], rows=2).load(1).shift(2).after(100, oe_n=0).after(300, le=1)
    wave.after(50, le=0).after(150, row=1).after(700, oe_n=1)
    light = wave.chain.take_light(wave.time_ps)
    assert [row[0][:2] for row in light] == [[300_000, 200_000], [0, 700_000]]


@pytest.mark.parametrize(("lag_ns", "light_ns"), [(30, 170), (-30, 230), (250, 0)])
def test_turn_on_lag(lag_ns, light_ns):
    wave = Wave(unknowns=Unknowns(turn_on_lag_ns=lag_ns)).load(1).pulse(200).pulse(200)
    assert wave.light()[:2] == [2 * light_ns, 0]


def test_broken_leds_give_no_light_and_a_grounded_one_never_goes_out():
    wave = Wave(rows=2).load(0b1111)
    for position, state in enumerate([Led.HEALTHY, Led.OPEN, Led.SHORT, Led.ABSENT, Led.GND]):
        wave.chain.set_led(0, position, state)
    wave.pulse(200).after(400, row=1).after(5000)
    assert wave.light()[:6] == [200, 0, 0, 0, 700, 0]
    wave.chain.set_led(0, 1, Led.HEALTHY)
    assert wave.after(10, row=0).pulse(200).light()[:3] == [200, 200, 0]


@every_part
def test_only_a_chip_that_slept_loses_light_while_it_wakes(part):
    wave = Wave([part, part], lanes=2)
    last = 1 << 2 * part.outputs - 1
    wave.load(1, last).shift(1 | last, last).after(100, le=1).after(53, le=0, oe_n=0)
    light = wave.after(1500, oe_n=1).chain.take_light(wave.time_ps)[0]
    sleeps = part.name in ("STP16DPS05", "STAP16DPPS05")
    assert light[0][0] == light[1][-1] == 1_500_000
    assert light[0][-1] == (500_000 if sleeps else 1_500_000)


@pytest.mark.parametrize(("part", "back_at_160"), [(DPS05, True), (CPC26, False)])
def test_heat_switches_off_one_chips_outputs_only(part, back_at_160):
    wave = Wave([part, part]).load(1 | 1 << 16)
    for celsius, on in ((169, True), (170, False), (160, back_at_160), (155, True)):
        wave.chain.set_temperature(0, 0, celsius)
        light = wave.load(1 | 1 << 16).pulse(200).light()
        assert (light[0], light[16]) == (200 * on, 200)


@pytest.mark.parametrize("level", [0, 1])
def test_a_cut_feeds_the_rest_of_its_lane_a_constant(level):
    wave = Wave([CPC26] * 2, lanes=2)
    wave.chain.cut(1, 1, level)
    word = 0x1234_5678
    pulses = []
    wave.chain.on_pulse = lambda *pulse: pulses.append(pulse[3])
    wave.load(word).pulse(200)
    wave.chain.cut(1, None)
    wave.load(word).pulse(200)
    assert pulses == [[word, 0xFFFF_0000 * level | 0x5678], [word, word]]


def test_memory_does_not_grow_with_the_run():
    wave, noise = Wave([DPS05]), random.Random(3)

    def run(planes):
        for _ in range(planes):
            wave.load(0).shift(noise.getrandbits(16)).latch().pulse(noise.randrange(1, 99))
            wave.changes.clear()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        short, long = run(20), run(200)
    finally:
        tracemalloc.stop()
    assert long - short < 2000


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda _: Chain([]), "chips"),
        (lambda _: Chain([DP05], vdd=12), "vdd"),
        (lambda _: Unknowns(readback="soon"), "readback"),
        (lambda wave: wave.after(-1), "backwards"),
        (lambda wave: wave.chain.set_led(0, 16, Led.OPEN), "position"),
        (lambda wave: wave.chain.set_led(0, 0, Led.OPEN, row=1), "row"),
        (lambda wave: wave.chain.cut(1, 0), "lane"),
        (lambda wave: wave.chain.force_mode(0, -1, True), "chip"),
    ],
)
def test_bad_arguments_are_named(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse(Wave())


@pytest.mark.parametrize("patterns", [1, 40])
def test_light_is_exact_beyond_64_bits(patterns):
    """A capture with the wrong unit of time can last for years."""
    chain, step_ps, now_ps = Chain([DP08]), 10**19 // patterns, 0

    def after(ps, *, clk=0, le=0, oe_n=1, sdi=0):
        nonlocal now_ps
        chain.step(now_ps := now_ps + ps, clk, le, oe_n, sdi)

    after(0)
    for word in range(1, patterns + 1):
        for bit in f"{word << 1 | 1:08b}":
            after(10**6, sdi=int(bit))
            after(10**6, clk=1, sdi=int(bit))
        for levels in {}, {"le": 1}, {}, {"oe_n": 0}:
            after(10**6, **levels)
        after(step_ps)
    assert chain.take_light(now_ps + 10**6)[0][0][0] == 10**19
