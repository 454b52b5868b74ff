"""Every rule, at its limit."""

import pytest

from ledsink.parts import PARTS
from ledsink_tb.model import RULES, Unknowns
from support.rule_waves import TIMED, rule_wave
from support.waves import CPC26, DPS05, Wave


@pytest.mark.parametrize("rule", RULES)
def test_just_kept_and_just_broken(rule):
    assert rule_wave(rule, bad=False).broken() == set()
    wave = rule_wave(rule, bad=True)
    assert wave.broken() == {rule}
    assert bool(wave.chain.violations) == (RULES[rule].severity == "violation")


@pytest.mark.parametrize("rule", TIMED)
def test_timed_rules_give_their_figures(rule):
    assert rule_wave(rule, bad=False).chain.margins[rule] == 0
    chain = rule_wave(rule, bad=True).chain
    (found,) = chain.violations + chain.warnings
    assert found.needed_ns == TIMED[rule][0]
    assert found.measured_ns == pytest.approx(found.needed_ns - 0.001, abs=1e-6)
    assert chain.margins[rule] == -0.001


@pytest.mark.parametrize(
    ("names", "vdd", "high_ns", "period_ns"),
    [
        (["STP08DP05"] * 2, 3.3, 20, 40),
        (["STP08DP05"] * 2, 5, 20, 40),
        (["STP16DP05"] * 2, 3.3, 20, 65),
        (["STP16DP05"] * 2, 5, 20, 55),
        (["STP16DP05"] * 2, 5, 30, 65),
        (["STP16DP05"], 3.3, 20, 40),
        (["STP16DP05-R7"] * 2, 3.3, 8, 48),
        (["STP16DPS05"] * 2, 5, 8, 35),
        (["STAP16DPPS05"] * 2, 3.3, 10, 48),
        (["STAP16DPPS05"] * 2, 5, 10, 33.333),
        (["STP16CPC26"] * 2, 3.3, 20, 40),
        (["STAP16DPPS05", "STP16DP05"], 3.3, 20, 60),
        (["STP16DP05", "STAP16DPPS05"], 3.3, 20, 53),
    ],
)
def test_shortest_clk_period(names, vdd, high_ns, period_ns):
    def broken(ns):
        wave = Wave([PARTS[name] for name in names], vdd=vdd)
        return wave.after(99, clk=1).after(high_ns, clk=0).after(ns - high_ns, clk=1).broken()

    assert not broken(period_ns)
    assert broken(period_ns - 0.001)


def test_an_stp16dp05_with_sdo_on_the_rising_edge_cascades_faster():
    wave = Wave([PARTS["STP16DP05"]] * 2, unknowns=Unknowns(sdo_edge="rising"))
    assert wave.after(99, clk=1).after(25, clk=0).after(20, clk=1).chain.margins["cascade"] == 0


def test_repeats_fold_into_the_worst_and_the_callback_gets_each():
    each = []
    wave = Wave(on_violation=each.append).load(0).pulse(90).pulse(70)
    worst_ps = wave.time_ps
    (folded,) = wave.pulse(70).pulse(100).pulse(99).chain.violations
    assert (folded.time_ps, folded.measured_ns, folded.count) == (worst_ps, 70, 4)
    assert [found.measured_ns for found in each] == [90, 70, 70, 99]


def test_le_may_fill_the_dark_time_exactly():
    wave = Wave([CPC26]).load(1).shift(2).after(100, oe_n=0).after(200, oe_n=1, le=1)
    wave.after(20, oe_n=0, le=0).after(300, oe_n=1)
    assert not wave.broken()
    assert wave.light()[:2] == [200, 300]


@pytest.mark.parametrize("inside", range(3))
@pytest.mark.parametrize("falls_on_edge", [0, 1])
@pytest.mark.parametrize("rises_on_edge", [0, 1])
def test_oe_changing_on_an_edge_must_be_safe_either_way(inside, falls_on_edge, rises_on_edge):
    wave = Wave().load(0).after(100, oe_n=0, clk=falls_on_edge).after(100, clk=0)
    for _ in range(inside):
        wave.edge(0)
    wave.after(100, oe_n=1, clk=rises_on_edge).after(100, clk=0).shift(0)
    doubtful = falls_on_edge + rises_on_edge
    may_cover_one_edge = inside <= 1 <= inside + doubtful
    assert ("key-race" in wave.broken()) == (may_cover_one_edge and doubtful > 0)
    assert wave.chain.keys["exit"] == (inside + rises_on_edge == 1)


def test_a_chip_that_is_put_back_to_sleep_is_not_waking():
    wave = Wave(unknowns=Unknowns(wake_ns=20_000)).load(1).load(0).pulse(200)
    assert not wave.broken()


def test_edges_of_a_key_count_across_pauses():
    wave = Wave().load(0).key("exit")
    wave.edge(0)
    wave.after(100, oe_n=1).after(1e6).pulse(200).shift(0)
    assert wave.broken() == {"key-order"}


def test_a_broken_off_entry_key_has_le_high_at_an_edge():
    wave = Wave().load(0)
    for levels in ((0, 0), (1, 0), (1, 1), (0, 0)):
        wave.edge(*levels)
    assert wave.broken() == {"le-at-edge", "lone-edge"}


def test_each_reset_allows_one_exit_key_out_of_turn():
    wave = Wave().load(0).key("exit")
    wave.chain.expect_reset(wave.time_ps)
    assert not wave.key("exit").broken()
    assert wave.key("exit").broken() == {"key-order"}


def test_a_reset_does_not_allow_a_second_entry_key():
    wave = Wave().load(0).key("entry")
    wave.chain.expect_reset(wave.time_ps)
    assert wave.key("entry").broken() == {"key-order"}


def test_a_key_cut_short_by_a_reset_does_not_use_up_the_allowance():
    wave = Wave().load(0).key("exit")
    wave.edge(0)
    wave.chain.expect_reset(wave.time_ps)
    assert not wave.load(0).key("exit").broken()
    assert wave.chain.keys["exit"] == 3


def test_key_rules_need_a_chip_that_knows_the_keys():
    def broken(parts):
        return Wave(parts).load(1).key("exit").key("exit").broken()

    assert broken([CPC26]) == set()
    assert broken([CPC26, DPS05]) == {"key-order", "key-lit"}
