"""The options that say what is wrong with a simulated panel."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink.panelfile import load_panel
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.model import Led, Unknowns

F = TypeVar("F", bound=Callable[..., Any])
_KINDS = {"open": Led.OPEN, "short": Led.SHORT, "gnd": Led.GND}
_BREAKS = {"sdo-low": 0, "sdo-high": 1}


def fault_options(command: F) -> F:
    """Adds the parameters `faults`, `readback` and `broken`, which `make_fault_setup` takes."""
    options = [
        click.option(
            "--fault",
            "faults",
            multiple=True,
            metavar="KIND@X,Y[,COLOR]",
            help="Break an LED. KIND is open, short or gnd. May be repeated.",
        ),
        click.option(
            "--readback",
            type=click.Choice(["early", "late"], case_sensitive=False),
            default="late",
            show_default=True,
            help="When the simulated chips give their first result bit.",
        ),
        click.option(
            "--break",
            "broken",
            type=click.Choice(list(_BREAKS), case_sensitive=False),
            help="Make SDO stick at one level.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _parse_fault(text: str, layout: Layout) -> tuple[int, Led]:
    kind, _, place = text.partition("@")
    try:
        state = _KINDS[kind.strip().lower()]
        x, y, *color = place.split(",", maxsplit=2)
        at = int(x), int(y)
    except (KeyError, ValueError):
        raise InputError(
            f"--fault {text}: write KIND@X,Y or KIND@X,Y,COLOR, with open, short or gnd as KIND"
        ) from None
    try:
        return layout.index(*at, *color), state
    except InputError as error:
        raise InputError(f"--fault {text}: {error}") from None


def make_fault_setup(
    layout: Layout, faults: Sequence[str], readback: str, broken: str | None
) -> FaultSetup:
    """Raises InputError for a fault that is misspelt or has no LED."""
    return FaultSetup(
        faults=dict(_parse_fault(text, layout) for text in faults),
        unknowns=Unknowns(readback="early" if readback == "early" else "late"),
        stuck_sdo=None if broken is None else _BREAKS[broken],
    )


def load_other_wiring(path: Path, layout: Layout) -> Layout:
    """The layout of another panel file. Raises InputError unless only its wiring differs."""
    other = load_panel(path).layout
    keys = {
        "width": "[panel] width",
        "height": "[panel] height",
        "channels": "the colours in [panel] color",
        "lanes": "[panel] lanes",
        "scan": "[panel] scan",
        "parts": "[driver] part and [panel] chips",
    }
    for name, key in keys.items():
        if getattr(other, name) != getattr(layout, name):
            raise InputError(
                f"--wired-as {path}: only the wiring may differ from PANEL, so give both files the "
                f"same values for {key}"
            )
    return other
