import csv
import json

import numpy as np
import pytest
from PIL import Image

from ledsink_host.reports import fault_files
from ledsink_host.reports.fault_files import summary, write_report
from ledsink_host.reports.fault_picture import draw_faults
from support.faultmaps import BROKEN, FAULTY, INTERMITTENT, SUSPECT, make_layout, make_map

NAMES = ["faults.csv", "faults.json", "faults.png"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def csv_rows(folder):
    return list(csv.reader((folder / "faults.csv").read_text().splitlines()))


def test_the_three_files_agree(tmp_path):
    layout = make_layout(17, 1, parts=["STP16DPS05", "STP16CPC26"])
    write_report(make_map(layout, {2: INTERMITTENT, 9: FAULTY}), tmp_path / "new")
    assert sorted(contents(tmp_path / "new")) == NAMES
    assert [row[:8] for row in csv_rows(tmp_path / "new")] == [
        ["status", "x", "y", "color", "lane", "row", "chip", "output"],
        ["faulty", "9", "0", "mono", "0", "0", "0", "9"],
        ["intermittent", "2", "0", "mono", "0", "0", "0", "2"],
        ["untested", "16", "0", "mono", "0", "0", "1", "0"],
    ]
    saved = json.loads((tmp_path / "new/faults.json").read_text())
    assert [saved[key][0]["x"] for key in ("faults", "intermittent", "untested")] == [9, 2, 16]
    with Image.open(tmp_path / "new/faults.png") as picture:
        assert picture.format == "PNG"


def test_a_chain_error_shows_in_the_csv_and_the_table(tmp_path):
    found = make_map(make_layout(), lanes={0: (BROKEN, 112)})
    write_report(found, tmp_path)
    assert csv_rows(tmp_path)[1][0] == "chain-error"
    assert summary(found).startswith("chain-error")
    assert "112 bits found, 128 expected" in summary(found)
    assert "last good scan" in summary(found)


def test_a_failure_leaves_the_old_set(tmp_path, monkeypatch):
    write_report(make_map(make_layout()), tmp_path)
    newer = make_map(make_layout(), {1: FAULTY})
    (tmp_path / "faults.json").unlink()
    (tmp_path / "faults.json").mkdir()
    before = contents(tmp_path)
    with pytest.raises(OSError, match=r"faults\.json"):
        write_report(newer, tmp_path)
    assert contents(tmp_path) == before

    (tmp_path / "faults.json").rmdir()
    monkeypatch.setattr(fault_files, "draw_faults", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_report(newer, tmp_path)
    assert contents(tmp_path) == before


def test_a_reader_of_the_old_file_is_not_disturbed(tmp_path):
    write_report(make_map(make_layout()), tmp_path)
    with (tmp_path / "faults.json").open() as reader:
        write_report(make_map(make_layout(), {1: FAULTY}), tmp_path)
        assert json.load(reader)["state"] == "ok"


def test_the_table_stays_short():
    text = summary(make_map(make_layout(64, 32), dict.fromkeys(range(2000), FAULTY)))
    assert len(text.splitlines()) < 50
    assert "2,000 faulty" in text
    assert "1,980 more" in text


def test_marks_differ_without_colour():
    layout = make_layout(1, 1)
    maps = [make_map(layout, {0: entry}) for entry in (FAULTY, INTERMITTENT, SUSPECT)]
    maps += [make_map(layout), make_map(layout, has_map=False)]
    cells = []
    for found in maps:
        grey = np.array(draw_faults(found).convert("L"))
        # The panel is above the list, if there is one, and the margins.
        bottom = len(grey) - 65 - 22 * (found.state == "faults")
        cells.append(grey[bottom - 48 : bottom, 68:116] < 200)
    for n, cell in enumerate(cells):
        assert cell.any()
        assert all((cell != other).mean() > 0.08 for other in cells[:n])


@pytest.mark.parametrize("size", [(3000, 1), (1, 3000)])
def test_a_strip_is_folded(size):
    picture = draw_faults(make_map(make_layout(*size), {2999: FAULTY}))
    assert max(picture.size) < 4000
