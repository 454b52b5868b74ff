import pytest

from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink.panel.layout import Site

TABLE = """\
lane,row,chip,output,x,y,color
0,0,0,3,0,0,r
1,1,2,15,0,0,g
0,1,0,4,,,
1,0,1,0,2,1,g
"""
LINES = TABLE.splitlines()
MONO = {"color": "mono", "lanes": 1, "scan": 1}


@pytest.fixture
def load(tmp_path):
    def load(text, *, encoding="utf-8", part="STP16DPS05", wiring=(), **panel):
        (tmp_path / "map.csv").write_bytes(text.encode(encoding))
        sections = {
            "driver": {"part": part},
            "panel": {"width": 3, "height": 2, "color": "gr", "lanes": 2, "scan": 2} | panel,
            "wiring": dict(wiring, table="map.csv"),
        }
        return Panel.from_dict(sections, folder=tmp_path).layout

    return load


def test_a_table_places_its_leds_and_leaves_gaps(load):
    layout = load(TABLE)
    assert layout.position.tolist() == [3, 47, *[-1] * 9, 16]
    assert layout.led(1) == Site(x=0, y=0, color="g", lane=1, row=1, chip=2, output=15)
    assert layout.led(11) == Site(x=2, y=1, color="g", lane=1, row=0, chip=1, output=0)
    assert len(layout.parts) == 3


def test_chips_come_from_the_table_unless_the_file_fixes_them(load):
    assert len(load(TABLE + "0,0,4,0,-,-\n").parts) == 5
    assert len(load(TABLE, chips=7).parts) == 7
    mixed = load(TABLE, part=["STP08DP05", "STP16CPC26", "STP16DP05"])
    assert mixed.position[mixed.present].tolist() == [3, 39, 8]


SAVED = {
    "semicolons": TABLE.replace(",", ";"),
    "tabs": TABLE.replace(",", "\t"),
    "spaces": TABLE.replace(",", " , "),
    "sep line": "sep=:\n" + TABLE.replace(",", ":"),
    "headings": TABLE.replace(LINES[0], "LANE,Scan Row,Chip #,Out,X (px),Y,Colour"),
    "title": '"Lamp, rev. 2; 5" rings",,,\n,,,\n\n' + TABLE,
    "title with headings": "x,y\nchip;output\n" + TABLE,
    "comments": "# chip,output,x,y\n\n" + TABLE + "# 0,0,0,0,1,1,r\n#END\n",
    "numpy header": "# " + TABLE,
    "blank rows": TABLE.replace("\n", "\n,,,,,,\n \n"),
    "quoted": "".join('"' + line.replace(",", '", "') + '" \n' for line in LINES),
    "columns reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in LINES),
    "spare columns": "".join(f'#{n},{line},"é,\n2"\n' for n, line in enumerate(LINES)).replace(
        ',"é,\n2"', ",note", 1
    ),
    "decimals": TABLE.replace(",3,", ",3.0,").replace(",15,", ",15.00,").replace(",2,1,", ",'2,1,"),
    "exponents": TABLE.replace(",15,", ",1.500000000000000000e+01,").replace(",3,", ",3E+00,"),
    "decimal commas": TABLE.replace(",", ";").replace(";3;", ";3,0;"),
    "words": TABLE.replace(",r\n", ",Red\n").replace(",15,", ",OUT15,").replace(",,,", ",NC,-,"),
    "header repeated": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "short line": TABLE.replace(",,,", ""),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_spreadsheets_save_it(load, form):
    assert load(SAVED[form].replace("\n", "\r\n"), encoding="utf-16") == load(TABLE)


def test_columns_with_one_choice_may_be_left_out_or_blank(load):
    expected = [-1, -1, -1, -1, 21, -1]
    assert load("chip,output,x,y\n1,5,1,1", **MONO).position.tolist() == expected
    assert load(LINES[0] + "\n,,1,5,1,1,", **MONO).position.tolist() == expected


def test_a_table_is_turned_like_any_panel(load):
    layout = load("chip,output,x,y\n0,7,0,0\n0,9,1,2", **MONO, wiring={"rotate": 90})
    assert layout.position.tolist() == [-1, -1, 7, 9, -1, -1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("0,0,0,3,1,1,r", "duplicate of line 4: both use lane 0, row 0, chip 0, output 3"),
        ("0,1,0,4,1,1,r", "duplicate of line 6"),
        ("0,0,0,9,2,1,g", "duplicate of line 7: both place the g LED at x 2, y 1"),
        ("2,0,0,9,1,1,r", r"lane 2 is out of range for \[panel] lanes; .* 0 to 1"),
        ("0,2,0,9,1,1,r", "row 2 is out of range"),
        ("0,0,2048,9,1,1,r", "chip 2048 is out of range .* 0 to 2047"),
        ("0,0,0,16,1,1,r", "output 16 is out of range for the STP16DPS05"),
        ("0,0,0,9,3,1,r", "x 3 is out of range"),
        ("0,0,0,9,1,-1,r", "y -1 is out of range"),
        ("0,0,0,9,1,,r", "y is empty"),
        (",0,0,9,1,1,r", "lane is empty"),
        ("0,0,0,9,1.5,1,r", 'x is "1.5"'),
        ("0,0,0,9,1.000,1,r", 'x is "1.000"'),
        ("#REF!,0,0,9,1,1,r", 'lane is "#REF!"'),
        ("0,0,0,9,1,1,b", 'color is "b".*use r or g'),
        ("0,0,0,9,1,1,", "color is empty"),
        ('0,0,0,9,1,1,r,"open\n0,0,0,10,1,1,g', "not CSV"),
    ],
)
def test_a_bad_entry_is_named_by_its_line(load, line, words):
    with pytest.raises(InputError, match=rf"map\.csv: line 8: {words}"):
        load(f"Title\n\n{TABLE}{line}\n")


def test_lines_are_counted_through_a_note_of_several_lines(load):
    with pytest.raises(InputError, match="line 4: duplicate of line 2"):
        load('chip,output,x,y,note\n0,0,0,0,"a\nb"\n0,0,1,0\n', **MONO)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("", {}, "no header"),
        ("\n".join(LINES[1:]), {}, "no header"),
        (LINES[0], {}, "lists no LED"),
        (TABLE.replace("lane", "chain"), {}, "line 1: .* no column lane; .* has 2 lanes"),
        (TABLE.replace("output", "pin"), {}, "line 1: .* no column output"),
        (TABLE.replace("color", "color,Colour"), {}, "two columns are named color"),
        (TABLE, {"chips": 2}, r"line 3: chip 2 is out of range for \[panel] chips"),
        (TABLE, {"part": "STP08DP05"}, "line 3: output 15 is out of range for the STP08DP05"),
    ],
)
def test_a_table_that_does_not_suit_the_panel_is_refused(load, text, keys, words):
    with pytest.raises(InputError, match=words):
        load(text, **keys)
