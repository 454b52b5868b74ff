"""The sections of a panel file: every key, its limits and its default.

docs/panel-file.md says what each key means, and a test holds it to these definitions.
"""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict

from ledsink.panel.values import (
    Choice,
    Colors,
    FileName,
    Number,
    PartNames,
    PerColor,
    PinNames,
    Switch,
    Whole,
    WholeList,
)
from ledsink.parts import MAX_CHIPS, MAX_OUTPUT_V, MAX_OUTPUTS, VDD_RANGE
from ledsink.registers import MAX_LANES

MAX_SIDE = 32_768
MAX_DEPTH = 16
MAX_LSB_NS = 1_000_000_000
SPREADS = (1, 2, 4, 8, 16, 32)
MAX_CHIP_OUTPUTS = 1024
BAUD_RANGE = (300, 12_000_000)
_CURRENT_MA = Number(0.1, 1000)
_PULSE_NS = Number(1, 10_000)
_TIME_NS = Number(0, 10_000)
_LED_VOLTS = Number(0.5, MAX_OUTPUT_V)
_ROW_CODE = Whole(0, (1 << 32) - 1)

Flag = Annotated[bool, Switch()]


class Section(BaseModel):
    """A frozen group of keys that refuses any other key."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class ChipFigures(Section):
    """[chips.NAME]: a chip's figures. `ledsink.panel.chips` fills in those that are left out."""

    outputs: Annotated[int | None, Whole(1, MAX_CHIP_OUTPUTS)] = None
    plain: Annotated[bool | None, Switch()] = None
    max_clock_mhz: Annotated[float | None, Number(0.1, 1000)] = None
    clk_pulse_ns: Annotated[float | None, _PULSE_NS] = None
    le_pulse_ns: Annotated[float | None, _PULSE_NS] = None
    oe_pulse_ns: Annotated[float | None, Number(1, 100_000)] = None
    sdi_setup_ns: Annotated[float | None, _TIME_NS] = None
    sdi_hold_ns: Annotated[float | None, _TIME_NS] = None
    le_setup_ns: Annotated[float | None, _TIME_NS] = None
    le_hold_ns: Annotated[float | None, _TIME_NS] = None
    sdo_delay_ns: Annotated[float | None, _TIME_NS] = None
    sdo_edge: Annotated[Literal["rising", "falling"] | None, Choice("rising", "falling")] = None
    oe_delay_ns: Annotated[float | None, _TIME_NS] = None
    latch_delay_ns: Annotated[float | None, _TIME_NS] = None
    sleeps: Annotated[bool | None, Switch()] = None
    vih_ratio: Annotated[float | None, Number(0.1, 1)] = None


class Driver(Section):
    """[driver]: the chips and their supplies."""

    part: Annotated[str | tuple[str, ...], PartNames()]
    vdd: Annotated[float, Number(*VDD_RANGE)] = 3.3
    level_shifters: Flag = False
    current_ma: Annotated[float | None, _CURRENT_MA] = None
    led_supply_v: Annotated[float | None, _LED_VOLTS] = None
    led_forward_v: Annotated[tuple[float, ...] | None, PerColor(_LED_VOLTS)] = None
    ambient_c: Annotated[float, Number(-40, 125)] = 25


class Geometry(Section):
    """[panel]: the picture's size, and the lanes and multiplexed rows that carry it."""

    width: Annotated[int, Whole(1, MAX_SIDE)]
    height: Annotated[int, Whole(1, MAX_SIDE)]
    color: Annotated[str, Colors()] = "mono"
    lanes: Annotated[int, Whole(1, MAX_LANES)] = 1
    scan: Annotated[int, Whole(1, 64)] = 1
    chips: Annotated[int | None, Whole(1, MAX_CHIPS)] = None
    row_select: Annotated[
        Literal["binary", "one-hot", "chain"], Choice("binary", "one-hot", "chain")
    ] = "binary"
    row_active: Annotated[Literal["high", "low"], Choice("high", "low")] = "high"
    row_codes: Annotated[tuple[int, ...] | None, WholeList(_ROW_CODE)] = None
    row_off: Annotated[int | None, _ROW_CODE] = None

    @property
    def channels(self) -> tuple[str, ...]:
        """("mono",), or the colours present in r, g, b order."""
        return ("mono",) if self.color == "mono" else tuple(c for c in "rgb" if c in self.color)


class PinOptions(Section):
    """[pins]: what stands between the FPGA and the chips."""

    invert: Annotated[tuple[str, ...], PinNames()] = ()
    oe: Flag = True


class Wiring(Section):
    """[wiring]: how the wiring departs from the default."""

    rotate: Annotated[int, Choice(0, 90, 180, 270)] = 0
    mirror_x: Flag = False
    mirror_y: Flag = False
    column_first: Flag = False
    serpentine: Flag = False
    lane_per_color: Flag = False
    reverse_outputs: Flag = False
    tile_width: Annotated[int | None, Whole(1, MAX_SIDE)] = None
    tile_height: Annotated[int | None, Whole(1, MAX_SIDE)] = None
    tile_column_first: Flag = False
    tile_serpentine: Flag = False
    tile_upside_down: Flag = False
    tile_chains: Annotated[int, Whole(1, MAX_LANES)] = 1
    tile_outputs: Annotated[int | None, Whole(1, MAX_OUTPUTS)] = None
    table: Annotated[str | None, FileName()] = None

    def table_path(self, folder: Path) -> Path | None:
        """Where the table is, if there is one, for a panel file in `folder`."""
        # A backslash is how Windows users write a folder, and no one's idea of a file name.
        return None if self.table is None else folder / self.table.replace("\\", "/")


class Display(Section):
    """[display]: how pixel values become light. The defaults are format 1's."""

    depth: Annotated[int, Whole(1, MAX_DEPTH)] = 8
    gamma: Annotated[float, Number(0.1, 10)] = 2.2
    lsb_ns: Annotated[float | None, Number(1, MAX_LSB_NS)] = None
    spread: Annotated[int, Choice(*SPREADS)] = 1
    brightness: Annotated[int, Whole(0, 255)] = 255
    dimming: Flag = True
    fast_writer: Annotated[bool | None, Switch()] = None
    white_balance: Annotated[tuple[float, ...] | None, PerColor(Number(0, 1))] = None
    trim_ns: Annotated[float, Number(-1000, 1000)] = 0
    refresh_hz: Annotated[float | None, Number(1, 1_000_000)] = None


class Timing(Section):
    """[timing]: allowances on top of the datasheets' figures."""

    margin_ns: Annotated[float, Number(0, 1000)] = 5
    wake_ns: Annotated[float, Number(0, 100_000)] = 2000
    blank_ns: Annotated[float, Number(0, 100_000)] = 500
    return_ns: Annotated[float, Number(0, 500)] = 20
    detect_ns: Annotated[float, Number(1000, 100_000)] = 2000


class Diagnosis(Section):
    """[diagnosis]: fault scans and the loopback checker."""

    sdo: Flag = True
    readback: Annotated[Literal["auto", "early", "late"], Choice("auto", "early", "late")] = "auto"
    confirm: Annotated[int, Whole(1, 6)] = 2
    groups: Annotated[int, Choice(1, 2, 4, 8, 16, 32, 64)] = 1
    interval_s: Annotated[float | None, Number(0.0001, 86_400, or_zero=True)] = None
    watch: Flag = True


class LinkOptions(Section):
    """[link]: how a host talks to the board."""

    kind: Annotated[Literal["uart", "spi", "none"], Choice("uart", "spi", "none")] = "uart"
    baud: Annotated[int | None, Whole(*BAUD_RANGE)] = None


class FlashOptions(Section):
    """[flash]: what the board keeps in its configuration flash."""

    show: Flag = False
    resume_s: Annotated[float, Number(0, 86_400)] = 10
    log: Flag = False

    @property
    def wanted(self) -> bool:
        return self.show or self.log


SECTIONS: dict[str, type[Section]] = {
    "driver": Driver,
    "panel": Geometry,
    "pins": PinOptions,
    "wiring": Wiring,
    "display": Display,
    "timing": Timing,
    "diagnosis": Diagnosis,
    "link": LinkOptions,
    "flash": FlashOptions,
}
