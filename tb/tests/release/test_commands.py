"""The released commands, their arguments and their exit statuses. Only ever added to."""

from typing import NamedTuple

import click
import pytest

from release.harness import BOARD, FROZEN, ledsink, main_command


class Takes(NamedTuple):
    """`accepts` are values that must stay valid: every choice, or the ends of a range."""

    default: object = None
    accepts: tuple = ()
    required: bool = False
    multiple: bool = False
    flag: bool = False


VALUE, NEEDED, MANY = Takes(), Takes(required=True), Takes(multiple=True)
FLAG = Takes(False, flag=True)
BAUD, BRIGHTNESS = Takes(accepts=(300, 100_000_000)), Takes(accepts=(0, 255))
PORT = {"--port": NEEDED, "--baud": BAUD}
SCENE = {
    "--fault": MANY,
    "--readback": Takes("late", ("early", "late", "EARLY")),
    "--break": Takes(None, ("sdo-low", "sdo-high", "SDO-LOW")),
}
#: A number is a positional argument.
COMMANDS = {
    "build": {
        0: NEEDED,
        "--board": NEEDED,
        "--out": NEEDED,
        "--pins": VALUE,
        "--image": VALUE,
        "--program": FLAG,
    },
    "check": {
        0: NEEDED,
        "--part": Takes(required=True, multiple=True),
        "--chips": Takes(accepts=(1, 4096)),
        "--vdd": Takes(3.3, (3.0, 5.5)),
        "--readback": Takes(None, ("early", "late", "EARLY")),
        "--map": MANY,
        "--sample-rate": Takes(accepts=("24MHz",)),
        "--blank-ns": Takes(0, (0, 1_000_000_000)),
        "--json": FLAG,
        "--light": VALUE,
        "--diagram": VALUE,
        "--at": Takes(accepts=("handshake", "oe-width", 100)),
    },
    "plan": {0: NEEDED, "--board": Takes("icebreaker"), "--json": FLAG},
    "scan": {**PORT, "--out": VALUE, "--compare": VALUE, "--clear": FLAG},
    "serve": {
        "--port": Takes(required=True, multiple=True),
        "--offset": Takes(accepts=(128, "64,0"), multiple=True),
        "--width": Takes(accepts=(1, 1_048_576)),
        "--baud": BAUD,
        "--brightness": BRIGHTNESS,
        "--format": Takes("rgb24", ("rgb24", "gray", "GRAY")),
        "--listen": Takes("127.0.0.1:4048"),
        "--metrics": Takes("127.0.0.1:14048"),
        "--scan-every": Takes(60, (0, 0.5, 86_400)),
    },
    "show": {
        0: Takes(accepts=("-",)),
        **PORT,
        "--brightness": BRIGHTNESS,
        "--pattern": Takes(None, ("ramp", "bars", "walk", "RAMP")),
        "--dwell": Takes(0.5, (0, 0.5, 86_400)),
        "--loop": FLAG,
        "--format": Takes(None, ("rgb24", "gray", "GRAY")),
    },
    "sim": {
        0: NEEDED,
        "--out": NEEDED,
        "--image": VALUE,
        "--sim": Takes("verilator", ("verilator", "icarus", "Icarus")),
        **SCENE,
    },
    "status": PORT,
    "verilog": {
        0: NEEDED,
        "--clock-mhz": Takes(accepts=(1, 12.5, 500), required=True),
        "--out": NEEDED,
        "--spram": FLAG,
    },
    "virtual": {0: NEEDED, **SCENE, "--out": VALUE, "--listen": Takes(0, (0, 65_535))},
}
COLORS = {
    "--background": Takes("black", ("white", "ff8000")),
    "--invert": FLAG,
    "--mono": Takes("luma", ("luma", "brightest")),
}
ADDED_IN_0_2 = {
    "build": COLORS,
    "check": {
        "--time-unit": Takes(accepts=("us", "10ns", "samples")),
        "--threshold": Takes(accepts=(1.65,)),
        "--junit": VALUE,
    },
    "show": COLORS | {"--pattern": Takes(accepts=("trim",))},
    "sim": COLORS,
}
TEXT = {
    "--text": VALUE,
    "--scroll": FLAG,
    "--speed": Takes(accepts=(1, 12.5)),
    "--font": VALUE,
    "--color": Takes(accepts=("red", "ff8000")),
    "--align": Takes(accepts=("left", "center", "right")),
}
ADDED_IN_0_4 = {
    "log": {**PORT, "--json": FLAG},
    "serve": {"--start-channel": Takes(accepts=(1, 2**32), multiple=True)},
    "show": TEXT | {"--live": FLAG, "--fps": Takes(accepts=(25, 29.97)), "--clock": VALUE},
    "store": {0: VALUE, "--port": VALUE, "--baud": BAUD, **TEXT, **COLORS}
    | {"--loop": Takes(flag=True), "--remove": FLAG}
    | {"--out": VALUE, "--panel": VALUE, "--board": VALUE},
    "verilog": {"--name": Takes("ledsink", ("sign",))},
    "virtual": {"--flash": VALUE},
}
HTTP = {"--http": Takes(accepts=(0, 8080, "0.0.0.0:8080", "[::1]:8080"))}
ADDED_IN_0_5 = {"serve": HTTP, "virtual": HTTP | {"--wired-as": VALUE}}
CHECK = ["check", FROZEN / "capture.vcd", "--chips", 1, "--part"]


@pytest.mark.parametrize(
    ("name", "took"),
    [*COMMANDS.items(), *ADDED_IN_0_2.items(), *ADDED_IN_0_4.items(), *ADDED_IN_0_5.items()],
)
def test_a_command_takes_what_it_took(name, took):
    main = main_command()
    command = main.get_command(click.Context(main), name)
    assert command is not None
    context = click.Context(command)
    now = dict(enumerate(p for p in command.params if isinstance(p, click.Argument)))
    now |= {flag: p for p in command.params if isinstance(p, click.Option) for flag in p.opts}

    for key, was in took.items():
        assert key in now
        info = now[key].to_info_dict()
        assert info["required"] <= was.required, f"{key} has become required"
        assert (info["multiple"] or info["nargs"] == -1) >= was.multiple, key
        assert info["nargs"] in (1, -1), key
        assert bool(info.get("is_flag")) == was.flag, key
        if not was.required:
            assert (None if info["default"] == () else info["default"]) == was.default, key
        for value in was.accepts:
            now[key].type.convert(str(value), now[key], context)
    released = [now[key] for key in COMMANDS.get(name, took)]
    assert [p.name for p in command.params if p.required and p not in released] == []


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["-h"], ["plan", "-h"]])
def test_help_and_version(arguments):
    assert ledsink(*arguments)


@pytest.mark.parametrize("board", ["icebreaker", "icestick", "icesugar", "ice40_hx8k_b_evn"])
def test_the_boards_keep_their_names(board):
    ledsink("plan", FROZEN / "minimal.toml", "--board", board)


@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (0, [*CHECK, "STP16DP05-R7"]),
        (1, [*CHECK, "STP08DP05"]),
        (2, [*CHECK, "no-such-part"]),
    ],
)
def test_the_three_exit_statuses(today, status, arguments):
    today.run(*arguments, status=status)


def test_bad_input_and_no_board_are_status_2(tmp_path):
    ledsink("plan", tmp_path / "absent.toml", status=2)
    ledsink("plan", BOARD, "--no-such-option", status=2)
    ledsink("plan", BOARD, "--board", "no-such-board", status=2)
    ledsink("status", "--port", tmp_path / "absent", status=2)
