"""Checks one capture, from the file to the report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from ledsink.errors import InputError
from ledsink.parts import Part
from ledsink_tb.check.readers.capture import ReadOptions
from ledsink_tb.check.readers.formats import open_capture
from ledsink_tb.check.readers.sampling import grade
from ledsink_tb.check.replay import Replay
from ledsink_tb.check.report import Report
from ledsink_tb.check.scans import ScanDecoder
from ledsink_tb.check.signal_map import find_pins
from ledsink_tb.model import Chain, Unknowns


def check_capture(
    path: str | os.PathLike[str],
    parts: Sequence[Part],
    *,
    vdd: float = 3.3,
    readback: str | None = None,
    mapping: Mapping[str, str] | None = None,
    sample_rate_hz: float | None = None,
    blank_ns: float = 0,
    time_unit: str | None = None,
    threshold_v: float | None = None,
) -> Report:
    """Run a VCD, FST or CSV capture through the model of `parts`, nearest the controller first.

    `mapping` names the signal of any pin whose name is unusual, as in {"clk": "D0"}. Without
    `readback`, the capture's own evidence decides, or else "late". Raises InputError for a file or
    an argument that cannot be used, and OSError if the file cannot be read.
    """
    options = ReadOptions(
        sample_rate_hz=sample_rate_hz, time_unit=time_unit, threshold_v=threshold_v, vdd=vdd
    )
    capture = open_capture(Path(path), options)
    pins = find_pins(capture.signals, mapping or {})
    lanes = pins.widths["sdi"]
    try:
        chain = Chain(
            parts,
            lanes=lanes,
            rows=1 << pins.widths["row"],
            vdd=vdd,
            unknowns=Unknowns(readback=readback or "late"),
            blank_ns=blank_ns,
        )
    except ValueError as problem:
        raise InputError(str(problem)) from None
    chain.assume_running()
    decoder = ScanDecoder(parts, lanes)
    replay = Replay(pins, chain, decoder)
    end_ps = pins.play(capture, replay.feed)
    replay.finish()
    if replay.start_ps is None:
        raise capture.error(
            "CLK, LE and OE never all have a level, so there is nothing to check; "
            "it may be truncated, or need --map"
        )

    violations, warnings = grade(chain.tightest, capture.sample_ps)
    if replay.undefined:
        warnings = sorted([*warnings, replay.undefined], key=lambda warning: warning.time_ps)
    evidence = decoder.evidence()
    reading = readback or evidence or "late"
    scans, scan_notes = decoder.scans(reading)
    notes = [*capture.notes, *scan_notes]
    if not replay.edges:
        notes.append(f"CLK ({pins.names['clk']}) never rises. Is it the right signal?")
    if chain.keys["entry"] and not any(part.detects for part in parts):
        notes.append("The capture has entry keys, but these parts cannot detect faults.")
    elif chain.keys["entry"] and "sdo" not in pins.names:
        notes.append("The capture has no SDO, so its scans cannot be read.")
    if scans and not replay.sdo_moved:
        notes.append("SDO never moves, so the scans may show a broken chain rather than the LEDs.")
    if scans and not readback and not evidence:
        notes.append(
            "The capture does not show whether read-back is early or late; late is assumed. "
            "If it is early, every fault is one output off: see --readback."
        )
    elif scans and evidence not in (None, reading):
        notes.append(f"The capture shows {evidence} read-back, but is read as {reading} as asked.")
    return Report(
        pins=pins.names,
        start_ps=replay.start_ps,
        end_ps=end_ps,
        edges=replay.edges,
        violations=violations,
        warnings=warnings,
        margins_ns=chain.margins,
        readback=reading,
        scans=scans,
        notes=notes,
        handshake_ps=tuple(replay.handshake_ps),
        light_ps=chain.take_light(end_ps),
    )
