import hashlib
import pickle
import struct

import pytest

from support.faultmaps import (
    BROKEN,
    CHAIN_ERROR,
    FAULTS,
    FAULTY,
    INTERMITTENT,
    OK,
    SILENT,
    SUSPECT,
    UNCONFIRMED,
    UNTESTED,
    make_layout,
    make_map,
)

MIXED = ["STP16DPS05", "STP16CPC26"]


def places(sites):
    return [(site.x, site.y) for site in sites]


def test_json_has_the_promised_form():
    found = make_map(make_layout(16, 8, rgb=True, lanes=3), {0: FAULTY, 383: FAULTY})
    report = found.to_json()
    assert (report["format"], report["state"], report["map"]) == (1, "faults", "current")
    assert report["faults"] == [
        {"x": 0, "y": 0, "color": "r", "lane": 0, "chip": 0, "output": 0},
        {"x": 15, "y": 7, "color": "b", "lane": 2, "chip": 7, "output": 15},
    ]
    assert pickle.loads(pickle.dumps(found)) == found


def test_the_fingerprint_keeps_its_recipe():
    report = make_map(make_layout(3, 2, scan=2, gaps=[1])).to_json()
    sites = [(0, 0, 0, 0), (-1,) * 4, (0, 0, 0, 2), (0, 1, 0, 0), (0, 1, 0, 1), (0, 1, 0, 2)]
    data = b"3 2 mono\n" + b"".join(struct.pack("<4i", *site) for site in sites)
    assert (report["colors"], report["wiring"]) == (["mono"], hashlib.sha256(data).hexdigest()[:16])


@pytest.mark.parametrize(
    ("entries", "state", "expected"),
    [
        ({}, OK, "ok"),
        ({}, UNTESTED, "untested"),
        ({}, CHAIN_ERROR, "chain-error"),
        ({}, FAULTS, "faults"),
        ({}, UNCONFIRMED, "faults"),
        ({3: FAULTY}, OK, "faults"),
        ({3: SUSPECT}, OK, "faults"),
        ({3: INTERMITTENT}, OK, "faults"),
    ],
)
def test_the_worse_of_status_and_map_wins(entries, state, expected):
    assert make_map(make_layout(), entries, state=state).state == expected


def test_doubtful_leds_are_listed_apart():
    found = make_map(make_layout(), {1: SUSPECT, 18: FAULTY, 35: INTERMITTENT})
    assert places(found.suspects) == [(1, 0)]
    assert places(found.faults) == [(2, 1)]
    assert places(found.intermittent) == [(3, 2)]


def test_gaps_and_blind_parts_are_never_faults():
    layout = make_layout(16, 2, parts=MIXED, gaps=[5, 20])
    found = make_map(layout, {5: FAULTY, 20: FAULTY, 21: FAULTY}, state=OK)
    assert (found.state, found.faults) == ("ok", ())
    assert places(found.untested) == [(x, 1) for x in range(16) if x != 4]
    assert "STP16CPC26" in found.untested_reason


@pytest.mark.parametrize(
    ("parts", "options", "reason"),
    [
        (["STP16CPC26"], {}, "cannot detect"),
        (["STP16DPS05"], {"sdo": False}, "SDO"),
        (["STP16DPS05"], {"has_map": False}, "no scan"),
    ],
)
def test_no_all_clear_without_a_test(parts, options, reason):
    found = make_map(make_layout(16, 1, parts=parts), state=OK, **options)
    assert (found.state, found.map, len(found.untested)) == ("untested", "none", 16)
    assert reason in found.untested_reason


@pytest.mark.parametrize(
    ("status", "length", "bits", "cause"),
    [
        (BROKEN, 0, 0, "stuck high"),
        (BROKEN | SILENT, 99, None, "stuck low or the chain is cut"),
        (BROKEN, 96, 96, "2 chips too many"),
        (BROKEN, 48, 48, "1 chip too few"),
        (BROKEN, 63, 63, "1 bit too few"),
        (BROKEN, 64, 64, "length is right"),
    ],
)
def test_a_broken_lane_keeps_the_last_good_map(status, length, bits, cause):
    found = make_map(make_layout(lanes=2), {7: FAULTY}, lanes={1: (status, length)})
    [lane] = found.broken_lanes
    assert (lane.lane, lane.found_bits, lane.expected_bits) == (1, bits, 64)
    assert cause in lane.cause
    assert (found.state, found.map, places(found.faults)) == ("chain-error", "last-good", [(7, 0)])


@pytest.mark.parametrize(
    ("options", "bad", "expected"),
    [
        ({}, range(128), [("the whole panel", 128)]),
        ({}, range(32, 48), [("lane 0 chip 2", 16)]),
        ({}, range(33, 48), []),
        ({"gaps": [32]}, range(33, 48), [("lane 0 chip 2", 15)]),
        ({"gaps": range(32, 46)}, [46, 47], []),
        ({"lanes": 2}, [*range(16), *range(64, 128)], [("lane 1", 64), ("lane 0 chip 0", 16)]),
        ({"rgb": True}, range(1, 384, 3), [("every green LED", 128)]),
        ({"scan": 4}, [*range(16, 32), *range(80, 96)], [("multiplexed row 1", 32)]),
        ({"scan": 4}, [3, 19, 35, 51], [("lane 0 chip 0 output 3", 4)]),
    ],
)
def test_a_group_that_fails_whole_gets_one_cause(options, bad, expected):
    found = make_map(make_layout(**options), dict.fromkeys(bad, FAULTY))
    assert [(cause.where, cause.leds) for cause in found.causes] == expected
    assert len(found.faults) == len(bad)
