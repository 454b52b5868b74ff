"""ledsink.h, compiled and run."""

import os
import subprocess

import pytest

from ledsink.export import c_header
from ledsink.panel import Panel
from ledsink.plan import make_plan
from ledsink.registers import REGISTERS
from ledsink.target import Target
from support.paths import ROOT

FIRMWARE = ROOT / "examples" / "soc" / "firmware.c"
MIXED = ["STP08DP05", "STP16CPC26", "STP08DP05"]


def run_c(folder, body, *, part=MIXED, sdo=True, language="c", standard="c99"):
    """The numbers that `body` passes to show(), for a panel of 5 × 2 RGB pixels."""
    panel = Panel.from_dict(
        {
            "driver": {"part": part},
            "panel": {"width": 5, "height": 2, "color": "rgb"},
            "diagnosis": {"sdo": sdo},
        }
    )
    (folder / "ledsink.h").write_text(c_header(make_plan(panel, Target.fixed(50e6))), "ascii")
    (folder / "firmware.c").write_bytes(FIRMWARE.read_bytes())
    (folder / "main.c").write_text(
        '#include <stdio.h>\n#include "firmware.c"\n#include "ledsink.h"\n'
        'void show(uint32_t n) { printf("%lu ", (unsigned long)n); }\n'
        "void report(uint32_t index, uint32_t state) { show(index); show(state); }\n"
        f"int main(void) {{ {body} return 0; }}\n"
    )
    flags = ["-x", language, f"-std={standard}", "-Wall", "-Wextra", "-Werror", "-pedantic"]
    subprocess.run([os.environ.get("CXX", "c++"), *flags, "main.c"], cwd=folder, check=True)
    return [int(word) for word in subprocess.check_output([folder / "a.out"]).split()]


@pytest.mark.parametrize(("language", "standard"), [("c", "c99"), ("c++", "c++11")])
def test_every_register_field_and_size_has_its_value(tmp_path, language, standard):
    expected = {"WIDTH": 5, "HEIGHT": 2, "CHANNELS": 3, "LEDS": 30, "BITS_PER_LANE": 32}
    expected |= {"CLOCK_HZ": 50_000_000, "ID_VALUE": 0x4C53, "STATE_CHAIN_ERROR": 3}
    for register in REGISTERS:
        expected |= {
            register.name: register.address,
            f"{register.name}_OFFSET": 4 * register.address,
        }
        for field in register.fields:
            name = f"{register.name}_{field.name.upper()}"
            expected |= {f"{name}_MASK": field.mask, f"{name}_SHIFT": field.shift}
    body = "".join(f"show(LEDSINK_{name});" for name in expected)
    assert run_c(tmp_path, body, language=language, standard=standard) == list(expected.values())


@pytest.mark.parametrize(
    ("part", "sdo", "testable"),
    [
        (MIXED, True, [*range(8), *range(24, 30)]),
        (MIXED, False, []),
        ("STP16DPS05", True, list(range(30))),
        ("STP16CPC26", True, []),
    ],
)
def test_untested_leds_are_known(tmp_path, part, sdo, testable):
    body = "for (uint32_t n = 0; n < 40; n++) if (ledsink_led_testable(n)) show(n);"
    body += "show(LEDSINK_TESTABLE_LEDS);"
    assert run_c(tmp_path, body, part=part, sdo=sdo) == [*testable, len(testable)]


def test_the_example_firmware_reads_a_map(tmp_path):
    body = (
        "static uint32_t base[0x2004]; base[1] = 0x12; base[0x2000] = 0x8001; base[0x2003] = 0xC00;"
        "show(scan(base, report)); show(base[2]); show(ledsink_led_index(4, 1, 2));"
    )
    assert run_c(tmp_path, body) == [0, 1, 7, 2, 29, 3, 2, 1, 29]
