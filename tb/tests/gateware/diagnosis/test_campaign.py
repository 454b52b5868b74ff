"""The campaign: short here, and with over 1,000 scans in `nox -s campaign`."""

import pytest

from support.benches import LONG, on_core
from support.campaign import PANELS, TROUBLES, campaign, campaign_plan

pytestmark = pytest.mark.verilator


@pytest.mark.parametrize("number", [0, 1])
def test_short_campaign(number):
    tally = on_core(campaign, campaign_plan(number), number, len(TROUBLES), sim=LONG)
    assert all(tally[trouble] for trouble in TROUBLES)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(PANELS)))
def test_long_campaign(number):
    tally = on_core(campaign, campaign_plan(number), 100 + number, 8 * len(TROUBLES), sim=LONG)
    print(f"panel {number}: {dict(tally)}")
    assert tally["scans"] >= 56 * campaign_plan(number).panel.diagnosis.confirm
