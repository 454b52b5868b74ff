import json

import pytest

from ledsink.errors import InputError
from ledsink_host.reports.compare import changes, check_same_panel, load_report
from release.recording import recorded_board
from support.benches import panel_of
from support.faultmaps import BROKEN, FAULTY, INTERMITTENT, SUSPECT, make_layout, make_map
from support.paths import ROOT
from support.virtualboard import ledsink

BEFORE = {(1, 0, "mono"), (2, 0, "mono"), (4, 1, "mono")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_what_scan_writes(tmp_path, encoding):
    report = make_map(make_layout(), {1: FAULTY, 2: INTERMITTENT, 20: FAULTY}).to_json()
    (tmp_path / "old.json").write_text(json.dumps(report, indent=2), encoding, newline="\r\n")
    assert load_report(tmp_path / "old.json").bad == BEFORE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        pytest.param("[" * 100_000, "not JSON", id="deep"),
        ("[]", "no .format"),
        ('{"format": 2, "faults": []}', "format is 2"),
        ('{"format": 1, "faults": 3}', "not a list"),
        ('{"format": 1, "faults": [{"x": "1", "y": 0, "color": "r"}]}', "entry 1"),
        ('{"format": 1, "faults": [{"x": true, "y": 0, "color": "r"}]}', "x of entry 1.* true"),
        ('{"format": 1, "faults": [{"x": 0.5, "y": 0, "color": "r"}]}', "0.5, not a whole"),
        ('{"format": 1, "faults": [{"x": 0, "y": 0, "color": "pink"}]}', "pink"),
        ('{"format": 1, "faults": [], "untested": [7]}', 'entry 1 of "untested"'),
        ('{"format": true, "faults": []}', "true, not a whole"),
        ('{"format": 1, "faults": [], "width": NaN}', '"width" is NaN'),
        ('{"format": 1, "faults": [], "wiring": null}', '"wiring" is null'),
        ('{"format": 1, "faults": [], "colors": "rgb"}', '"colors" is not a list'),
        ('{"format": 1, "faults": [], "faults": []}', "comes twice"),
    ],
)
def test_a_foreign_file_is_refused(tmp_path, text, message):
    (tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_report(tmp_path / "old.json")


def test_a_respelt_report_is_read_in_full(tmp_path):
    text = '{"format": 1.0, "faults": [], "Suspects ": [{"X": 2.0, "y": 0, "color": "Red"}]}'
    (tmp_path / "old.json").write_text(text)
    assert load_report(tmp_path / "old.json").bad == {(2, 0, "r")}


@pytest.fixture
def compare(tmp_path):
    """Holds the report of one panel against another. Each is given by the keys of its file."""

    def layout(keys):
        return panel_of(**{"height": 2} | keys).layout

    def compare(then, now, entries=(), *, released=False, **scan):
        report = make_map(layout(then), entries, **scan).to_json()
        if released:
            del report["wiring"], report["colors"]
        (tmp_path / "old.json").write_text(json.dumps(report))
        check_same_panel(load_report(tmp_path / "old.json"), layout(now))

    return compare


@pytest.mark.parametrize(
    ("now", "message"),
    [
        ({"width": 32}, "its width is 16, and the board's is 32"),
        ({"width": 8, "height": 4}, "width is 16.*height is 2, and the board's is 4"),
        ({"color": "rgb"}, "colours are mono, and the board's are r, g, b"),
        ({"serpentine": True}, "fingerprint"),
        ({"lanes": 2}, "fingerprint"),
        ({"scan": 2}, "fingerprint"),
        ({"part": "STP08DP05"}, "fingerprint"),
    ],
)
def test_another_panel_is_refused_even_with_no_faults(compare, now, message):
    with pytest.raises(InputError, match=f"another panel: .*{message}"):
        compare({}, now)


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    "now", [{}, {"part": "STP16CPC26"}, {"depth": 12, "gamma": 1, "trim_ns": 40}, {"chips": 3}]
)
def test_the_same_wiring_is_accepted(compare, now, released):
    compare({}, now, {20: FAULTY}, released=released)
    compare({}, now, released=released, sdo=False)


@pytest.mark.parametrize("status", [FAULTY, INTERMITTENT, SUSPECT])
@pytest.mark.parametrize(
    ("now", "message"),
    [
        ({"serpentine": True}, "4,1: lane 0, chip 1, output 11, where .* chip 1, output 4"),
        ({"lanes": 2}, "4,1: lane 1, chip 0, output 4, where the report has lane 0, chip 1"),
        ({"scan": 2}, "4,1: lane 0, chip 0, output 4, where the report has lane 0, chip 1"),
        ({"height": 3}, "height is 2"),
        ({"color": "rgb"}, "colours include mono"),
    ],
)
def test_a_released_report_is_checked_by_what_it_lists(compare, now, message, status):
    with pytest.raises(InputError, match=message):
        compare({}, now, {20: status}, released=True)


def test_untested_leds_are_checked_too(compare):
    then = {"part": ["STP16DPS05", "STP16CPC26"]}
    with pytest.raises(InputError, match="differs at 16 listed LEDs"):
        compare(then, {"serpentine": True}, released=True)


def test_a_released_report_that_lists_every_led_shows_what_it_lacks(compare, tmp_path):
    with pytest.raises(InputError, match="colours are r, g, and the board's are r, g, b"):
        compare({"color": "rg"}, {"color": "rgb"}, released=True, sdo=False)
    report = make_map(make_layout(gaps=[5]), sdo=False).to_json()
    del report["wiring"]
    (tmp_path / "old.json").write_text(json.dumps(report))
    check_same_panel(load_report(tmp_path / "old.json"), make_layout(gaps=[5]))
    with pytest.raises(InputError, match="gap where the board has 5,0"):
        check_same_panel(load_report(tmp_path / "old.json"), make_layout())


def test_a_refusal_touches_neither_the_board_nor_the_files(tmp_path):
    report = json.loads((ROOT / "tb/tests/release/frozen/faults.json").read_text())
    report["untested"][0]["lane"] = 0
    old = tmp_path / "faults.json"
    old.write_text(json.dumps(report))
    with recorded_board() as (board, port):
        options = "--port", port, "--clear", "--compare", old, "--out", tmp_path
        assert "1,1,g: lane 1" in ledsink("scan", *options, status=2)
    assert not board.deeds
    assert list(tmp_path.iterdir()) == [old] and json.loads(old.read_text()) == report


def test_only_a_tested_led_is_mended():
    layout = make_layout(16, 2, parts=["STP16DPS05", "STP16CPC26"])
    assert changes(BEFORE, make_map(layout, {2: INTERMITTENT, 7: FAULTY})).splitlines() == [
        "Since the earlier report: 1 new, 1 mended, 1 still bad.",
        "new       7,0: lane 0, chip 0, output 7",
        "mended    1,0: lane 0, chip 0, output 1",
        "untested  4,1: lane 0, chip 1, output 4",
    ]
    assert changes(BEFORE, make_map(layout, lanes={0: (BROKEN, 0)})).startswith("No LED was tested")
