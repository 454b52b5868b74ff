"""The released JSON, files and metrics. Only ever added to."""

import csv
import http.client
import json
import re
from xml.etree import ElementTree

import pytest
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families

from release.harness import (
    BOARD,
    FROZEN,
    NULL,
    NUMBER,
    assert_holds,
    assert_shape,
    eventually,
    ledsink,
    lit,
    read_json,
    sites,
)
from release.recording import FAULTS, FRAME, PLANTED, recorded_board

PLAN = {
    **dict.fromkeys(["format", "lanes", "chips_per_lane", "scan", "leds", "testable_leds"], int),
    **dict.fromkeys(["depth", "spread", "brams", "sprams", "baud"], int),
    **dict.fromkeys(["clock_mhz", "clk_period_ns", "clk_high_ns", "clk_period_limit_ns"], NUMBER),
    **dict.fromkeys(["lsb_ns", "trim_ns", "frame_ns", "refresh_hz", "share_of_limit"], NUMBER),
    **dict.fromkeys(["lit_share", "scan_ns", "scan_light_ns", "peak_current_a"], NUMBER),
    "board": str,
    "parts": {"STP16DPS05": int},
    "pll": {"divr": int, "divf": int, "divq": int},
    "rext_ohms": {"STP16DPS05": NUMBER},
    "warnings": [str],
}
FINDING = {"rule": str, "time_ns": NUMBER, "message": str, "count": int}
FINDING |= {"measured_ns": (*NUMBER, NULL), "needed_ns": (*NUMBER, NULL)}
OUTPUT = {"lane": int, "chip": int, "output": int}
CHECK = {
    "violations": [FINDING],
    "warnings": [FINDING],
    "margins_ns": dict,
    "scans": [{"time_ns": NUMBER, "row": int, "tested": int, "faults": [OUTPUT]}],
    "readback": str,
    "pins": dict.fromkeys(["clk", "le", "oe", "sdi"], str),
    "notes": [str],
}
SITES = [{"x": int, "y": int, "color": str, **OUTPUT}]
FAULTS_JSON = {
    **dict.fromkeys(["format", "scans", "width", "height"], int),
    **dict.fromkeys(["faults", "intermittent", "suspects", "untested"], SITES),
    "state": str,
    "map": str,
    "broken_lanes": [{"lane": int, "found_bits": (int, NULL), "expected_bits": int, "cause": str}],
    "causes": [{"where": str, "leds": int, "cause": str}],
}
COLUMNS = ["status", "x", "y", "color", "lane", "row", "chip", "output", "note"]
#: The labels of each metric.
METRICS = {
    **dict.fromkeys(["ddp_packets_total", "ddp_ignored_packets_total", "ddp_frames_total"], ""),
    **dict.fromkeys(["board_up", "connections_total", "scans_total", "recoveries_total"], "port"),
    **dict.fromkeys(["frames_sent_total", "frames_skipped_total", "frames_dropped_total"], "port"),
    "link_errors_total": "port",
    "state": "port state",
    "leds": "port status",
    "bad_led": "port status x y color lane row chip output",
    "lane_broken": "port lane",
    "lane_errors_total": "port lane",
}


def assert_png(path):
    with Image.open(path) as image:
        assert image.format == "PNG"


def fault_files(folder):
    """faults.json, and the released columns of faults.csv without the note."""
    assert_png(folder / "faults.png")
    report = read_json(folder / "faults.json")
    assert_shape(report, FAULTS_JSON)
    assert_holds(report, {"format": 1, "width": 2, "height": 2})
    header, *rows = csv.reader((folder / "faults.csv").read_text(encoding="utf-8").splitlines())
    assert header[:9] == COLUMNS
    return report, {",".join(row[:8]) for row in rows}


def assert_the_planted_faults(folder):
    report, rows = fault_files(folder)
    assert_holds(report, {"state": "faults", "map": "current", "broken_lanes": []})
    assert_holds(report, {"intermittent": [], "suspects": []})
    assert sites(report["faults"]) == FAULTS
    assert sites(report["untested"]) == [(1, 1, "g", 1, 1, 15)]
    assert 4 in [cause["leds"] for cause in report["causes"]]
    assert rows >= {"faulty,1,0,b,1,0,0,7", "faulty,1,1,r,1,1,0,4", "untested,1,1,g,1,1,1,15"}


def test_the_json_of_plan():
    plan = json.loads(ledsink("plan", FROZEN / "many-keys.toml", "--json"))
    assert_shape(plan, PLAN)
    assert_holds(plan, {"format": 1, "board": "icebreaker", "baud": 3_000_000})
    plan = json.loads(ledsink("plan", BOARD, "--json", "--board", "icesugar"))
    assert_holds(plan, {"board": "icesugar", "baud": 115_200, "leds": 11, "testable_leds": 10})
    assert_holds(plan, {"rext_ohms": {}, "peak_current_a": None})


def test_the_json_and_pictures_of_check(tmp_path):
    pictures = ["--light", tmp_path / "light.png", "--diagram", tmp_path / "diagram.png"]
    command = ["check", FROZEN / "capture.vcd", "--part", "STP08DP05", "--chips", 1, "--json"]
    report = json.loads(ledsink(*command, *pictures, "--at", "handshake", status=1))
    assert_shape(report, CHECK)
    [violation], [scan] = report["violations"], report["scans"]
    assert_holds(violation, {"rule": "oe-width", "measured_ns": 125, "needed_ns": 200, "count": 1})
    assert_holds(scan, {"time_ns": 16_000, "row": 0, "tested": 8})
    assert [fault["output"] for fault in scan["faults"]] == [0, 5]
    assert report["readback"] == "late"
    assert report["margins_ns"]["oe-width"] == pytest.approx(-75)
    assert_holds(report["pins"], {"oe": "libsigrok.OE", "sdo": "libsigrok.MISO"})
    assert_png(tmp_path / "light.png")
    assert_png(tmp_path / "diagram.png")


def test_what_0_2_added_to_check(tmp_path):
    command = ["check", FROZEN / "capture.vcd", "--part", "STP08DP05", "--chips", 1, "--json"]
    report = json.loads(ledsink(*command, "--junit", tmp_path / "junit.xml", status=1))
    assert_holds(report, {"chips": 1, "sdo_bits": None})
    assert_shape(report, {"scans": [{"key_latches": (bool, NULL)}]})
    failed = ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase[failure]")
    assert [case.get("name") for case in failed] == ["oe-width"]


def test_an_undefined_level_is_a_warning_and_status_0(tmp_path):
    wires = "".join(f"$var wire 1 {code} D{n} $end\n" for n, code in enumerate("abcd"))
    (tmp_path / "x.vcd").write_text(
        f"$timescale 1 ns $end\n$scope module top $end\n{wires}$upscope $end\n"
        "$enddefinitions $end\n#0\n0a\n0b\n1c\n0d\n#100\n1a\n#200\n0a\n#300\nxd\n#400\n0d\n#500\n"
    )
    options = ["--part", "STP16CPC26,STP16DPS05", "--map", "clk=D0,le=D1,oe=D2,sdi=D3", "--json"]
    report = json.loads(ledsink("check", tmp_path / "x.vcd", *options))
    assert_shape(report, CHECK)
    [warning] = [w for w in report["warnings"] if w["rule"] == "undefined-level"]
    assert_holds(warning, {"measured_ns": None, "needed_ns": None})


def test_the_files_of_scan(tmp_path):
    with recorded_board() as (_, port):
        ledsink("scan", "--port", port, "--out", tmp_path, status=1)
    assert_the_planted_faults(tmp_path)


def test_scan_compares_with_a_released_report(tmp_path):
    old = read_json(FROZEN / "faults.json")

    def said(report, status=1):
        (tmp_path / "old.json").write_bytes(report)
        with recorded_board() as (_, port):
            return ledsink(
                "scan", "--port", port, "--compare", tmp_path / "old.json", status=status
            )

    def edited(**keys):
        return json.dumps(old | keys).encode()

    # Whatever the wording, it must follow the LEDs that the file lists.
    as_released = said((FROZEN / "faults.json").read_bytes())
    assert said(edited()) == as_released
    assert said(edited(faults=old["faults"][1:])) != as_released
    said(edited(faults=[old["faults"][0] | {"x": 9}]), status=2)


def test_the_metrics_of_serve(today):
    def scrape():
        connection = http.client.HTTPConnection("127.0.0.1", number, timeout=60)
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
        connection.close()
        return [(sample, family.type) for family in families for sample in family.samples]

    def by(label, name):
        return {s.labels[label]: s.value for s, _ in scrape() if s.name == f"ledsink_{name}"}

    options = ["--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0", "--scan-every", 0.1]
    with recorded_board() as (_, port), today.running("serve", "--port", port, *options) as lines:
        urls = (re.search(r"http://127\.0\.0\.1:(\d+)", line) for line in lines)
        number = int(next(filter(None, urls))[1])
        eventually(lambda: by("status", "leds").get("faulty"), 4)
        assert_holds(by("status", "leds"), {"intermittent": 0, "suspect": 0, "untested": 1})
        assert_holds(by("state", "state"), {"ok": 0, "faults": 1, "untested": 0, "chain-error": 0})
        assert by("port", "board_up") == {port: 1}
        assert by("output", "bad_led") == {"4": 1, "5": 1, "6": 1, "7": 1}
        now = {sample.name: (set(sample.labels), kind) for sample, kind in scrape()}
    for name, labels in METRICS.items():
        assert now[f"ledsink_{name}"][0] >= set(labels.split()), name
        assert now[f"ledsink_{name}"][1] == ("counter" if name.endswith("_total") else "gauge")


@pytest.mark.verilator
def test_the_files_of_sim(tmp_path):
    Image.frombytes("RGB", (2, 2), FRAME).save(tmp_path / "picture.png")
    ledsink("sim", BOARD, "--image", tmp_path / "picture.png", *PLANTED, "--out", tmp_path)
    assert_the_planted_faults(tmp_path)
    assert lit(tmp_path / "display.png") == bytes([255, 0, 0, 0, 0, 0, 0, 0, 255, 0, 255, 0])
    wires = re.findall(r"\$var \w+ (\d+) \S+ (\w+)", (tmp_path / "pins.vcd").read_text())
    widths = {name: int(bits) for bits, name in wires}
    assert_holds(widths, {"clk": 1, "le": 1, "oe_n": 1, "sdi": 2, "sdo": 2, "row": 1})


@pytest.mark.verilator
def test_the_files_of_a_broken_chain(tmp_path):
    ledsink("sim", BOARD, "--break", "sdo-low", "--out", tmp_path)
    report, rows = fault_files(tmp_path)
    assert_holds(report, {"state": "chain-error", "map": "none", "faults": []})
    assert_holds(report["broken_lanes"][0], {"lane": 0, "found_bits": None, "expected_bits": 24})
    assert "chain-error,,,,0,,," in rows


@pytest.mark.bitstream
def test_the_files_of_build(tmp_path):
    (tmp_path / "panel.toml").write_text(
        '[driver]\npart = "STP08DP05"\n[panel]\nwidth = 1\nheight = 1\n'
        "[display]\ndepth = 1\ndimming = false\n[diagnosis]\nsdo = false\n"
    )
    ledsink("build", tmp_path / "panel.toml", "--board", "icebreaker", "--out", tmp_path)
    for name in "top.bin", "yosys.log", "nextpnr.log":
        assert (tmp_path / name).stat().st_size
    assert_shape(
        read_json(tmp_path / "report.json"),
        {"logic_cells": int, "brams": int, "sprams": int, "clock_mhz": NUMBER, "fmax_mhz": NUMBER},
    )
