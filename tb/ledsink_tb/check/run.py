"""Checks one capture, from the file to the report."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ledsink.errors import InputError
from ledsink.parts import Part, name_parts
from ledsink.wording import count
from ledsink_tb.check.causes import blame_revision, explain
from ledsink_tb.check.findings import ALL_RULES, finding
from ledsink_tb.check.monitors.sdo_return import SdoVerdict
from ledsink_tb.check.readers.capture import Capture, ReadOptions
from ledsink_tb.check.readers.formats import open_capture
from ledsink_tb.check.readers.sampling import grade
from ledsink_tb.check.replay import Replay
from ledsink_tb.check.report import Report
from ledsink_tb.check.scans import Scan
from ledsink_tb.check.signal_map import SignalMap, find_pins
from ledsink_tb.model import Chain, Unknowns, Violation

#: For a pin and the level that it is tied to, the warnings that no driver could then avoid.
_UNAVOIDABLE = {("oe", 0): ("latch-lit", "wake"), ("le", 1): ("latch-lit", "le-at-edge", "wake")}
#: Whether a pass is the last is known only after it.
_NEARLY_READ = 0.99
_TIE_NOTES = {
    ("oe", 1): "OE is tied high, so the LEDs never light and no rule about OE was checked.",
    ("le", 0): "LE is tied low, so nothing is ever latched and no rule about LE was checked.",
}


class _Playback(NamedTuple):
    """One reading of the capture, as one chain."""

    capture: Capture
    pins: SignalMap
    replay: Replay
    end_ps: int
    #: The model's findings and the checker's own, other than those about SDO and the scans.
    violations: list[Violation]
    warnings: list[Violation]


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
    count_light: bool = True,
    chain_rows: int = 0,
    row_active: str = "high",
    on_progress: Callable[[str, float], object] = lambda stage, share: None,
) -> Report:
    """Run a capture file through the model of `parts`, nearest the controller first.

    `mapping` names the signal of any pin whose name is unusual, as in {"clk": "D0"}. Without
    `readback`, the capture's own evidence decides, or else "late". Raises InputError for a file or
    an argument that cannot be used, and OSError if the file cannot be read. Without
    `count_light`, `light_ps` is all zeros and long chains are quicker. With `chain_rows`, so many
    rows hang on the plain shift registers, and the level `row_active` there selects one.

    `on_progress` is told the stage and the share that is done. The share falls when the capture
    turns out to need another pass.
    """
    parts = [part.at_supply(vdd) for part in parts]
    given_chips = len(parts)
    options = ReadOptions(
        sample_rate_hz=sample_rate_hz, time_unit=time_unit, threshold_v=threshold_v, vdd=vdd
    )

    passes = 0

    def play(parts: Sequence[Part], stage: str, *, count_light: bool = False) -> _Playback:
        nonlocal passes
        passes += 1
        capture = open_capture(Path(path), options)
        capture.on_share = lambda share: on_progress(
            stage, (passes - 1 + min(max(share, 0), _NEARLY_READ)) / passes
        )
        pins = find_pins(capture.signals, mapping or {})
        # A chain that SDO shows to be shorter may have lost its registers.
        in_chain = chain_rows and len(parts) == given_chips
        try:
            chain = Chain(
                parts,
                lanes=pins.widths["sdi"],
                rows=chain_rows if in_chain else 1 << pins.widths["row"],
                vdd=vdd,
                unknowns=Unknowns(readback=readback or "late"),
                blank_ns=blank_ns,
                count_light=count_light,
                chain_rows=row_active if in_chain else None,
                # With LE tied high as well, no latch marks the start or the end of a pulse.
                oe_tied=pins.tied.get("oe") == 0 and pins.tied.get("le") != 1,
            )
        except ValueError as problem:
            raise InputError(str(problem)) from None
        chain.assume_running()
        return _play(capture, pins, Replay(pins, chain, parts, vdd))

    given = play(parts, "checking the capture", count_light=count_light)
    monitor = given.replay.sdo
    sdo = monitor.verdict(given.replay.latches.lengths) if monitor else SdoVerdict()
    shown = play(sdo.parts, "checking it as the chain that SDO shows") if sdo.parts else given
    # The chips beyond a probe that is not on the last SDO still have to be driven properly.
    longer, longer_parts = given, parts
    if sdo.parts and len(sdo.parts) > len(parts):
        longer, longer_parts = shown, sdo.parts
    warnings = shown.warnings
    if all(warning.rule != "latch-length" for warning in longer.warnings):
        warnings = [warning for warning in warnings if warning.rule != "latch-length"]
    violations = blame_revision(
        longer.violations,
        longer_parts,
        longer.replay,
        lambda newer: play(newer, "checking it as the newer chips").violations,
    )

    evidence = shown.replay.decoder.evidence()
    reading = readback or evidence or shown.replay.decoder.likelier_reading()
    scans, scan_notes = shown.replay.decoder.scans(reading)
    if sdo.finding:
        warnings = [*warnings, _with_sampling_blamed(sdo.finding, warnings)]
    if not sdo.finding or sdo.parts:
        warnings = [*warnings, *_all_faulty(scans, sdo_moved=given.replay.sdo_moved)]
    notes = [*given.capture.notes, *scan_notes, *_pin_notes(given, parts), *_part_notes(parts, vdd)]
    if scans:
        notes += _sdo_notes(sdo, sdo_moved=given.replay.sdo_moved)
        notes += _readback_notes(reading, readback, evidence)
    assert given.replay.start_ps is not None
    return Report(
        pins=given.pins.names,
        start_ps=given.replay.start_ps,
        end_ps=given.end_ps,
        edges=given.replay.edges,
        violations=violations,
        warnings=sorted(warnings, key=lambda warning: warning.time_ps),
        margins_ns=longer.replay.chain.margins,
        readback=reading,
        scans=scans,
        notes=notes,
        handshake_ps=tuple(given.replay.handshakes.first_ps),
        light_ps=given.replay.chain.take_light(given.end_ps),
        chips=len(sdo.parts or parts),
        sdo_bits=sdo.bits,
    )


def _play(capture: Capture, pins: SignalMap, replay: Replay) -> _Playback:
    end_ps = pins.play(capture, replay.feed)
    if replay.start_ps is None:
        raise capture.error(
            "CLK, LE and OE never all have a level, so there is nothing to check; "
            "it may be truncated, or need --map"
        )
    violations, warnings = grade(replay.chain.tightest, capture.sample_ps)
    raced = any(warning.rule == "key-race" for warning in warnings)
    for found in replay.finish(end_ps):
        if ALL_RULES[found.rule].severity == "warning":
            warnings.append(found)
        elif raced:  # Which edges OE covered is then in doubt.
            message = f"The samples are too coarse to judge: {found.message}"
            warnings.append(replace(found, message=message))
        else:
            violations.append(found)
    if missed := capture.below_threshold:
        cause = (
            "The probe attenuates and the oscilloscope is not set for it, or --threshold does not "
            "suit. If the pin is tied to a level, say so with --map."
        )
        warnings.append(finding("threshold", replay.start_ps, "; ".join(missed), cause=cause))
    unavoidable = {rule for tie in pins.tied.items() for rule in _UNAVOIDABLE.get(tie, ())}
    warnings = [warning for warning in warnings if warning.rule not in unavoidable]
    violations.sort(key=lambda violation: violation.time_ps)
    explained = explain([*violations, *warnings], replay)
    split = len(violations)
    return _Playback(capture, pins, replay, end_ps, explained[:split], explained[split:])


def _with_sampling_blamed(found: Violation, warnings: list[Violation]) -> Violation:
    """SDI that changes within a sample of an edge may have been read on the wrong side of it."""
    if found.rule == "sdo-data" and any(w.rule in ("sdi-setup", "sdi-hold") for w in warnings):
        coarse = "The samples are too coarse to show which bit an edge takes: sample faster."
        return replace(found, cause=f"{coarse} If not: {found.cause}")
    return found


def _all_faulty(scans: list[Scan], *, sdo_moved: bool) -> list[Violation]:
    dead = [scan for scan in scans if scan.all_faulty]
    if not dead:
        return []
    cause = (
        "The LEDs' supply sags with so many on: test fewer at a time. Or it is off, or so high "
        "that good LEDs read as shorted, or the chips are hot or lack R-EXT."
    )
    if dead[0].key_latches is False:
        cause = f"The key's LE does latch, so no output was on. If not: {cause}"
    elif not sdo_moved:
        cause = f"SDO is stuck low. If not: {cause}"
    detail = f"all {dead[0].tested:,}"
    return [finding("all-faulty", dead[0].time_ps, detail, cause=cause, count=len(dead))]


def _pin_notes(playback: _Playback, parts: Sequence[Part]) -> list[str]:
    notes = [_TIE_NOTES[tie] for tie in playback.pins.tied.items() if tie in _TIE_NOTES]
    if playback.replay.chain.keys["entry"]:
        if foreign := [part for part in parts if not part.takes_keys]:
            notes.append(
                f"The capture has entry keys, and the model does not follow {name_parts(foreign)} "
                "into any other mode."
            )
        elif not any(part.detects for part in parts):
            notes.append("The capture has entry keys, but these parts cannot detect faults.")
        elif "sdo" not in playback.pins.names:
            notes.append("The capture has no SDO, so its scans cannot be read.")
    return notes


def _part_notes(parts: Sequence[Part], vdd: float) -> list[str]:
    """Where the limits are not the datasheet's."""
    notes = []
    if assumed := [part for part in parts if part.timing_is_assumed]:
        notes.append(
            f"The timing of {name_parts(assumed)} is taken to be the slowest of ST's other parts, "
            "so a capture may break it and still keep to the datasheet."
        )
    if unspecified := [part for part in parts if vdd < part.vdd_range[0]]:
        notes.append(f"A VDD of {vdd:g} V is too low for {name_parts(unspecified)}: see --vdd.")
    return notes


def _sdo_notes(sdo: SdoVerdict, *, sdo_moved: bool) -> list[str]:
    """What SDO means for the scans."""
    if not sdo_moved:
        return ["SDO never moves, so the scans may show a broken chain rather than the LEDs."]
    if sdo.parts:
        chips = count(len(sdo.parts), "chip")
        return [f"The faults are located in the chain of {chips} that SDO shows."]
    if sdo.finding:
        return ["SDO does not fit the chain, so the scans' faults may be false or misplaced."]
    return []


def _readback_notes(reading: str, asked: str | None, evidence: str | None) -> list[str]:
    if evidence not in (None, reading):
        return [f"The capture shows {evidence} read-back, but is read as {reading} as asked."]
    if asked or evidence:
        return []
    if reading == "early":
        return ["Early read-back is assumed, because with late every tested LED would be faulty."]
    return [
        "The capture does not show whether read-back is early or late; late is assumed. "
        "If it is early, every fault is one output off: see --readback."
    ]
