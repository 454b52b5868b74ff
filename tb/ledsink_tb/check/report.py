"""What a check found, as data, as JSON and as text."""

from dataclasses import dataclass
from itertools import groupby
from textwrap import indent
from typing import Any

from ledsink.wording import count
from ledsink_tb.check.scans import Scan
from ledsink_tb.model import Violation

_MOST_SCAN_LINES = 40
_KEY_READINGS = {
    None: "",
    True: ", if the key's LE latches",
    False: ", if the key's LE does not latch",
}


@dataclass(frozen=True, kw_only=True)
class Report:
    """The result of checking a capture. It is sound if `violations` is empty."""

    #: The signal that was taken for each pin.
    pins: dict[str, str]
    start_ps: int
    end_ps: int
    edges: int
    violations: list[Violation]
    warnings: list[Violation]
    margins_ns: dict[str, float]
    #: The reading under which the scans were decoded.
    readback: str
    scans: list[Scan]
    notes: list[str]
    #: The ends of the first entry key and of the exit key after it, as far as they came.
    handshake_ps: tuple[int, ...]
    #: The light that healthy LEDs would have given, as [row][lane][position].
    light_ps: list[list[list[int]]]
    #: The chips in a lane, by which the faults are located: as given, or else as SDO shows.
    chips: int = 0
    #: The number of edges after which SDO repeats SDI, if that is not the given chain's length.
    sdo_bits: int | None = None

    def as_json(self) -> dict[str, Any]:
        """The form that `ledsink check --json` prints."""
        return {
            "violations": [_finding_json(finding) for finding in self.violations],
            "warnings": [_finding_json(finding) for finding in self.warnings],
            "margins_ns": self.margins_ns,
            "readback": self.readback,
            "scans": [
                {
                    "time_ns": scan.time_ps / 1000,
                    "row": scan.row,
                    "tested": scan.tested,
                    "faults": [fault._asdict() for fault in scan.faults],
                    "key_latches": scan.key_latches,
                }
                for scan in self.scans
            ],
            "chips": self.chips,
            "sdo_bits": self.sdo_bits,
            "pins": self.pins,
            "notes": self.notes,
        }

    def as_text(self) -> str:
        """The form that `ledsink check` prints."""
        lines = [
            "Pins: " + ", ".join(f"{pin}={name}" for pin, name in self.pins.items()),
            f"{count(self.edges, 'CLK edge')} in {format_time(self.end_ps - self.start_ps)}",
        ]
        for title, findings in (("Violations", self.violations), ("Warnings", self.warnings)):
            if findings:
                lines += ["", f"{title}:", *(indent(finding_text(f), "  ") for f in findings)]
        if self.margins_ns:
            lines += ["", "Smallest margins:"]
            lines += [f"  {rule:<12}{ns:>12,.1f} ns" for rule, ns in self.margins_ns.items()]
        if self.scans:
            lines += ["", f"Scans, with {self.readback} read-back:"]
            lines += map(self._scan_line, self.scans[:_MOST_SCAN_LINES])
            if rest := self.scans[_MOST_SCAN_LINES:]:
                faulty = sum(bool(scan.faults) for scan in rest)
                lines.append(f"  and {len(rest):,} more, {faulty:,} with faults: see --json")
        if self.notes:
            lines += ["", *self.notes]
        broken = count(len(self.violations), "rule")
        return "\n".join([*lines, "", f"{broken} broken, {count(len(self.warnings), 'warning')}."])

    def _scan_line(self, scan: Scan) -> str:
        row = f", row {scan.row}" if "row" in self.pins else ""
        several_lanes = len(self.light_ps[0]) > 1
        chips = [
            f"{f'lane {lane} ' * several_lanes}chip {chip} "
            + " ".join(f"OUT{fault.output}" for fault in faults)
            for (lane, chip), faults in groupby(scan.faults, lambda f: (f.lane, f.chip))
        ]
        found = f"{count(len(scan.faults), 'fault')} in {scan.tested} tested"
        reading = _KEY_READINGS[scan.key_latches]
        return f"  at {format_time(scan.time_ps)}{row}{reading}: " + "; ".join([found, *chips])


def format_time(time_ps: int) -> str:
    """A time in nanoseconds, as `--at` takes it."""
    return f"{time_ps / 1000:,.3f}".rstrip("0").rstrip(".") + " ns"


def finding_text(finding: Violation) -> str:
    """A line for the finding, and another for its cause if it has one."""
    repeats = f" ({finding.count:,} times)" if finding.count > 1 else ""
    cause = f"\n  Likely cause: {finding.cause}" if finding.cause else ""
    return f"{finding.rule} at {format_time(finding.time_ps)}: {finding.message}{repeats}{cause}"


def _finding_json(finding: Violation) -> dict[str, Any]:
    return {
        "rule": finding.rule,
        "time_ns": finding.time_ps / 1000,
        "message": finding.message,
        "measured_ns": finding.measured_ns,
        "needed_ns": finding.needed_ns,
        "count": finding.count,
        **({"cause": finding.cause} if finding.cause else {}),
    }
