"""What a panel asks of its circuit: R-EXT, supply current, logic levels and LED voltage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ledsink.panel.schema import Panel
from ledsink.parts import Part
from ledsink.wording import COLOR_NAMES

#: What an iCE40 pin drives, and the most that one may be given.
FPGA_HIGH_V = 3.3
FPGA_INPUT_MAX_V = 3.6
# Few visible LEDs conduct below this, so a supply that is safe for it needs no warning.
_LOWEST_FORWARD_V = 1.8

# IEC 60063. E96 follows its formula; E24 does not.
_E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
_E24 = (
    *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
    *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
)


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """Figures for the circuit. Without `current_ma` there are no resistors and no peak current."""

    #: By part name, nearest the FPGA first: the resistor that sets `current_ma`.
    rext_ohms: dict[str, float]
    #: The nearest values that can be bought, in the 1 % and the 5 % series.
    rext_e96_ohms: dict[str, float]
    rext_e24_ohms: dict[str, float]
    #: From the LED supply, with every LED of the fullest row lit.
    peak_current_a: float | None
    warnings: tuple[str, ...]


def check_circuit(panel: Panel, *, lit_share: float = 1) -> Circuit:
    """Work the circuit's figures out from the datasheets' typical values."""
    parts = {part.name: part for part in panel.parts}
    current_ma = panel.driver.current_ma
    rext_ohms, peak_current_a = {}, None
    if current_ma is not None:
        rext_ohms = {name: _rext_ohms(part, current_ma) for name, part in parts.items()}
        lit = np.bincount(panel.layout.row[panel.layout.present]).max()
        peak_current_a = int(lit) * current_ma / 1000
    return Circuit(
        rext_ohms=rext_ohms,
        rext_e96_ohms={name: _nearest(ohms, _E96) for name, ohms in rext_ohms.items()},
        rext_e24_ohms={name: _nearest(ohms, _E24) for name, ohms in rext_ohms.items()},
        peak_current_a=peak_current_a,
        warnings=(*_level_warnings(panel), *_supply_warnings(panel)),
    )


def _rext_ohms(part: Part, current_ma: float) -> float:
    # The current is a multiple of the one through R-EXT, so it is 1/R that runs straight.
    currents, ohms = np.array(part.rext_table, dtype=float).T
    return round(1 / float(np.interp(current_ma, currents, 1 / ohms)), 1)


def _nearest(ohms: float, series: tuple[int, ...]) -> float:
    decade = 10.0 ** (math.floor(math.log10(ohms)) - 2)
    # Nearest in the current that it sets.
    return min((value * decade for value in (*series, 1000)), key=lambda r: abs(1 / r - 1 / ohms))


def _level_warnings(panel: Panel) -> Iterator[str]:
    vdd = panel.driver.vdd
    vih = round(max(part.vih_ratio for part in panel.parts) * vdd, 3)
    if vih > FPGA_HIGH_V:
        yield (
            f"at vdd = {vdd:g} V the chips need {vih:g} V for a high level and the FPGA drives "
            f"{FPGA_HIGH_V} V: put a level shifter in CLK, LE, OE and SDI"
        )
    if panel.diagnosis.sdo and vdd > FPGA_INPUT_MAX_V:
        yield (
            f"SDO returns at {vdd:g} V and the FPGA's inputs take at most {FPGA_INPUT_MAX_V} V: "
            "put a level shifter in SDO"
        )


def _supply_warnings(panel: Panel) -> Iterator[str]:
    supply_v = panel.driver.led_supply_v
    if supply_v is None:
        return
    thresholds = _short_thresholds(panel)
    if panel.forward_v is None:
        good_v = min((good_v for good_v, _ in thresholds.values()), default=math.inf)
        if (least_v := round(supply_v - good_v, 3)) > _LOWEST_FORWARD_V:
            yield (
                f"on an LED supply of {supply_v:g} V, healthy LEDs that drop less than "
                f"{least_v:g} V may read as shorted: give led_forward_v to have this checked"
            )
        return
    for channel, forward_v in zip(panel.layout.channels, panel.forward_v, strict=True):
        leds = f"{COLOR_NAMES.get(channel, '')} LEDs".lstrip()
        output_v = round(supply_v - forward_v, 3)
        good_v, shorted_v = thresholds.get(channel, (math.inf, math.inf))
        if output_v <= 0:
            yield (
                f"the {leds} drop {forward_v:g} V, so a supply of {supply_v:g} V leaves the chips "
                "nothing to regulate with, and they will be dim or dark: raise led_supply_v"
            )
        elif output_v > good_v:
            yield (
                f"healthy {leds} {'will' if output_v >= shorted_v else 'may'} read as shorted: an "
                f"LED supply of {supply_v:g} V leaves {output_v:g} V on their outputs, and a scan "
                f"passes at most {good_v:g} V; lower it to {forward_v + good_v:g} V or less, or "
                "add series resistors"
            )


def _short_thresholds(panel: Panel) -> dict[str, tuple[float, float]]:
    """For each colour that a scan can test, the lowest thresholds among the chips that drive it."""
    layout, thresholds = panel.layout, {}
    for index, channel in enumerate(layout.channels):
        own = slice(index, None, len(layout.channels))
        used = (layout.parts[chip] for chip in np.unique(layout.chip[own][layout.testable[own]]))
        limits = [part.short_threshold_v for part in used if part.short_threshold_v]
        if limits and panel.diagnosis.sdo:
            thresholds[channel] = min(limits)
    return thresholds
