"""Detection mode, under each reading of the datasheets."""

import pytest

from ledsink.parts import PARTS
from ledsink_tb.model import Led, Unknowns, keys
from support.waves import CPC26, DPS05, Wave


def bad_positions(samples, readback="late", lane=0):
    results = samples[1:] if readback == "late" else samples[:-1]
    return [p for p, sdo in enumerate(reversed(results)) if not sdo >> lane & 1]


def sts_capture(readback, sdo_edge="rising"):
    """SDO after each CLK pulse that follows the LE pulse in Figure 20 of STP16DP05 rev 7."""
    unknowns = Unknowns(readback=readback, sdo_edge=sdo_edge)
    wave = Wave([PARTS["STP16DP05"]], vdd=5, unknowns=unknowns).shift(0xFFFF)
    for position in range(16):
        wave.chain.set_led(0, position, Led.OPEN)

    def clock(*levels):
        return [
            wave.after(250, oe_n=oe_n, le=le).after(250, clk=1).after(500, clk=0).chain.sdo
            for oe_n, le in levels
        ]

    assert set(clock(*[(1, 0)] * 6, (0, 0), (1, 0), (1, 1), *[(1, 0)] * 16)) == {1}
    wave.after(100, le=1, oe_n=0).after(500, le=0)
    sdo = clock((0, 0), (0, 0))
    wave.after(8000)
    sdo += clock((0, 0))
    wave.after(900, oe_n=1)
    sdo += clock(*[(1, 0)] * 16, (0, 0), *[(1, 0)] * 24)
    assert not wave.chain.violations
    return sdo


STS_SDO = [1, 0, 0] + [0] * 16 + [1] + [1] * 24


@pytest.mark.parametrize("sdo_edge", ["rising", "falling"])
def test_late_reproduces_sts_capture_and_early_does_not(sdo_edge):
    assert sts_capture("late", sdo_edge) == STS_SDO != sts_capture("early", sdo_edge)


@pytest.mark.parametrize("first_load", [1, 3])
def test_loading_from_another_edge_does_not_reproduce_sts_capture(monkeypatch, first_load):
    class Meanings:
        def __getitem__(self, history):
            flags = real[history]
            if first_load == 1 and flags & keys.FIRST_LOW:
                return keys.LOAD
            high_two_edges_ago = history >> 8 & 1
            return flags & ~keys.LOAD if first_load == 3 and high_two_edges_ago else flags

    real = keys.MEANINGS
    monkeypatch.setattr(keys, "MEANINGS", Meanings())
    assert sts_capture("late")[:3] == ([0, 0, 0] if first_load == 1 else [1, 1, 0])


def test_every_combination_of_unknowns_finds_the_planted_faults():
    combinations = Unknowns.combinations()
    assert len(set(combinations)) == 64
    assert combinations[0] == Unknowns()
    for unknowns in combinations:
        wave = Wave([PARTS["STP16DP05"], PARTS["STP08DP05"], DPS05], lanes=2, unknowns=unknowns)
        planted = {0: Led.OPEN, 15: Led.SHORT, 16: Led.GND, 39: Led.ABSENT}
        for position, state in planted.items():
            wave.chain.set_led(1, position, state)
        samples = wave.scan()
        assert bad_positions(samples, unknowns.readback, lane=0) == []
        assert bad_positions(samples, unknowns.readback, lane=1) == list(planted)
        assert not wave.broken()


@pytest.mark.parametrize("readback", ["late", "early"])
@pytest.mark.parametrize("place", range(3))
def test_a_cpc26_hands_back_what_it_was_sent(readback, place):
    parts = [DPS05] * 3
    parts[place] = CPC26
    wave = Wave(parts, unknowns=Unknowns(readback=readback))
    planted = [0, 15, 16, 31, 32, 47]
    for position in planted:
        wave.chain.set_led(0, position, Led.OPEN)
    found = bad_positions(wave.scan(probe_bit=1), readback)
    assert [p for p in found if p // 16 != place] == [p for p in planted if p // 16 != place]
    assert 16 * place + 15 not in found
    assert not wave.key("entry").chain.detecting(0, place)


@pytest.mark.parametrize("probe_bit", [0, 1])
@pytest.mark.parametrize("off_reads", [0, 1])
@pytest.mark.parametrize("readback", ["late", "early"])
def test_the_last_bit_of_a_dark_measurement_tells_the_readings_apart(
    readback, off_reads, probe_bit
):
    wave = Wave(unknowns=Unknowns(readback=readback, off_reads=off_reads))
    last = probe_bit if readback == "early" else off_reads
    assert wave.scan(0, probe_bit) == [off_reads] * 16 + [last]


@pytest.mark.parametrize(("key_latches", "lit"), [(True, 0b1111), (False, 0)])
def test_whether_the_entry_key_latches(key_latches, lit):
    pulses = []
    wave = Wave([DPS05, CPC26], unknowns=Unknowns(key_latches=key_latches)).load(0).shift(1 << 16)
    wave.key("entry", sdi=1).chain.on_pulse = lambda *pulse: pulses.append(pulse[3])
    wave.pulse(200)
    assert pulses == [[1 << 20 | lit]]


@pytest.mark.parametrize("kind", ["entry", "exit"])
@pytest.mark.parametrize(("key_shifts", "shifts"), [(True, 5), (False, 2)])
def test_whether_keys_shift(kind, key_shifts, shifts):
    wave = Wave(unknowns=Unknowns(key_shifts=key_shifts)).load(0).key(kind, sdi=1)
    assert sum(wave.read()) == shifts


@pytest.mark.parametrize(
    ("detect_ns", "wait_ns", "good"), [(1000, 1000, 1), (1000, 999, 0), (2000, 1999, 0)]
)
def test_an_unsettled_detector_reads_faults(detect_ns, wait_ns, good):
    wave = Wave(unknowns=Unknowns(detect_ns=detect_ns)).load(0).key("entry").load(0xFFFF)
    wave.edge(0)
    wave.after(wait_ns - 200, clk=1).after(100, clk=0)
    assert wave.read()[1:] == [good] * 16


def test_a_chip_that_is_still_waking_reads_faults():
    wave = Wave().load(0).key("entry").shift(0xFFFF).latch()
    for _ in range(5):
        wave.edge(0)
    assert wave.read()[1:] == [0] * 16
    assert wave.broken() == {"wake"}


def test_a_hot_chip_reads_as_all_faulty():
    wave = Wave([DPS05] * 2)
    wave.chain.set_temperature(0, 1, 175)
    assert bad_positions(wave.scan()) == list(range(16, 32))


def test_faults_belong_to_the_selected_row():
    wave = Wave(rows=2)
    wave.chain.set_led(0, 3, Led.OPEN, row=1)
    assert [bad_positions(wave.after(10, row=row).scan()) for row in (0, 1)] == [[], [3]]


@pytest.mark.parametrize(("limit", "bad"), [(16, list(range(8, 16))), (15, list(range(16)))])
def test_a_sagging_supply_counts_all_lanes(limit, bad):
    wave = Wave(lanes=2)
    wave.chain.supply_limit = limit
    assert bad_positions(wave.scan(0xFF)) == bad


def test_a_chip_misses_only_as_many_exit_keys_as_it_is_told():
    wave = Wave([DPS05] * 2, lanes=2)
    wave.chain.miss_exit_keys(1, 0, count=2)
    for stuck in ([(1, 0)], [(1, 0)], []):
        wave.load(0).key("entry").key("exit")
        assert [(n, c) for n in (0, 1) for c in (0, 1) if wave.chain.detecting(n, c)] == stuck
    assert wave.chain.keys == {"entry": 3, "exit": 3}
    assert not wave.broken()


def test_a_chip_in_the_wrong_mode_spoils_what_is_shifted_while_lit():
    wave = Wave([DPS05] * 2).load(0).shift(0xFFFF_FFFF)
    wave.chain.force_mode(0, 1, True)
    assert sum(wave.measure().read()[1:17]) == 0
    assert not wave.broken()


def test_keys_are_reported_at_their_fifth_edge():
    seen = []
    wave = Wave(on_key=lambda *key: seen.append(key)).key("entry").key("exit")
    assert seen == [(1_400_000, "entry"), (wave.time_ps - 100_000, "exit")]
