# amaranth: UnusedElaboratable=no
"""The released Python names, and the released examples run on today's code. Only ever added to."""

import inspect
import pkgutil
import re
import subprocess
import sys

import pytest

from ledsink.description import Description
from ledsink.export import Controller
from ledsink.panelfile import load_panel
from ledsink.parts import find_part
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_tb.check import check_capture
from ledsink_tb.model import RULES, Chain, Led, Measurement, Unknowns
from release.harness import BOARD, FROZEN, assert_holds
from release.recording import recorded_description

#: The released parameters. A default of ... may be anything.
CALLS = {
    "ledsink.description:Description.decode": "rom",
    "ledsink.export:Controller": "plan, *, vendor_cells=False",
    "ledsink.export:c_header": "plan",
    "ledsink.export:to_verilog": "plan, *, vendor_cells=False",
    "ledsink.panelfile:load_panel": "path",
    "ledsink.parts:find_part": "name",
    "ledsink.plan:make_plan": "panel, target, *, picture=None",
    "ledsink.protocol:frame": "body",
    "ledsink.protocol:parse_reply": "encoded",
    "ledsink.protocol:request": "opcode, tag, *, address=0, value=0, pixels=b''",
    "ledsink.registers:STATUS.field": "name",
    "ledsink.registers:STATUS.unpack": "word",
    "ledsink.registers:map_words": "leds",
    "ledsink.registers:unpack_map": "words, leds",
    "ledsink.target:Target.fixed": "clock_hz, *, sprams=0",
    "ledsink_host.client:Client.open": "port, *, baud=None",
    "ledsink_host.client:Client.close": "self",
    "ledsink_host.client:Client.fault_map": "self",
    "ledsink_host.client:Client.flush": "self",
    "ledsink_host.client:Client.scan": "self, *, clear=False",
    "ledsink_host.client:Client.set_brightness": "self, brightness",
    "ledsink_host.client:Client.show": "self, frame, *, wait=True",
    "ledsink_host.client:Client.status": "self",
    "ledsink_host.pictures:load_picture": "path, layout",
    "ledsink_tb.chain:ChainMonitor": "entity, name, chain, *, callback=...",
    "ledsink_tb.chain:now_ps": "",
    "ledsink_tb.check:check_capture": (
        "path, parts, *, vdd=3.3, readback=None, mapping=None, sample_rate_hz=None, blank_ns=0"
    ),
    "ledsink_tb.model:Chain": (
        "parts, *, lanes=1, rows=1, vdd=3.3, unknowns=..., seed=0, blank_ns=0, "
        "on_violation=None, on_pulse=None, on_key=None, on_measurement=None"
    ),
    "ledsink_tb.model:Chain.assume_running": "self",
    "ledsink_tb.model:Chain.cut": "self, lane, chip, level=0",
    "ledsink_tb.model:Chain.detecting": "self, lane, chip",
    "ledsink_tb.model:Chain.expect_reset": "self, time_ps",
    "ledsink_tb.model:Chain.force_mode": "self, lane, chip, detecting",
    "ledsink_tb.model:Chain.miss_exit_keys": "self, lane, chip, count=1",
    "ledsink_tb.model:Chain.set_led": "self, lane, position, state, row=0",
    "ledsink_tb.model:Chain.set_temperature": "self, lane, chip, celsius",
    "ledsink_tb.model:Chain.step": "self, time_ps, clk, le, oe_n, sdi, row=0",
    "ledsink_tb.model:Chain.take_light": "self, time_ps",
    "ledsink_tb.simulator:run": "simulator, sources, coroutine, *args, top='top'",
}
ADDED_IN_0_2 = {
    "ledsink_host.pictures:load_picture": (
        "path, layout, *, background='black', invert=False, mono='luma', on_warning=None"
    ),
    "ledsink_tb.check:check_capture": (
        "path, parts, *, time_unit=None, threshold_v=None, count_light=True"
    ),
}
NAMES = {
    "ledsink.parts": "PARTS Part",
    "ledsink.plan": "Plan",
    "ledsink_host.client": "BoardStatus LinkError",
    "ledsink_tb.check": "Fault Report Scan",
    "ledsink_tb.model": "Measurement Rule Violation",
    "ledsink_tb.model:Led": "HEALTHY OPEN SHORT GND ABSENT",
}
SEVERITIES = {
    "violation": "clk-high clk-low clk-period cascade sdi-setup sdi-hold le-width le-setup le-hold "
    "oe-width key-order key-race detect-wait detect-repeat",
    "warning": "latch-lit le-at-edge lone-edge detect-clock key-lit row-lit row-blank unknown-data "
    "wake",
}
#: Outputs, and whether it detects.
PARTS = {
    "STP08DP05": (8, True),
    "STP16DP05": (16, True),
    "STP16DP05-R7": (16, True),
    "STP16DPS05": (16, True),
    "STAP16DPPS05": (16, True),
    "STP16CPC26": (16, False),
}
ORDER_CODES = {
    "STP08DP05": "B1R MTR TTR XTTR",
    "STP16DP05": "B1R MTR TTR XTR XTTR PTR",
    "STP16DPS05": "MTR TTR XTTR PTR",
    "STAP16DPPS05": "XTTR",
    "STP16CPC26": "MTR TTR XTR PTR",
}


def assert_members(thing, **expected):
    assert {name: getattr(thing, name) for name in expected} == expected


@pytest.mark.parametrize(("name", "parameters"), [*CALLS.items(), *ADDED_IN_0_2.items()])
def test_every_released_call_still_binds(name, parameters):
    was = inspect.signature(eval(f"lambda {parameters}: None")).parameters.values()
    now = inspect.signature(pkgutil.resolve_name(name))
    today = list(now.parameters.values())
    for place, old in enumerate(was):
        if old.kind is old.KEYWORD_ONLY:
            now.bind_partial(**{old.name: None})
        else:
            assert today[place].kind == old.kind, old.name
            assert today[place].name == old.name or old.kind is old.VAR_POSITIONAL
        if old.default not in (old.empty, ...):
            assert now.parameters[old.name].default == old.default, old.name
    needed = [p for p in was if p.default is p.empty and p.kind is not p.VAR_POSITIONAL]
    now.bind(**{p.name: None for p in needed})


@pytest.mark.parametrize("home", NAMES)
def test_the_other_names_are_where_they_were(home):
    found = pkgutil.resolve_name(home)
    assert [name for name in NAMES[home].split() if not hasattr(found, name)] == []


def test_parts_and_order_codes():
    for name, (outputs, detects) in PARTS.items():
        assert_members(find_part(name.lower()), name=name, outputs=outputs, detects=detects)
    for name, suffixes in ORDER_CODES.items():
        assert {find_part(name + suffix).name for suffix in suffixes.split()} == {name}
    with pytest.raises(ValueError):
        find_part("no-such-part")


def test_the_rules_keep_their_names_and_severities():
    now = {name: rule.severity for name, rule in RULES.items()}
    assert_holds(now, {name: kind for kind, names in SEVERITIES.items() for name in names.split()})


def test_a_scan_and_a_measurement_unpack_to_four_members():
    [scan] = check_capture(FROZEN / "capture.vcd", [find_part("STP08DP05")]).scans
    assert scan == (16_000_000, 0, 8, [(0, 0, 0), (0, 0, 5)])
    assert tuple(Measurement(1, 2, [3], 4)) == (1, 2, [3], 4)


def test_the_unknowns_keep_their_defaults_and_readings():
    readings = {
        "readback": ("late", "early"),
        "key_latches": (True, False),
        "key_shifts": (True, False),
        "off_reads": (0, 1),
        "sdo_edge": ("falling", "rising"),
        "detect_ns": (1000, 2000),
        "wake_ns": (1053, 5000),
        "turn_on_lag_ns": (0, -20),
    }
    assert_members(Unknowns(), **{name: pair[0] for name, pair in readings.items()})
    others = {name: pair[1] for name, pair in readings.items()}
    assert_members(Unknowns(**others), **others)


def light_two_leds(chain):
    """The steps of the example in docs/waveforms.md."""
    chain.step(0, clk=0, le=0, oe_n=1, sdi=0)
    for n, bit in enumerate([0, 0, 0, 0, 0, 1, 0, 1]):
        chain.step(n * 100_000 + 10_000, clk=0, le=0, oe_n=1, sdi=bit)
        chain.step(n * 100_000 + 60_000, clk=1, le=0, oe_n=1, sdi=bit)
    chain.step(800_000, clk=0, le=1, oe_n=1, sdi=0)
    chain.step(850_000, clk=0, le=0, oe_n=0, sdi=0)
    chain.step(1_000_000, clk=0, le=0, oe_n=1, sdi=0)


def test_the_model_example_gives_its_printed_results():
    chain = Chain([find_part("STP08DP05")])
    light_two_leds(chain)
    assert str(chain.take_light(1_000_000)[0][0][:3]) == "[150000, 0, 150000]"
    assert chain.violations[0].message == "OE is low too briefly: 150 ns, needs 200 ns"


def test_the_members_of_a_chain():
    chain, breaches, pulses = Chain([find_part("STP08DP05")]), [], []
    assert_members(chain, supply_limit=None, on_key=None, on_measurement=None)
    chain.supply_limit = 8
    chain.on_violation = breaches.append
    chain.on_pulse = lambda *arguments: pulses.append(arguments)
    chain.on_key = chain.on_measurement = print
    chain.set_led(0, 2, Led.OPEN)
    light_two_leds(chain)

    assert chain.take_light(1_000_000) == [[[150_000, 0, 0, 0, 0, 0, 0, 0]]]
    assert pulses == [(850_000, 1_000_000, 0, [0b101])]
    for found in chain.violations, chain.tightest, breaches:
        [short] = [case for case in found if case.rule == "oe-width"]
        assert_members(short, time_ps=1_000_000, measured_ns=150, needed_ns=200, count=1)
    assert chain.margins["oe-width"] == -50
    assert_holds(chain.keys, {"entry": 0, "exit": 0})
    assert all(warning.rule in RULES for warning in chain.warnings)
    assert (chain.sdo, chain.detecting(0, 0)) == (0, False)
    chain.force_mode(0, 0, True)
    assert chain.detecting(0, 0)


def test_the_report_of_check_capture():
    report = check_capture(FROZEN / "capture.vcd", [find_part("STP08DP05")])
    assert [violation.rule for violation in report.violations] == ["oe-width"]
    assert isinstance(report.warnings, list)
    assert report.margins_ns["oe-width"] == pytest.approx(-75)
    [scan] = report.scans
    assert_members(scan, time_ps=16_000_000, row=0, tested=8)
    assert [(f.lane, f.chip, f.output) for f in scan.faults] == [(0, 0, 0), (0, 0, 5)]
    assert "oe-width" in report.as_text()


def test_a_panel_and_its_layout():
    panel = load_panel(str(BOARD))
    layout = panel.layout
    assert [part.name for part in panel.parts] == ["STP08DP05", "STP16CPC26"]
    assert_members(layout, width=2, height=2, count=12)
    assert layout.index(1, 1, "g") == layout.index(x=1, y=1, color="g") == 10
    assert layout.position[10] == 23
    assert_members(layout.led(index=10), x=1, y=1, color="g", lane=1, row=1, chip=1, output=15)


def test_a_released_description_decodes():
    found = Description.decode(recorded_description())
    assert_members(found, board="icebreaker", baud=3_000_000, depth=2, confirm=2, gap_bytes=43)
    assert_members(found, dimming=True, sdo=True, watch=True, interval_s=0)
    assert_members(found, refresh_hz=5507.172, scan_s=0.000599)  # As recorded, not as planned.
    assert list(found.layout.position) == [2, 1, 0, 5, 6, 7, 2, 1, 0, 4, 23, -1]


def test_the_members_of_the_controller():
    controller = Controller(make_plan(load_panel(BOARD), Target.fixed(50e6)))
    now = {
        ".".join(path): (member.flow.name, len(signal))
        for path, member, signal in controller.signature.flatten(controller)
    }
    inputs = {"s_axis.tdata": 24, "s_axis.tvalid": 1, "s_axis.tuser": 1, "s_axis.tlast": 1}
    inputs |= {"wb.adr": 15, "wb.dat_w": 32, "wb.sel": 4, "wb.cyc": 1, "wb.stb": 1, "wb.we": 1}
    inputs |= {"led.sdo": 2}
    outputs = {"s_axis.tready": 1, "wb.dat_r": 32, "wb.ack": 1, "irq": 1, "alarm": 1}
    outputs |= {"led.clk": 1, "led.le": 1, "led.oe_n": 1, "led.sdi": 2, "led.row": 1}
    assert_holds(now, {name: ("In", bits) for name, bits in inputs.items()})
    assert_holds(now, {name: ("Out", bits) for name, bits in outputs.items()})


def output_of(example):
    return subprocess.check_output([sys.executable, FROZEN / example], text=True).splitlines()


def test_the_soc_example():
    assert output_of("soc/soc.py") == ["faulty: 5,2 (chip 1, OUT5)", "rules broken at the pins: 0"]


@pytest.mark.verilator
def test_the_monitor_example():
    safe, fast = output_of("monitor/watch.py")
    assert safe == "50 ns: outputs [0, 2, 7] were lit; no rule was broken"
    assert re.fullmatch(r"40 ns: outputs \[0, 2, 7\] were lit; .*160.*200.*", fast)
