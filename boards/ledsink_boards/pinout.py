"""Which pin each signal is on: read from a .pcf file, and checked against the board."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ledsink.errors import InputError
from ledsink.target import LinkKind
from ledsink.textfile import read_text
from ledsink_boards.board import SPI_SIGNALS, Board, SpiPins
from ledsink_boards.devices import pin_name

MAX_BYTES = 1 << 20

_SIGNAL = re.compile(
    r"(clk|le|oe_n|sdi|sdo|row|spi_sck|spi_mosi|spi_miso|spi_cs_n)(?:\[0*(\d{1,3})\])?"
)
_BUSES = ("sdi", "sdo", "row")
_QUIET_FLAGS = ("-nowarn", "--warn-no-port")
_PULL_UP = {"yes": True, "1": True, "no": False, "0": False}
_FORM = "a line is `set_io SIGNAL PIN`, such as `set_io sdi[0] 45`"


@dataclass(frozen=True)
class Pin:
    name: str
    #: None where the file does not say.
    pull_up: bool | None = None


@dataclass(frozen=True)
class Pinout:
    #: By signal, such as "le" or "sdi[0]": the ones that the design has, and no others.
    pins: dict[str, Pin]
    warnings: tuple[str, ...] = ()
    #: The SPI link's pins, if the design has that link: the file's, or else the board's.
    spi: SpiPins | None = None


@dataclass(frozen=True)
class _Line:
    number: int
    signal: str
    pin: Pin
    #: The signal is the chain's or the SPI link's, whether this panel needs it or not.
    ours: bool
    quiet: bool


def chain_signals(*, lanes: int, row_pins: int, sdo: bool, oe: bool = True) -> list[str]:
    """The signals that a panel needs, as a .pcf file names them."""
    widths = {"sdi": lanes, "sdo": lanes if sdo else 0, "row": row_pins}
    buses = (f"{bus}[{n}]" for bus in _BUSES for n in range(widths[bus]))
    return ["clk", "le", *["oe_n"] * oe, *buses]


def default_capacity(board: Board, link: LinkKind = "uart") -> tuple[int, int] | None:
    """The lanes and the row pins in a built-in board's own file, up to any that `link` takes."""
    if board.default_pins is None:
        return None
    taken = board.taken_pins(link=link)
    free = {line.signal for line in _parse(board.default_pins) if line.pin.name not in taken}
    lanes = next(n for n in count() if not {f"sdi[{n}]", f"sdo[{n}]"} <= free)
    return lanes, next(n for n in count() if f"row[{n}]" not in free)


def load_pins(
    board: Board, signals: list[str], path: Path | None = None, *, link: LinkKind = "uart"
) -> Pinout:
    """Find the chain's `signals` in the file, by default the board's own.

    The file may move the SPI link. If it does nothing else, the chain has the board's own pins.
    Raises InputError, with the line, for a clash, a pin that cannot be used or a missing signal.
    Lines for other signals are skipped, with a warning unless they say -nowarn.
    """
    lines = list(_parse(path)) if path else []
    spi_lines = [line for line in lines if line.signal in SPI_SIGNALS]
    if link != "spi":
        lines = [line for line in lines if line.signal not in SPI_SIGNALS]
    foreign = [line for line in lines if not line.ours and not line.quiet]
    warnings = tuple(
        f"{path}, line {line.number}: skipped {line.signal!r}, which is not clk, le, oe_n, "
        "sdi[n], sdo[n]"
        + (f", row[n], {', '.join(SPI_SIGNALS)}" if link == "spi" else " or row[n]")
        for line in foreign
    )
    if spi_lines and link != "spi" and not spi_lines[0].quiet:
        warnings += (
            f"{path}, line {spi_lines[0].number}: skipped the SPI link's pins, since the panel "
            'file does not have [link] kind = "spi"',
        )
    if path:
        _check_clashes(path, [line for line in lines if line.ours or not line.quiet])
    if link == "spi":
        board = replace(board, spi=_spi_pins(board, path, spi_lines))
    only_spi = spi_lines and not foreign and all(line in spi_lines for line in lines if line.ours)
    source = board.default_pins if path is None or (only_spi and board.default_pins) else path
    if source is None:
        raise InputError(
            f"a board file does not say which pins the chain is on; write a `set_io SIGNAL PIN` "
            f"line for each of {', '.join(signals)}, and pass that file as --pins"
        )
    found = {
        line.signal: line for line in (lines if source is path else _parse(source)) if line.ours
    }
    if missing := [signal for signal in signals if signal not in found]:
        advice = "add a `set_io SIGNAL PIN` line for each"
        if source is not path:
            advice = f"copy that file, {advice}, and pass the copy as --pins"
        elif foreign:
            advice += f" ({foreign[0].signal!r}, on line {foreign[0].number}, is no known signal)"
        raise InputError(f"{source}: no pin for {', '.join(missing)}; {advice}")
    taken, used = board.taken_pins(link=link), [found[signal] for signal in signals]
    inputs = {line.pin.name for line in used if line.signal.startswith("sdo")}
    inputs |= {pin for port, pin in board.own_pins(link=link).items() if _is_input(port)}
    for line in used:
        if problem := _problem(line.signal, line.pin.name, board, taken, inputs):
            cure = "choose another pin"
            if source is not path:
                cure += " in a copy of that file, and pass the copy as --pins"
            raise InputError(
                f"{source}, line {line.number}: {line.signal} is on pin {line.pin.name}, "
                f"which {problem}; {cure}"
            )
    pins = {signal: found[signal].pin for signal in signals}
    return Pinout(pins, warnings, board.spi if link == "spi" else None)


def _spi_pins(board: Board, path: Path | None, lines: list[_Line]) -> SpiPins:
    """The board's, with each one that `lines` name moved."""
    own = board.spi.ports if board.spi else {}
    pins = own | {line.signal: line.pin.name for line in lines}
    if missing := [signal for signal in SPI_SIGNALS if signal not in pins]:
        raise InputError(
            f'[link] kind is "spi", but there is no pin for {", ".join(missing)}; add [spi] to the '
            "board file, or a `set_io SIGNAL PIN` line for each to the file of --pins"
        )
    # The flash can lend any pin but its chip select, and the UART and the status LED give way.
    others = replace(board, uart=None, led=None, flash={}).taken_pins(link="none")
    taken = others | {pin: "its flash's chip select" for k, pin in board.flash.items() if k == "cs"}
    inputs = {pin for signal, pin in pins.items() if _is_input(signal)}
    places = {line.signal: f"{path}, line {line.number}" for line in lines}
    for signal in sorted(pins, key=lambda signal: signal not in places):
        pin = pins[signal]
        rest = {p: other for other, p in pins.items() if other != signal}
        if problem := _problem(signal, pin, board, taken | rest, inputs):
            raise InputError(
                f"{places.get(signal, f'[spi] of {board.name}')}: {signal} is on pin {pin}, which "
                f"{problem}; choose another pin"
            )
    if board.spi and pins == own:
        return board.spi
    sck, mosi, miso, cs = (pins[signal] for signal in SPI_SIGNALS)
    return SpiPins(sck=sck, mosi=mosi, miso=miso, cs=cs)


def _is_input(signal: str) -> bool:
    return signal.startswith(("sdo", "uart_rx", "spi_sck", "spi_mosi", "spi_cs_n"))


def _parse(path: Path) -> Iterator[_Line]:
    for number, text in enumerate(read_text(path, max_bytes=MAX_BYTES).split("\n"), 1):
        words = text.partition("#")[0].split()
        if not words or words[0].lower() == "set_frequency":  # The planner picks the clock.
            continue
        try:
            yield _parse_line(number, words)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None


def _parse_line(number: int, words: list[str]) -> _Line:
    if words[0].lower() != "set_io":
        raise ValueError(f"unknown command {words[0][:40]!r}; {_FORM}")
    rest, plain, quiet, pull_up = iter(words[1:]), [], False, None
    for word in rest:
        if word.lower() in _QUIET_FLAGS:
            quiet = True
        elif word.lower() == "-pullup":
            pull_up = _PULL_UP.get(next(rest, "").lower())
            if pull_up is None:
                raise ValueError("-pullup must be followed by yes or no")
        elif word.lower() == "-pullup_resistor":
            next(rest, "")  # Only the weak pull-up is used.
        elif word.startswith("-"):
            raise ValueError(f"unknown flag {word[:40]!r}; use -nowarn or -pullup yes|no")
        else:
            plain.append(word.strip('"{}'))
    if len(plain) != 2:
        raise ValueError(f"expected a signal and a pin; {_FORM}")
    signal, pin = plain[0], Pin(pin_name(plain[1]), pull_up)
    match = _SIGNAL.fullmatch(signal.lower())
    if match and match[1] in _BUSES:
        return _Line(number, f"{match[1]}[{match[2] or 0}]", pin, True, quiet)
    if match and match[2] in (None, "0"):
        return _Line(number, match[1], pin, True, quiet)
    return _Line(number, signal, pin, False, quiet)


def _check_clashes(path: Path, lines: list[_Line]) -> None:
    by_signal: dict[str, _Line] = {}
    by_pin: dict[str, _Line] = {}
    for line in lines:
        where = f"{path}, line {line.number}"
        other = by_signal.setdefault(line.signal, line)
        if line.ours and other.pin.name != line.pin.name:
            raise InputError(
                f"{where}: {line.signal} is on pin {line.pin.name}, but line {other.number} puts "
                f"it on pin {other.pin.name}; keep one of the two"
            )
        other = by_pin.setdefault(line.pin.name, line)
        if other.signal != line.signal and (line.ours or other.ours):
            raise InputError(
                f"{where}: {line.signal} and {other.signal} (line {other.number}) are both on pin "
                f"{line.pin.name}; move one of them"
            )


def _problem(
    signal: str, pin: str, board: Board, taken: dict[str, str], inputs: set[str]
) -> str | None:
    device = board.device
    if pin not in device.pins:
        return f"is not an I/O pin of the {device}"
    if pin in taken:
        return f"the {board.name} uses for {taken[pin]}"
    if pin in device.open_drain_pins and not _is_input(signal):
        return "is open-drain and cannot drive high"
    # A second PLL can stand in, and so can one whose own pin has the oscillator.
    if board.clocks[0].pll and pin in device.pll_pins and inputs >= set(device.pll_pins):
        return (
            "cannot be an input while the PLL beside it is in use (in a board file, "
            "[clock] pll = false does without)"
        )
    return None
