"""The campaign: short here, and with 10,000 scans in `nox -s campaign`."""

from itertools import combinations

import pytest

from support.benches import LONG, on_core
from support.campaign import TROUBLES, campaign, campaign_plan, features

pytestmark = pytest.mark.verilator
PANELS, SCANS = 40, 21


def test_short_campaign():
    seed = next(n for n in range(999) if all(features(campaign_plan(n)).values()))
    tally = on_core(campaign, campaign_plan(seed), seed, len(TROUBLES), 2, sim=LONG)
    assert all(tally[trouble] for trouble in TROUBLES) and tally["faults"]


@pytest.mark.slow
def test_the_long_campaign_tries_every_three_features_together():
    tried = [features(campaign_plan(seed)) for seed in range(PANELS)]
    for three in combinations(tried[0], 3):
        assert any(all(panel[name] for name in three) for panel in tried), three
    assert PANELS * 2 * len(TROUBLES) * SCANS >= 10_000


@pytest.mark.slow
@pytest.mark.campaign
@pytest.mark.parametrize("seed", range(PANELS))
def test_long_campaign(seed):
    tally = on_core(campaign, campaign_plan(seed), seed, 2 * len(TROUBLES), SCANS, sim=LONG)
    print(f"panel {seed}: {dict(tally)}")
    assert all(tally[trouble] == 2 for trouble in TROUBLES)
