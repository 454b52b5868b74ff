import pytest

from ledsink.errors import InputError
from ledsink.panelfile import load_panel

FILE = '# Café\n[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 16\nheight = 8\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "sign.toml").write_bytes(text.encode(encoding))
        return load_panel(tmp_path / "sign.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_as_people_save_it_gives_the_same_panel(load, encoding):
    saved = FILE.replace("\n", "\r\n").replace(" = ", "\u00a0=\u00a0")
    assert load(saved, encoding) == load(FILE)
    assert load(FILE).layout.count == 128


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("color = rgb", "put text in quotes"),
        ("color = “rgb”", "straight quotes"),
        ("serpentine = True", "lower case"),
        ("gamma = 2,2", "decimal point"),
        ("gamma = .5", "put a 0"),
        ("lsb_ns = 200 ns", "without its unit"),
        ('table = "C:\\Users\\map.csv"', "with /"),
        ("; note", "comment with #"),
        ("width = 4", "once"),
        ("[panel]", "once"),
        ("lanes: 2", "key = value"),
        ("lanes = [1,", "key = value"),
        ("a." * 5000 + "a = 1", "key = value"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_of_syntax_gets_its_line_and_its_cure(load, line, words):
    with pytest.raises(InputError, match=rf"sign\.toml: line 7\b.*{words}"):
        load(FILE + line + "\n")


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000], ids=["deep", "long"])
def test_a_value_that_overwhelms_the_parser_is_refused(load, value):
    with pytest.raises(InputError, match=r"sign\.toml: "):
        load(f"{FILE}lanes = {value}")


def test_a_bad_value_names_the_file_and_the_key(load):
    with pytest.raises(InputError, match=r"sign\.toml: \[panel] lanes: 0 is not allowed"):
        load(FILE + "lanes = 0")


def test_an_oversized_file_is_refused(load):
    with pytest.raises(InputError, match="limit of 262,144 bytes"):
        load(FILE + "#" * 262_144)


def test_the_table_is_found_beside_the_panel_file(load, tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/a.csv").write_text("chip,output,x,y\n0,9,1,0\n")
    assert load(FILE + "[wiring]\ntable = 'maps\\a.csv'").layout.position[1] == 9
    with pytest.raises(InputError, match=r"sign\.toml: \[wiring] table: .*b\.csv: no such file"):
        load(FILE + "[wiring]\ntable = 'b.csv'")
