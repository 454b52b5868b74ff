"""A program that prints an FST file as VCD: `fst_dump.py FILE [CODE ...]`.

It prints the whole header, and then the changes of the signals with the given codes.
"""

import sys
from typing import Any

import pywellen  # type: ignore[import-untyped, unused-ignore]

_BATCH_LINES = 1000
_UNITS = {0: "s", -3: "ms", -6: "us", -9: "ns", -12: "ps", -15: "fs"}


def dump(path: str, codes: list[str]) -> None:
    """Print the header and the chosen changes."""
    wave = pywellen.Waveform(path, stream_only=True)
    if wave.timescale:
        print(
            f"$timescale {wave.timescale.factor} {_UNITS[wave.timescale.unit.to_exponent()]} $end"
        )
    wanted = {}
    for var in wave.all_vars():
        if var.is_bit_vector and var.bitwidth:
            code, scope = str(var.signal_id), var.full_name.removesuffix(var.name).rstrip(".")
            print(f"$scope module {scope} $end")
            print(f"$var {var.var_type.lower()} {var.bitwidth} {code} {var.name} $end")
            print("$upscope $end")
            if code in codes:
                wanted[code] = var
    print("$enddefinitions $end")
    scalars = {code for code, var in wanted.items() if var.bitwidth == 1}
    lines: list[str] = []
    now = None

    def on_change(time: int, signal: Any, value: int | str) -> None:
        nonlocal now
        if time != now:
            now = time
            if len(lines) > _BATCH_LINES:
                print("\n".join(lines))
                lines.clear()
            lines.append(f"#{time}")
        if (code := str(signal)) in scalars:
            lines.append(f"{value}{code}")
        else:
            lines.append(f"b{value if isinstance(value, str) else format(value, 'b')} {code}")

    if wanted:
        wave.stream_changes(on_change, list(wanted.values()))
        print("\n".join(lines))


if __name__ == "__main__":
    dump(sys.argv[1], sys.argv[2:])
