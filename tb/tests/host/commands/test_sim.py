"""`ledsink sim`, for every part in both simulators, and the waveforms that it writes."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from PIL import Image

from ledsink.parts import PARTS
from ledsink_host.cli import main
from ledsink_tb import simulator
from ledsink_tb.benches.run_length import self_check_ps
from ledsink_tb.check import check_capture
from ledsink_tb.compilers import SIMULATORS, why_missing
from support.benches import ANY
from support.virtualboard import ledsink

#: Where the waveforms of a failed test are kept.
KEPT = Path(os.environ.get("LEDSINK_KEEP", "build/failed-waveforms"))


def sim(folder, part, *options, more=""):
    """Two lanes of two chips, showing a random picture."""
    width = 2 * PARTS[part].outputs
    (folder / "panel.toml").write_text(
        f'[driver]\npart = "{part}"\n[panel]\nwidth = {width}\nheight = 2\nlanes = 2\n'
        f"[display]\ndepth = 5\ngamma = 1\n[timing]\nmargin_ns = 0\n{more}"
    )
    Image.frombytes("L", (width, 2), random.Random(part).randbytes(2 * width)).save(
        folder / "a.png"
    )
    arguments = [str(folder / "panel.toml"), "--image", str(folder / "a.png"), *map(str, options)]
    return CliRunner().invoke(main, ["sim", *arguments], catch_exceptions=False)


def check_run(out, part, planted):
    outputs, detects = PARTS[part].outputs, PARTS[part].detects
    found = json.loads((out / "faults.json").read_text())
    assert (found["format"], found["state"]) == (1, "faults" if detects else "untested")
    assert found["faults"] == [
        {"x": x, "y": y, "color": "mono", "lane": y, "chip": x // outputs, "output": x % outputs}
        for y, x in sorted(planted) * detects
    ]
    checked = check_capture(out / "pins.vcd", [PARTS[part]] * 2)
    assert (checked.violations, checked.warnings) == ([], [])
    assert len(checked.scans) == 2 * detects
    assert Image.open(out / "faults.png").width > 0

    # The middle of each LED's cell is dark where that LED is open.
    display = Image.open(out / "display.png").convert("L")
    cell = display.height // 2
    assert display.getpixel((cell // 2, cell // 2)) < 40 < display.getextrema()[1]


@pytest.mark.waveforms
@pytest.mark.verilator
@pytest.mark.parametrize(
    "part", [pytest.param(p, marks=[pytest.mark.slow] * (p != "STP08DP05")) for p in PARTS]
)
def test_every_part_in_both_simulators(tmp_path, part):
    noise, last = random.Random(part), 2 * PARTS[part].outputs - 1
    planted = {
        (0, 0): "open",
        (1, last): "short",
        (noise.randrange(2), noise.randrange(1, last)): "gnd",
    }
    options = [f"--fault={kind}@{x},{y}" for (y, x), kind in planted.items()]
    options += ["--readback", ["early", "late"][list(PARTS).index(part) % 2]]
    ran = [name for name in SIMULATORS if not why_missing(name)]
    try:
        for name in ran:
            result = sim(tmp_path, part, "--sim", name, "--out", tmp_path / name, *options)
            assert result.exit_code == 0, result.output
            check_run(tmp_path / name, part, planted)
        waveforms = {(tmp_path / name / "pins.vcd").read_text() for name in ran}
        assert len({by_instant(text) for text in waveforms}) == 1, "the simulators disagree"
    except AssertionError:
        shutil.copytree(tmp_path, KEPT / part, dirs_exist_ok=True)
        raise
    if "icarus" not in ran:
        pytest.skip(f"passed in Verilator alone; {why_missing('icarus')}")


def by_instant(vcd):
    """The changes of one instant may come in any order."""
    return tuple(tuple(sorted(instant.splitlines())) for instant in vcd.split("\n#"))


@pytest.mark.parametrize(("broken", "found_bits"), [("sdo-high", 0), ("sdo-low", None)])
def test_a_broken_chain_is_a_chain_error(tmp_path, broken, found_bits):
    options = ["--sim", ANY, "--out", tmp_path, "--fault", "open@3,0", "--break", broken]
    result = sim(tmp_path, "STP08DP05", *options)
    found = json.loads((tmp_path / "faults.json").read_text())
    assert (result.exit_code, found["state"], found["faults"]) == (0, "chain-error", [])
    assert [lane["found_bits"] for lane in found["broken_lanes"]] == [found_bits] * 2


@pytest.mark.slow
def test_a_difference_from_the_model_is_exit_1(tmp_path):
    options = ["--sim", ANY, "--out", tmp_path, "--fault", "open@3,0", "--readback", "early"]
    result = sim(tmp_path, "STP08DP05", *options, more='[diagnosis]\nreadback = "late"')
    assert result.exit_code == 1 and "the fault at 3,0,mono is missed" in result.stdout


@pytest.mark.parametrize("fault", ["open", "burnt@1,1", "open@1", "open@16,0", "open@1,1,r"])
def test_a_bad_fault_is_named_before_anything_runs(tmp_path, fault):
    result = sim(tmp_path, "STP08DP05", "--out", tmp_path / "out", "--fault", fault)
    assert result.exit_code == 2 and f"--fault {fault}:" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_missing_simulator_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = sim(tmp_path, "STP08DP05", "--out", tmp_path, "--sim", "icarus")
    assert result.exit_code == 2 and "apt install iverilog" in result.stderr


@pytest.mark.parametrize("keys", ["brightness = 63", "trim_ns = 70"])
def test_sim_judges_dimmed_and_trimmed_light(tmp_path, keys):
    panel = tmp_path / "panel.toml"
    panel.write_text(
        '[driver]\npart = "STP08DP05"\n[panel]\nwidth = 8\nheight = 1\n'
        f"[diagnosis]\nsdo = false\n[display]\ndepth = 4\n{keys}"
    )
    result = CliRunner().invoke(main, ["sim", str(panel), "--out", str(tmp_path), "--sim", ANY])
    assert result.exit_code == 0, result.output


@pytest.mark.slow
@pytest.mark.parametrize("link", ["", 'kind = "spi"', 'kind = "none"'])
def test_the_runs_length_is_known_beforehand(tmp_path, monkeypatch, link):
    """The simulated time is the same on any computer, and so is the estimate of it."""
    plans, real_run = [], simulator.run

    def run(*arguments, **options):
        plans.append(arguments[3])
        return real_run(*arguments, **options)

    monkeypatch.setattr(simulator, "run", run)
    result = sim(tmp_path, "STP08DP05", "--out", tmp_path, "--sim", ANY, more=f"[link]\n{link}")
    end_ps = check_capture(tmp_path / "pins.vcd", [PARTS["STP08DP05"]] * 2).end_ps
    assert self_check_ps(plans[0], measured_frames=4) == pytest.approx(end_ps, rel=0.15)
    assert "compiling the design" in result.stderr and "measuring the light" in result.stderr
    assert "\r" not in result.stderr and " s] " not in result.stdout


@pytest.mark.slow
@pytest.mark.icarus
def test_a_design_with_the_flash_keeps_that_chips_rules_too(tmp_path):
    (panel := tmp_path / "panel.toml").write_text(
        '[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 8\nheight = 2\n[display]\ndepth = 3\n'
        '[flash]\nshow = true\nlog = true\n[link]\nkind = "none"\n'
    )
    said = ledsink("sim", panel, "--sim", "icarus", "--out", tmp_path, "--fault", "open@1,1")
    assert "The gateware and the model agree" in said
