"""Spreading and padding move light about, and never add or lose any."""

from collections import Counter

import pytest

from ledsink.plan.gamma import gamma_curves
from support.benches import panel_of, plan_of


@pytest.mark.parametrize("depth", [6, 8, 12, 16])
@pytest.mark.parametrize("spread", [1, 2, 8, 32])
def test_spread_keeps_the_weights_and_the_top_plane_is_in_every_pass(depth, spread):
    plan = plan_of("STP16DPS05", 64, depth=depth, spread=spread)
    passes = plan.schedule.passes
    assert len(passes) == spread and all(slots[-1].plane == depth - 1 for slots in passes)
    for brightness in range(256):
        light = Counter()
        for slot in plan.schedule.slots:
            light[slot.plane] += slot.on_time * (brightness + 1) // 256
        assert all(light[n + 1] >= 2 * light[n] for n in range(depth - 1)), "a ramp would dip"
    assert light == {plane: plan.cycles.lsb << plane for plane in range(depth)}


def test_passes_are_about_equal():
    passes = plan_of("STP16DPS05", 128, depth=12, spread=8).schedule.passes
    lengths = [sum(slot.cycles for slot in slots) for slots in passes]
    assert max(lengths) < 1.2 * min(lengths)


@pytest.mark.parametrize("refresh_hz", [50, 59.94, 300, 1111])
@pytest.mark.parametrize("spread", [1, 4])
def test_padding_hits_the_rate_to_a_cycle(refresh_hz, spread):
    plan = plan_of(height=7, scan=7, spread=spread, refresh_hz=refresh_hz)
    assert abs(plan.schedule.frame_cycles - plan.clock.hz / refresh_hz) <= 0.5
    assert plan.schedule.lit_cycles == 7 * 255 * plan.cycles.lsb


def test_gamma():
    (curve,) = gamma_curves(panel_of())
    assert [curve[v] for v in (0, 1, 20, 64, 128, 255)] == [0, 1, 1, 12, 56, 255]
    (curve,) = gamma_curves(panel_of(depth=7))
    assert [curve[v] for v in (1, 20, 128, 255)] == [0, 0, 28, 127]
    curves = gamma_curves(panel_of(color="bgr", white_balance=[1, 0.4, 0]))
    assert [(curve[1], curve[255]) for curve in curves] == [(1, 255), (1, 102), (0, 0)]


@pytest.mark.parametrize(("refresh_hz", "frames"), [(60, 1), (101, 2), (300, 4), (20_000, 128)])
def test_dimming_never_dithers_more_slowly_than_50_hz(refresh_hz, frames):
    assert 1 << plan_of(refresh_hz=refresh_hz).cycles.dither_bits == frames
