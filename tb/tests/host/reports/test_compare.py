import json

import pytest

from ledsink.errors import InputError
from ledsink_host.reports.compare import changes, check_same_panel, load_bad_leds
from support.faultmaps import BROKEN, FAULTY, INTERMITTENT, make_layout, make_map

BEFORE = {(1, 0, "mono"), (2, 0, "mono"), (4, 1, "mono")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_what_scan_writes(tmp_path, encoding):
    report = make_map(make_layout(), {1: FAULTY, 2: INTERMITTENT, 20: FAULTY}).to_json()
    (tmp_path / "old.json").write_text(json.dumps(report, indent=2), encoding, newline="\r\n")
    assert load_bad_leds(tmp_path / "old.json") == BEFORE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not JSON"),
        pytest.param("[" * 100_000, "not JSON", id="deep"),
        ("[]", "no .format"),
        ('{"format": 2, "faults": []}', "format is 2"),
        ('{"format": 1, "faults": 3}', "not a list"),
        ('{"format": 1, "faults": [{"x": "1", "y": 0, "color": "r"}]}', "entry 1"),
    ],
)
def test_a_foreign_file_is_refused(tmp_path, text, message):
    (tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_bad_leds(tmp_path / "old.json")


def test_another_panels_report_is_refused():
    with pytest.raises(InputError, match="another panel"):
        check_same_panel("old.json", BEFORE, make_layout(rgb=True))


def test_only_a_tested_led_is_mended():
    layout = make_layout(16, 2, parts=["STP16DPS05", "STP16CPC26"])
    assert changes(BEFORE, make_map(layout, {2: INTERMITTENT, 7: FAULTY})).splitlines() == [
        "Since the earlier report: 1 new, 1 mended, 1 still bad.",
        "new       7,0: lane 0, chip 0, output 7",
        "mended    1,0: lane 0, chip 0, output 1",
        "untested  4,1: lane 0, chip 1, output 4",
    ]
    assert changes(BEFORE, make_map(layout, lanes={0: (BROKEN, 0)})).startswith("No LED was tested")
