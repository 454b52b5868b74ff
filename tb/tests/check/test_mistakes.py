"""The mistakes that drivers make, captures that were misread, and sound drivers beside them."""

import random
import re

import pytest

from ledsink.parts import PARTS
from ledsink_tb.check import check_capture
from ledsink_tb.model import Led, Unknowns
from support.waves import CPC26, DPS05, Wave

DP08, DP05 = PARTS["STP08DP05"], PARTS["STP16DP05"]


@pytest.fixture
def check(tmp_path):
    def check(wave, parts=None, **options):
        (path := tmp_path / "capture").write_text(wave if isinstance(wave, str) else wave.vcd())
        return check_capture(path, parts or getattr(wave, "parts", [DPS05]), **options)

    return check


def found(report):
    return {finding.rule: finding for finding in report.violations + report.warnings}


def only(report, rule):
    assert list(found(report)) == [rule]
    return found(report)[rule]


def frames(wave, count=3):
    noise = random.Random(1)
    for _ in range(count):
        wave.load(*(noise.getrandbits(wave.width) for _ in range(wave.lanes))).pulse(300)
    return wave


def bits(wave, count, sdi=None):
    for n in range(count):
        wave.edge(sdi=n % 3 % 2 if sdi is None else sdi)
    return wave


def with_sdo(wave, change):
    """Replace each change of SDO by `change(time_ps, level)`."""
    for n, (time_ps, pin, level) in enumerate(wave.changes):
        if pin == "sdo":
            new_ps, new_level = change(time_ps, level)
            wave.changes[n] = (new_ps, pin, new_level)
    return wave


@pytest.mark.parametrize(
    "unknowns",
    [Unknowns(), Unknowns(readback="early", key_latches=False, key_shifts=False, off_reads=1)],
)
def test_a_sound_driver_has_no_remarks_wherever_the_capture_starts(check, unknowns):
    wave = frames(Wave([DP08], unknowns=unknowns), 2)
    wave.scan(0, probe_bit=0)
    wave.scan(0, probe_bit=1)
    wave.scan(0x55)
    bits(bits(wave, 20, sdi=0), 20, sdi=1)  # A test of the chain.
    frames(wave, 2)
    bits(wave, 5)
    for time_ps, _ in wave.instants()[:-20:7]:
        assert found(check(wave.vcd(from_ps=time_ps), [DP08])) == {}, time_ps


@pytest.mark.parametrize(("level", "words"), [(0, "stays low"), (1, "stays high")])
def test_a_stuck_sdo(check, level, words):
    wave = with_sdo(frames(Wave([CPC26])), lambda time_ps, _: (time_ps, level))
    assert words in only(check(wave), "sdo-data").message


def test_a_floating_sdo(check):
    text = re.sub("[01]%", "z%", frames(Wave()).vcd())
    assert "X or Z" in only(check(text), "sdo-data").message
    assert found(check(text, mapping={"sdo": ""})) == {}


def test_one_wrong_bit_in_repeating_frames_is_not_another_length(check):
    wave = Wave([CPC26], lanes=2)
    for _ in range(8):
        wave.load(0x0F0F)
    # The second frame's first four bits are zeros, and this covers the edge of the fourth.
    wave.changes += [(8_000_000, "sdo", 2), (8_110_000, "sdo", 0)]
    assert re.search(r": 1 of \d+ bits differ on lane 1", only(check(wave), "sdo-data").message)


def test_a_chip_that_misses_its_exit_key(check):
    wave = Wave()
    wave.chain.miss_exit_keys(0, 0)
    wave.scan()
    wave.shift(0xFFFF).measure().read()
    assert "still in detection mode" in only(check(wave), "sdo-data").cause


def test_sdo_is_not_compared_before_it_has_settled(check):
    wave, noise = Wave(), random.Random(0)
    for _ in range(64):  # SDO takes 38 ns.
        wave.after(17, clk=0, sdi=noise.getrandbits(1)).after(17, clk=1)
    assert found(check(wave)) == {}


@pytest.mark.parametrize("given", [1, 2, 4])
@pytest.mark.parametrize("shown_first", [0, 3])
def test_faults_are_located_in_the_chain_that_sdo_shows(check, given, shown_first):
    wave = frames(Wave([DP05] * 3), shown_first)
    wave.chain.set_led(0, 40, Led.OPEN)
    wave.scan()
    report = check(frames(wave, 3 - shown_first), [DP05] * given)
    message = only(report, "sdo-length").message
    assert f"48 bits, not {16 * given}, which is 3 chips" in message
    assert (report.sdo_bits, report.chips) == (48, 3)
    assert [(scan.tested, scan.faults) for scan in report.scans] == [(48, [(0, 2, 8)])]


@pytest.mark.parametrize("readback", ["early", "late"])
@pytest.mark.parametrize("driver_bits", [32, 48])
def test_a_lone_scan_shows_a_chain_that_is_shorter_than_given(check, readback, driver_bits):
    wave = Wave([DP05] * 2, unknowns=Unknowns(readback=readback))
    wave.chain.set_led(0, 17, Led.OPEN)
    bits(wave.load(0).key("entry"), driver_bits, sdi=1).latch().measure()
    bits(wave, 48, sdi=0).latch().key("exit")
    report = check(wave, [DP05] * 3, readback=readback)
    assert (report.chips, [scan.faults for scan in report.scans]) == (2, [[(0, 1, 1)]])


def test_a_few_frames_show_a_chain_that_is_far_shorter_than_given(check):
    assert check(frames(Wave([DP05] * 2)), [DP05] * 8).sdo_bits == 32


def test_what_the_chain_held_before_is_not_taken_for_a_shorter_one(check):
    wave = Wave([DP08] * 2).load(0x5555)
    start_ps = wave.time_ps
    assert found(check(wave.load(0x5555).vcd(from_ps=start_ps), wave.parts)) == {}


def test_scans_that_all_shift_too_many_bits(check):
    wave = Wave([DP05] * 3)
    wave.scan()
    assert "48 bits, not 32" in only(check(wave.vcd(sdo=None), [DP05] * 2), "latch-length").message


def test_a_stuck_sdo_is_not_taken_for_a_result(check):
    wave = Wave([DP05] * 2).load(0x12345678)
    for _ in range(8):
        wave.edge(oe_n=0, sdi=1)
    wave = with_sdo(bits(wave, 24).latch(), lambda time_ps, _: (time_ps, 0))
    assert "stays low" in only(check(wave), "sdo-data").message


def test_a_length_that_is_not_whole_chips(check):
    report = check(frames(Wave([DP08] * 3)), [DP05] * 2)
    assert (report.sdo_bits, report.chips) == (24, 2)
    assert "--part" in found(report)["sdo-length"].cause


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([8, 8, 8, 8], "8 of 16 bits"),
        ([16, 15, 16], "15 of 16 bits"),
        ([16, 17, 16], "17 bits, not 16"),
        ([32, 32], "32 bits, not 16"),
        ([24], "24 bits, not 16"),
        ([17], "17 bits, not 16"),
        ([16, 16, 32, 16], "32 bits, not 16"),  # A latch is missed.
        ([16, 16, 48, 48, 48], "48 bits, not 16"),
        ([5, 16, 16], None),  # The capture starts in mid-frame.
        ([16, 0, 16], None),
    ],
)
def test_a_latch_after_another_number_of_bits(check, counts, words):
    wave = Wave([DP08] * 2)
    for count in counts:
        bits(wave, count).latch()
    report = check(wave)
    assert words in only(report, "latch-length").message if words else not found(report)


def test_a_chain_may_be_cleared_with_more_zeros_than_it_holds(check):
    assert found(check(frames(bits(frames(Wave()), 20, sdi=0).latch()))) == {}


@pytest.mark.parametrize(
    ("edges", "rules"), [(1, {"detect-edges", "key-order"}), (2, {"detect-edges"}), (3, set())]
)
def test_a_measurement_needs_three_edges(check, edges, rules):
    wave = Wave([DP05]).load(0).key("entry").load(0xFFFF).after(100, oe_n=0).after(2000)
    for _ in range(edges):
        wave.edge(0)
    wave.read()
    report = check(wave.load(0).key("exit"))
    assert {violation.rule for violation in report.violations} == rules
    assert edges > 1 or "one OE-low edge is an exit key" in found(report)["key-order"].cause


@pytest.mark.parametrize(
    ("scans", "dark"),
    [
        ([(0, 0)], 1),
        ([(0, 1)], 1),
        ([(0, 0), (0, 0)], 2),
        ([(0xFFFF, 0), (0, 0)], 1),
        ([(0, 0), (0, 1), (0xFFFF, 0)], 0),  # The first two find the read-back.
        ([(0, 0), (0, 1)], 2),
        ([(0x7FFF, 0), (0, 0)], 1),
        ([(0x8000, 0), (0, 0)], 0),  # An empty group.
    ],
)
def test_a_measurement_with_no_output_on(check, scans, dark):
    wave = Wave()
    for pattern, probe_bit in scans:
        wave.scan(pattern, probe_bit)
    counts = {rule: finding.count for rule, finding in found(check(wave)).items()}
    assert counts == ({"detect-dark": dark} if dark else {})


def test_a_capture_that_ends_in_detection_mode(check):
    wave = frames(Wave().load(0).key("entry"))
    only(check(wave), "detect-exit")
    assert found(check(wave, [CPC26])) == {}


@pytest.mark.parametrize(
    ("key_latches", "data", "sdi", "tested"),
    [
        (False, 0xFF, 0, 8),  # Had the key latched, OUT0 to OUT3 would be off.
        (False, 0x0F, 0, 4),
        (True, 0x00, 1, 4),
    ],
)
def test_a_scan_is_given_under_the_reading_that_fits(check, key_latches, data, sdi, tested):
    wave = Wave([DP08], unknowns=Unknowns(key_latches=key_latches))
    wave.chain.set_led(0, 1, Led.OPEN)
    wave.load(data).key("entry", sdi).measure().read()
    report = check(wave.key("exit"))
    (scan,) = report.scans
    assert (scan.tested, scan.faults, scan.key_latches) == (tested, [(0, 0, 1)], key_latches)
    assert f"if the key's LE {'latches' if key_latches else 'does not latch'}" in report.as_text()


def test_a_scan_is_kept_if_the_key_would_latch_nothing(check):
    wave = Wave([DP08]).load(0xFF).shift(0).key("entry").measure()
    wave.read()
    report = check(wave.key("exit"))
    assert [(scan.tested, scan.key_latches) for scan in report.scans] == [(8, False)]
    assert "no output was on" in found(report)["all-faulty"].cause


def test_every_led_faulty_points_to_the_supply(check):
    wave = Wave()
    wave.chain.supply_limit = 8
    wave.scan()
    assert "supply sags" in only(check(wave), "all-faulty").cause


def test_a_group_that_is_all_faulty_only_if_late_is_read_as_early(check):
    wave = Wave(unknowns=Unknowns(readback="early"))
    wave.scan(0xAAAA)
    report = check(wave)
    assert (report.readback, report.scans[0].faults, found(report)) == ("early", [], {})


def test_early_read_back_is_found_one_led_at_a_time(check):
    wave = Wave([DP08], unknowns=Unknowns(readback="early"))
    for output in range(1, 7):
        wave.scan(1 << output)
    assert [scan.faults for scan in check(wave).scans] == [[]] * 6


def test_a_scan_between_frames_is_not_taken_for_pwm(check):
    wave = frames(Wave([DP05] * 8), 4).shift(1).latch().key("entry").load(2**128 - 1).measure()
    wave.read()
    assert only(check(frames(wave.key("exit"))), "key-lit").cause is None


@pytest.mark.parametrize(
    ("low", "high", "warned"), [(0.01, 0.33, True), (0, 1.4, True), (-0.3, 0.3, False)]
)
def test_a_pin_that_moves_below_the_threshold(check, low, high, warned):
    text = f"time_ns,CLK,LE,OE,SDI\n0,0.1,0.0,3.3,{low}\n100,0.1,0.0,3.3,{high}\n"
    report = check(text + f"200,3.3,0.0,3.3,{high}\n", sample_rate_hz=1e9)
    assert list(found(report)) == ["threshold"] * warned


def test_pwm_is_named_as_the_cause_of_keys_but_not_of_a_doubled_key(check):
    wave = Wave().load(0)
    for edge in range(40):
        wave.edge(oe_n=int(edge % 7 != 1))
    assert "PWM" in only(check(wave), "key-order").cause
    doubled = frames(Wave(), 5).load(0).key("exit").key("exit")
    assert only(check(doubled), "key-order").cause is None


@pytest.mark.parametrize("sdo_edge", ["rising", "falling"])
def test_a_newer_revision_is_named_unless_sdo_shows_the_old_one(check, sdo_edge):
    wave, noise = Wave([DP05] * 2, unknowns=Unknowns(sdo_edge=sdo_edge)), random.Random(0)
    for _ in range(64):  # 12 MHz: 42 ns low, where revision 1 needs 25 + 20.
        wave.after(42, clk=0, sdi=noise.getrandbits(1)).after(42, clk=1)
    cause = only(check(wave), "cascade").cause
    if sdo_edge == "rising":
        assert "rising edge" in cause
        assert "clean as STP16DP05-R7" in cause
    else:
        assert cause is None


def test_the_wrong_spi_mode_is_named(check):
    wave = Wave()
    for edge in range(8):
        wave.after(100, clk=1, sdi=edge % 2).after(100, clk=0)
    assert "SPI mode" in only(check(wave), "sdi-hold").cause


@pytest.mark.parametrize(
    ("timescale", "words"), [("1 fs", "ps apart"), ("1 us", "s apart"), ("1 s", "hours apart")]
)
def test_times_that_cannot_be_real(check, timescale, words):
    warning = found(check(frames(Wave()).vcd().replace("1 ps", timescale)))["time-scale"]
    assert words in warning.message
    assert "unit of time" in warning.cause


def test_hours_between_two_edges(check):
    wave = frames(frames(Wave()).after(2 * 3600e9))
    assert "2 hours apart" in only(check(wave), "time-scale").message


def test_no_edge_and_no_time(check):
    assert "--map" in only(check(Wave().pulse(200)), "no-clock").cause
    assert "lasts 5 ps" in found(check(Wave().after(0.005, sdi=1)))["time-scale"].message


def test_an_le_that_never_moves(check):
    only(check(bits(Wave([DP08]), 200)), "no-latch")


def test_undefined_data_counts_if_it_is_all_or_is_latched(check):
    def late_sdi(wave, edges):
        """SDI gets its first level, a one, after so many edges."""
        text = bits(bits(wave, edges, sdi=0), 16, sdi=1).latch().vcd(sdo=None)
        return text.replace("\n0$", "\nx$")

    throughout = re.sub(r"\n[01]\$", "\nx$", frames(Wave()).vcd(sdo=None))
    assert "every edge" in only(check(throughout), "undefined-data").message
    assert "latched" in only(check(late_sdi(Wave().load(0), 0)), "undefined-data").message
    assert "undefined-data" not in found(check(late_sdi(Wave(), 3)))


@pytest.mark.parametrize(("pin", "level"), [("oe", "0"), ("le", "1")])
def test_a_tied_pin_gets_no_warning_that_cannot_be_avoided(check, pin, level):
    report = check(frames(Wave()), mapping={pin: level})
    assert found(report) == {}
    assert any(report.light_ps[0][0])
