"""`ledsink check`: a captured waveform against the datasheet."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
from click.core import ParameterSource

from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink.panelfile import load_panel
from ledsink.parts import MAX_CHIPS, Part, find_part
from ledsink_host.atomic import png_bytes, replace_files
from ledsink_host.progress import ProgressBar
from ledsink_tb.check import Report, check_capture
from ledsink_tb.check.draw import draw_outputs, draw_timing
from ledsink_tb.check.junit import junit_error_xml, junit_xml
from ledsink_tb.check.readers.capture import ReadOptions
from ledsink_tb.check.readers.sampling import parse_rate
from ledsink_tb.check.report import format_time

_OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command("check")
@click.argument("capture", type=click.Path(path_type=Path))
@click.option(
    "--part",
    "part_names",
    multiple=True,
    metavar="PART",
    help="The driver chip. For a mixed chain list them all, nearest the controller first.",
)
@click.option("--chips", type=click.IntRange(1, MAX_CHIPS), help="Chips in each lane.")
@click.option(
    "--panel",
    "panel_file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="In place of --part and --chips: take the chain from a panel file, with its own chips, "
    "its supply, any rows in the chain and a tied OE.",
)
@click.option("--vdd", type=float, default=3.3, show_default=True, help="The chips' supply, in V.")
@click.option(
    "--readback",
    type=click.Choice(["early", "late"], case_sensitive=False),
    help="Where a scan's result starts.  [default: as the capture shows, or else late]",
)
@click.option(
    "--map",
    "maps",
    multiple=True,
    metavar="PIN=SIGNAL",
    help="The signal of clk, le, oe, sdi, sdo or row, as in clk=D0,sdi=D3+D4; "
    "or the level that it is tied to, as in oe=0.",
)
@click.option("--sample-rate", metavar="RATE", help="The analyser's rate, such as 24MHz.")
@click.option("--time-unit", metavar="UNIT", help="The unit of times that state none, such as us.")
@click.option(
    "--threshold",
    type=float,
    metavar="V",
    help="Between low and high, for a capture in volts.",
)
@click.option(
    "--blank-ns",
    type=click.IntRange(0, 10**9),
    default=0,
    metavar="NS",
    help="Warn of less dark time at a change of row.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--junit", type=_OUTPUT, metavar="XML", help="Write the verdict for a CI server.")
@click.option("--light", type=_OUTPUT, metavar="PNG", help="Draw the light that was shown.")
@click.option("--diagram", type=_OUTPUT, metavar="PNG", help="Draw a timing diagram.")
@click.option(
    "--at",
    metavar="WHAT",
    help="The diagram's subject: a rule, `handshake`, or a time in ns.  "
    "[default: a violation, or else a handshake]",
)
def command(
    capture: Path,
    part_names: tuple[str, ...],
    chips: int | None,
    panel_file: Path | None,
    vdd: float,
    readback: str | None,
    maps: tuple[str, ...],
    sample_rate: str | None,
    time_unit: str | None,
    threshold: float | None,
    blank_ns: int,
    as_json: bool,
    junit: Path | None,
    light: Path | None,
    diagram: Path | None,
    at: str | None,
) -> None:
    """Check a VCD, FST, CSV or sigrok capture of the pins against the datasheet.

    Exits with 1 if a datasheet rule is broken. Warnings and faulty LEDs leave the status at 0.
    """
    files = [path.resolve() for path in (capture, panel_file, junit, light, diagram) if path]
    if len(set(files)) < len(files):
        raise InputError(
            "the capture, --panel, --junit, --light and --diagram must be different files"
        )

    try:
        panel = _panel(panel_file, part_names, chips)
        try:
            parts = [*panel.parts] if panel else _chain(_items(part_names), chips)
            rate_hz = parse_rate(sample_rate) if sample_rate else None
        except ValueError as problem:
            raise InputError(str(problem)) from None
        mapping = _mapping(_items(maps))
        vdd = panel.driver.vdd if panel else vdd
        if panel and not panel.pins.oe:
            mapping = {"oe": "low"} | mapping
        if at and not diagram:
            raise InputError("--at chooses what --diagram draws; give --diagram FILE.png too")
        with ProgressBar(delayed=True) as bar:
            report = check_capture(
                capture,
                parts,
                vdd=vdd,
                readback=readback,
                mapping=mapping,
                sample_rate_hz=rate_hz,
                blank_ns=blank_ns,
                time_unit=time_unit,
                threshold_v=threshold,
                count_light=light is not None,
                chain_rows=panel.row_registers.rows if panel and panel.row_registers else 0,
                row_active=panel.panel.row_active if panel else "high",
                on_progress=bar.update,
            )
    except (InputError, OSError) as problem:
        if junit:  # Or the server would show the verdict of an earlier run.
            with suppress(OSError):
                replace_files({junit: junit_error_xml(str(problem), capture.name)})
        raise
    click.echo(json.dumps(report.as_json(), indent=2) if as_json else report.as_text())
    if junit:
        replace_files({junit: junit_xml(report, capture.name)})
    pictures = {}
    if light:
        pictures[light] = draw_outputs(report, parts)
    if diagram:
        subject = _subject(report, at)
        options = ReadOptions(
            sample_rate_hz=rate_hz, time_unit=time_unit, threshold_v=threshold, vdd=vdd
        )
        with ProgressBar(delayed=True) as bar:
            on_share = partial(bar.update, "looking for the diagram's subject")
            pictures[diagram] = draw_timing(
                capture, *subject, mapping=mapping, options=options, on_share=on_share
            )
    replace_files({path: png_bytes(image) for path, image in pictures.items()})
    if report.violations:
        raise SystemExit(1)


def _items(options: tuple[str, ...]) -> list[str]:
    return [item.strip() for option in options for item in option.split(",") if item.strip()]


def _panel(path: Path | None, part_names: tuple[str, ...], chips: int | None) -> Panel | None:
    if path is None:
        if not part_names:
            raise InputError("--part is missing; name the driver chip, or give --panel FILE")
        return None
    vdd_source = click.get_current_context().get_parameter_source("vdd")
    if part_names or chips or vdd_source is not ParameterSource.DEFAULT:
        raise InputError("--panel gives the chain; leave out --part, --chips and --vdd")
    return load_panel(path)


def _chain(names: list[str], chips: int | None) -> list[Part]:
    try:
        parts = [find_part(name) for name in names]
    except ValueError as problem:
        raise InputError(f"{problem}. Then give that file with --panel") from None
    if len(parts) == 1:
        if chips is None:
            raise InputError("--chips is missing; say how many chips each lane has")
        return parts * chips
    if not 0 < len(parts) <= MAX_CHIPS or chips not in (None, len(parts)):
        wanted = f"all {chips}" if chips else f"up to {MAX_CHIPS}"
        raise InputError(f"--part lists {len(parts)} chips; give one part, or {wanted}")
    return parts


def _mapping(items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise InputError(f"--map {item!r}: write PIN=SIGNAL, such as clk=D0")
    return {pin: signal for pin, _, signal in (item.partition("=") for item in items)}


def _subject(report: Report, at: str | None) -> tuple[int, int, str]:
    """The span of time to shade in the diagram, and its title."""
    subjects = {}
    for finding in (*report.violations, *report.warnings):
        from_ps = finding.time_ps - round((finding.measured_ns or 0) * 1000)
        subjects[finding.rule] = (from_ps, finding.time_ps, f"{finding.rule}: {finding.message}")
    if keys_ps := report.handshake_ps:
        title = "The first handshake, shaded from the end of its entry key to that of its exit key"
        subjects["handshake"] = (keys_ps[0], (*keys_ps, report.end_ps)[1], title)
    if at is None:
        for name in (*(finding.rule for finding in report.violations), "handshake", *subjects):
            if name in subjects:
                return subjects[name]
        return report.start_ps, report.start_ps, "The start of the capture"
    if at.lower() in subjects:
        return subjects[at.lower()]
    try:
        time_ps = round(float(at.removesuffix("ns").replace(",", "")) * 1000)
        if report.start_ps <= time_ps <= report.end_ps:
            return time_ps, time_ps, f"Around {format_time(time_ps)}"
    except (ValueError, OverflowError):
        pass
    times = f"a time from {format_time(report.start_ps)} to {format_time(report.end_ps)}"
    raise InputError(f"--at {at!r} is not in this capture; give {' or '.join([*subjects, times])}")
