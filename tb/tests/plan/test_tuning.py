"""What format 2 chooses. The light is worked out here, from the schedule's slots alone."""

import numpy as np
import pytest

from ledsink.errors import InputError
from ledsink.plan.planner import better_plan, margin_for_a_slower_clock
from ledsink_boards import find_board
from support.benches import panel_of, plan_of

#: The typical difference of the two OE delays, at 3.3 V.
OFFSETS_NS = {
    "STP08DP05": 36,
    "STP16DP05": 46,
    "STP16DP05-R7": 37.5,
    "STP16DPS05": 37.5,
    "STAP16DPPS05": 46,
    "STP16CPC26": 75,
}
HUB75 = {"width": 64, "height": 64, "color": "rgb", "lanes": 6, "scan": 32}


def levels_of(plan, gamma=2.2):
    top = 2**plan.panel.display.depth - 1
    return [max(round((value / 255) ** gamma * top), value > 0) for value in range(256)]


def ramp_ns(plan, offset_ns):
    slots = plan.schedule.slots
    return [
        sum(plan.ns(slot.on_time) + offset_ns for slot in slots if level >> slot.plane & 1)
        for level in levels_of(plan)
    ]


def assert_good(plan, *, lit, levels, top_hz):
    schedule, part = plan.schedule, plan.panel.parts[0].name
    passes_ns = [plan.ns(sum(slot.cycles for slot in slots)) for slots in schedule.passes]
    assert 1e9 / (schedule.rows * sum(passes_ns)) >= 120
    assert 1e9 / (schedule.rows * max(passes_ns)) >= top_hz
    assert ramp_ns(plan, 0)[255] / sum(passes_ns) >= lit
    assert len(set(levels_of(plan))) >= levels
    for offset_ns in OFFSETS_NS[part], -OFFSETS_NS[part]:
        assert min(np.diff(ramp_ns(plan, offset_ns))) >= 0


@pytest.mark.parametrize("part", OFFSETS_NS)
@pytest.mark.parametrize(("size", "lit", "top_hz"), [((32, 8), 0.85, 3840), ((96, 16), 0.8, 1920)])
def test_a_static_panel_needs_no_tuning(part, size, lit, top_hz):
    plan = plan_of(part, *size, format=2)
    assert_good(plan, lit=lit, levels=245, top_hz=top_hz)
    assert plan.dimming_floor <= 16 and plan.warnings == []


def test_a_multiplexed_panel_says_where_its_dimming_ends():
    plan = plan_of(format=2, **HUB75)
    assert_good(plan, lit=0.8, levels=225, top_hz=960)
    (warning,) = plan.warnings
    assert f"from brightness {plan.dimming_floor - 1} down" in warning
    assert "panel.scan = 32" in warning and "reduce display.depth" in warning
    assert plan_of(format=2, depth=8, **HUB75).dimming_floor < plan.dimming_floor


def test_a_panel_that_cannot_have_everything_keeps_its_rate_and_its_ramp():
    plan = plan_of("STP16CPC26", 256, 64, format=2, scan=32, sdo=False)
    assert plan.panel.display.depth < 10
    assert_good(plan, lit=0, levels=16, top_hz=120)


@pytest.mark.parametrize("given", [{"depth": 8}, {"lsb_ns": 700}, {"spread": 1}, {"depth": 1}])
def test_a_key_that_is_set_stays(given):
    plan = plan_of(width=32, format=2, **given)
    assert plan.panel.display.model_dump(include=set(given)) == given
    assert set(plan.choices) == {"depth", "lsb_ns", "spread"} - set(given)
    assert plan.refresh_hz >= 120


@pytest.mark.parametrize(("keys", "lit"), [({}, 0.95), ({"depth": 8}, 0.99)])
def test_at_a_set_refresh_rate_the_time_goes_into_light(keys, lit):
    plan = plan_of("STP16DPS05", 16, 8, format=2, refresh_hz=300, **keys)
    assert abs(plan.schedule.frame_cycles - plan.clock.hz / 300) <= 0.5
    assert ramp_ns(plan, 0)[255] * 300 / 1e9 >= lit


def test_the_depth_is_cut_to_the_memory():
    keys = {"width": 32, "height": 16, "color": "rgb", "lanes": 6, "scan": 8}
    keys["target"] = find_board("icestick").target
    plan = plan_of(format=2, **keys)
    assert plan.memory.brams <= 16 and "would not fit the memory" in plan.choices["depth"]
    with pytest.raises(InputError, match="block RAMs"):
        plan_of(depth=plan.panel.display.depth + 1, **keys)


def test_a_rate_that_no_depth_reaches_is_refused():
    with pytest.raises(InputError, match=r"below display\.refresh_hz = 900000"):
        plan_of(width=256, format=2, refresh_hz=900_000)


def test_format_1_keeps_its_defaults_and_is_told_what_would_do_better():
    plan = plan_of("STP16DPS05", 16, 8)
    assert (plan.panel.display.depth, plan.panel.display.spread, plan.choices) == (8, 1, {})
    assert 100 <= plan.ns(plan.cycles.lsb) < 100 + plan.ns(1)
    keys = better_plan(plan).panel.display.model_dump(include={"depth", "lsb_ns", "spread"})
    followed = plan_of("STP16DPS05", 16, 8, **keys)
    assert_good(followed, lit=0.85, levels=245, top_hz=1920)
    assert better_plan(followed) is None


def test_timed_scans_count_in_the_choice():
    assert plan_of("STP16DPS05", 32, 8, format=2, interval_s=1, depth=12).dimming_floor > 16
    plan = plan_of("STP16DPS05", 32, 8, format=2, interval_s=1)
    assert plan.dimming_floor <= 16 and plan.warnings == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"width": 32, "height": 8, "depth": 12}, "raise diagnosis.interval_s"),
        (HUB75, "reduce display.depth. Without timed scans, that would start at"),
    ],
)
def test_scans_are_blamed_alone_only_where_they_are_the_whole_cause(keys, cause):
    (warning,) = plan_of(format=2, interval_s=1, **keys).warnings
    assert cause in warning


def test_a_small_trim_does_not_cost_the_dimming():
    assert plan_of(format=2, trim_ns=-20, **HUB75).dimming_floor <= 128


def test_a_trim_that_the_clock_cannot_make_leaves_the_ramp_at_risk():
    warnings = plan_of("STP16CPC26", 32, 8, trim_ns=1).warnings
    assert any("typical 75 ns" in each for each in warnings)
    assert any("no effect" in each and "leave it out" in each for each in warnings)


def test_a_ramp_is_judged_at_the_files_brightness_and_its_cure_works():
    keys = {"part": "STP16CPC26", "depth": 12, "spread": 4}
    assert plan_of(lsb_ns=250, **keys).warnings == []
    (warning,) = plan_of(lsb_ns=250, brightness=32, **keys).warnings
    assert warning.startswith("at brightness 32, a ramp may dip") and "52→53" in warning
    cure_ns = int(warning.split("lsb_ns to ")[1].split(",")[0])
    assert plan_of(lsb_ns=cure_ns, brightness=32, **keys).warnings == []


def test_a_short_chain_gets_pulses_that_are_long_beside_the_oe_delays():
    assert plan_of("STP16CPC26", format=2).panel.display.lsb_ns >= 9 * OFFSETS_NS["STP16CPC26"]


def test_a_cure_that_would_miss_the_set_rate_says_so():
    (warning,) = plan_of("STP16CPC26", refresh_hz=20_000).warnings
    assert "and reduce display.depth or display.refresh_hz" in warning


def test_one_plane_at_a_low_rate_is_lit_throughout():
    plan = plan_of(format=2, depth=1, refresh_hz=60)
    assert ramp_ns(plan, 0)[255] * 60 / 1e9 > 0.99
    assert plan.warnings == ["60.0 Hz will flicker: raise display.refresh_hz, which sets that rate"]


def test_the_margin_that_a_build_advises_gives_a_slower_clock():
    plan = plan_of(width=96)
    margin_ns = margin_for_a_slower_clock(panel_of(width=96), plan, 0.95 * plan.clock.hz)
    assert plan_of(width=96, margin_ns=margin_ns).clock.hz <= 0.95 * plan.clock.hz
    assert margin_for_a_slower_clock(panel_of(width=96), plan, 1e6) is None
