"""Every command that plans prints the circuit's warnings, and `plan` gives its temperature."""

import json
import subprocess
import sys
from itertools import takewhile

import pytest
from click.testing import CliRunner

from ledsink.errors import ToolError
from ledsink_boards import flow
from ledsink_host.cli import main
from support.paths import ROOT

SUPPLY_HIGH = "part='STP16DP05' vdd=5 current_ma=20 led_supply_v=5 led_forward_v=2.0"
ITS_WARNINGS = ["need 3.5 V for a high level", "SDO returns at 5 V", "will read as shorted"]


def panel_file(folder, driver, panel="width=16", display=""):
    words = f"[driver] {driver} [panel] height=1 {panel} [display] {display}".split()
    (folder / "panel.toml").write_text("\n".join(words))
    return folder / "panel.toml"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def facts(path):
    return json.loads(run("plan", path, "--json").stdout)


def warnings_in(text):
    return [line[9:] for line in text.splitlines() if line.startswith("warning: ")]


@pytest.fixture
def supply_high(tmp_path):
    return panel_file(tmp_path, SUPPLY_HIGH, display="depth=2")


def assert_warns(text, path):
    """The three warnings about the circuit, in the words that `plan` uses."""
    expected = facts(path)["warnings"][:3]
    assert [words in warning for words, warning in zip(ITS_WARNINGS, expected, strict=True)] == [
        True
    ] * 3
    assert warnings_in(text)[:3] == expected


def test_plan_warns(supply_high):
    assert_warns(run("plan", supply_high).stdout, supply_high)


def test_verilog_warns(supply_high, tmp_path):
    result = run("verilog", supply_high, "--clock-mhz", 25, "--out", tmp_path)
    assert_warns(result.stderr, supply_high)
    assert warnings_in(result.stdout) == []


def test_build_warns_before_it_runs_a_tool(supply_high, tmp_path, monkeypatch):
    def no_tools(*_, **__):
        raise ToolError("no tools in this test")

    monkeypatch.setattr(flow, "build", no_tools)
    result = run("build", supply_high, "--board", "icebreaker", "--out", tmp_path, status=2)
    assert "no tools in this test" in result.stderr
    assert_warns(result.stderr, supply_high)


@pytest.mark.icarus
def test_sim_warns(supply_high, tmp_path):
    assert_warns(run("sim", supply_high, "--sim", "icarus", "--out", tmp_path).stderr, supply_high)


@pytest.mark.verilator
def test_virtual_warns_after_it_gives_its_port(supply_high):
    command = [sys.executable, "-m", "ledsink_host", "virtual", supply_high]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as board:
        try:
            port, *rest = takewhile(lambda line: not line.startswith("Ready"), board.stdout)
        finally:
            board.terminate()
    assert port.startswith("socket://")
    assert_warns("".join(rest), supply_high)


def test_an_overheated_chip(tmp_path):
    driver = "part='STP08DP05TTR' current_ma=80 led_supply_v=5 led_forward_v=3.0"
    path = panel_file(tmp_path, driver, "width=8")
    found = facts(path)
    # 1.26 W in the outputs and 3.3 V × 11.7 mA in the logic, at 140 °C/W.
    assert found["junction_c"] == pytest.approx(25 + (1.26 + 0.039) * 140, abs=2)
    (warning,) = found["warnings"]
    assert "will overheat" in warning and "switches its outputs off at 170 °C" in warning
    assert "the hottest junction is about 20" in run("plan", path).stdout


def test_a_hint_that_would_overheat_the_chips_says_so(tmp_path):
    driver = "part='STP16DP05' current_ma=50 led_supply_v=4.2 led_forward_v=2.2"
    before, hint = run("plan", panel_file(tmp_path, driver, "width=256")).stdout.split("hint:")
    assert "overheat" not in before and "will overheat" in hint


def test_the_temperature_follows_the_plans_lit_share(tmp_path):
    driver = "part='STP16DPS05' current_ma=50 led_supply_v=5 led_forward_v=3.0"
    found = facts(panel_file(tmp_path, driver, "width=128"))
    assert found["lit_share"] < 0.5
    watts = 16 * 0.050 * 2 * found["lit_share"] + 3.3 * (0.006 + 0.0135) / 2
    assert found["junction_c"] == pytest.approx(25 + watts * 55, abs=0.1)


@pytest.mark.parametrize(
    ("driver", "panel", "words"),
    [
        (
            "part='STAP16DPPS05' current_ma=40 led_supply_v=3.3 led_forward_v=3.2",
            "width=16",
            ["leaves 0.1 V on the output", "needs 0.724 V to regulate 40 mA"],
        ),
        (
            "part='STAP16DPPS05' current_ma=10 led_supply_v=2.2 led_forward_v=1.8",
            "width=16",
            ["cannot see a shorted LED", "sure only of opens in 16 LEDs"],
        ),
        ("part='STAP16DPPS05' vdd=3.0", "width=16", ["above the chips' highest input"]),
        ("part='STP16DPS05' current_ma=5", "width=16", ["R-EXT 3900 Ω", "15 % off at 5 mA"]),
        (
            "part='STP16DPS05' current_ma=20 led_supply_v=12 led_forward_v=[6.0,9.6,9.6]",
            "width=5 color='rgb'",
            ["in series with each of the red LEDs"],
        ),
    ],
)
def test_one_mistake_gets_one_warning(tmp_path, driver, panel, words):
    said = run("plan", panel_file(tmp_path, driver, panel, "lsb_ns=400")).stdout
    assert [each for each in words if each not in said] == []
    assert len(warnings_in(said)) == 1


@pytest.mark.parametrize(
    ("keys", "asked"),
    [
        ("", "set driver.current_ma, driver.led_supply_v and driver.led_forward_v to get the"),
        ("current_ma=20 led_supply_v=3.3", "set driver.led_forward_v to get the junction"),
        ("current_ma=20 led_supply_v=4.2 led_forward_v=3.0", None),
    ],
)
def test_a_sound_circuit_gets_no_warning_and_is_told_what_to_add(tmp_path, keys, asked):
    path = panel_file(tmp_path, f"part='STP16DPS05' {keys}", display="lsb_ns=400")
    found = facts(path)
    assert (found["warnings"], found["junction_c"] is None) == ([], asked is not None)
    assert (asked or "the hottest junction") in run("plan", path).stdout


def test_the_example_in_the_manual_is_true(tmp_path):
    page = (ROOT / "docs/circuit.md").read_text(encoding="utf-8")
    path = tmp_path / "panel.toml"
    path.write_text(page.split("```toml")[1].split("```")[0] + "[panel]\nwidth = 8\nheight = 1")
    (warning,) = facts(path)["warnings"]
    for words in "about 206 °C", "3.9", "15 Ω in series":
        assert words in page and words in warning
