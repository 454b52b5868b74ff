"""Finds the chain's pins among a capture's signals."""

import re
from collections.abc import Mapping, Sequence

from ledsink.errors import InputError
from ledsink_tb.check.readers.capture import Capture, PackedSignal, Signal, Sink

#: The usual names of each pin, best first. Beside an SCK, a CLK is the system's clock.
NAMES = {
    "clk": ("sck", "sclk", "srclk", "shcp", "clk", "clock"),
    "le": ("le", "lat", "latch", "ledm1", "rclk", "stcp", "stb", "strobe"),
    "oe": ("oen", "noe", "oeb", "oe", "oedm2"),
    "sdi": ("sdi", "mosi", "ser", "din"),
    "row": ("row",),
    "sdo": ("sdo", "miso"),
}
#: Names that buses and FIFOs have too, so they say less about where the pins are.
_SHARED_NAMES = re.compile(r"(?:^|[\W_])(?:stb|strobe|rclk|din|ser)$", re.IGNORECASE)
_NEEDED = ("clk", "le", "oe", "sdi")
_MOST_BITS = {"clk": 1, "le": 1, "oe": 1, "sdi": 64, "row": 6, "sdo": 64}
#: The chips' own pull-down and pull-up.
_PULLS = {"le": "0", "oe": "1"}
_LEVELS = {"0": 0, "low": 0, "1": 1, "high": 1}
#: The pins that can be tied, and the level at which a board usually ties each.
_USUAL_TIES = {"le": 1, "oe": 0, "sdi": None}
_PIN_BY_NAME = {name: pin for pin, names in NAMES.items() for name in names}

#: The signals that make up each pin, lowest bit first.
Assignment = dict[str, list[Signal]]


class SignalMap:
    """The chosen signals, packed into one integer in the order of NAMES, CLK lowest."""

    def __init__(self, choice: Assignment, tied: Mapping[str, int]) -> None:
        #: The level of each pin that has no signal because it is tied.
        self.tied: dict[str, int] = dict(tied)
        self.names: dict[str, str] = {}
        for pin in NAMES:
            if pin in tied:
                self.names[pin] = "tied high" if tied[pin] else "tied low"
            elif pin in choice:
                self.names[pin] = "+".join(signal.full_name for signal in choice[pin])
        self.widths = {pin: sum(signal.width for signal in choice.get(pin, ())) for pin in NAMES}
        for pin in tied:
            self.widths[pin] = max(self.widths["sdo"], 1) if pin == "sdi" else 1
        for pin, width in self.widths.items():
            if width > _MOST_BITS[pin]:
                raise InputError(
                    f"{self.names[pin]} has {width} bits, but {pin} can have {_MOST_BITS[pin]} at "
                    f"most; name another signal with --map {pin}=NAME"
                )
        if self.widths["sdo"] not in (0, self.widths["sdi"]):
            raise InputError(
                f"sdi has {self.widths['sdi']} lanes and sdo has {self.widths['sdo']}; "
                "match them with --map, or leave SDO out with --map sdo="
            )
        self.bits = sum(self.widths.values())
        self.offsets: dict[str, int] = {}
        self.fields: list[PackedSignal] = []
        offset = 0
        for pin in NAMES:
            self.offsets[pin] = offset
            for signal in choice.get(pin, ()):
                self.fields.append(PackedSignal(signal, offset, self.bits, _PULLS.get(pin, "x")))
                offset += signal.width
            offset = self.offsets[pin] + self.widths[pin]  # A tied pin has bits but no signal.

    def play(self, capture: Capture, sink: Sink) -> int:
        """Stream the packed levels of `capture` to `sink`. Returns the last time."""
        high = sum(self.mask(pin) for pin, level in self.tied.items() if level)
        if not high:
            return capture.play(self.fields, sink)
        return capture.play(self.fields, lambda time_ps, levels: sink(time_ps, levels | high))

    def mask(self, pin: str) -> int:
        """A pin's bits in the packed levels."""
        return (1 << self.widths[pin]) - 1 << self.offsets[pin]


def find_pins(signals: Sequence[Signal], mapping: Mapping[str, str]) -> SignalMap:
    """Take the pins in `mapping` as named, and the others by their usual names.

    Signals that share a scope and a prefix belong together; the fullest such group wins, then the
    outermost. Raises InputError if a pin is missing or could be either of two signals.
    """
    choice, tied = _mapped(signals, mapping)
    taken = {signal.key for chosen in choice.values() for signal in chosen}
    groups = _groups([signal for signal in signals if signal.key not in taken])

    def rank(place: tuple[str, str]) -> tuple[int, int, int, int]:
        depth = place[0].count(".") + bool(place[0])
        names = [groups[place][pin][0].name for pin in _NEEDED if pin in groups[place]]
        telling = sum(not _SHARED_NAMES.search(name) for name in names)
        return telling, len(names), -depth, len(groups[place])

    for pin in NAMES:
        places = [place for place in groups if pin in groups[place]]
        if pin == "row":  # A counter called `row` inside a design is not a pin.
            scopes = {signal.scope for signal in choice["oe"] or choice["clk"]}
            places = [place for place in places if place[0] in scopes and rank(place)[1]]
        if pin not in choice and places:
            best = max(map(rank, places))
            choice[pin] = _only([groups[p][pin] for p in places if rank(p) == best], pin)
        if pin in _NEEDED and not choice.get(pin) and pin not in tied:
            raise _missing(pin, signals)
    return SignalMap({pin: chosen for pin, chosen in choice.items() if chosen}, tied)


def _mapped(
    signals: Sequence[Signal], mapping: Mapping[str, str]
) -> tuple[Assignment, dict[str, int]]:
    """The signals that the user names, and the tied levels. A signal called 0 is not a level."""
    choice: Assignment = {}
    tied: dict[str, int] = {}
    for name, wanted in mapping.items():
        if (pin := _PIN_BY_NAME.get(_plain(name))) is None:
            raise InputError(f"--map: {name!r} is not a pin; use {', '.join(NAMES)}")
        level, is_signal = _LEVELS.get(wanted.strip().lower()), _matching(signals, wanted)
        if level is None or is_signal:
            parts = [wanted] if is_signal else wanted.split("+")
            choice[pin] = [_named(signals, part) for part in parts if wanted]
        elif pin in _USUAL_TIES:
            choice[pin], tied[pin] = [], level
        else:
            raise InputError(
                f"--map: no signal is called {wanted!r}, and {pin.upper()} cannot be tied to a "
                f"level. There are {_listing(signals)}"
            )
    # As in clk=0,le=1,sdi=2,oe=0: a channel that is already CLK cannot be what was meant for OE.
    for pin, usual in _USUAL_TIES.items():
        others = [signal for other in choice if other != pin for signal in choice[other]]
        match choice.get(pin):
            case [signal] if signal.name == str(usual) and signal in others:
                choice[pin], tied[pin] = [], int(signal.name)
    return choice, tied


def _missing(pin: str, signals: Sequence[Signal]) -> InputError:
    cure = f"name it with --map {pin}=NAME"
    if (level := _USUAL_TIES.get(pin)) is not None:
        word = "high" if level else "low"
        spelling = word if _matching(signals, str(level)) else level
        cure += f", or give --map {pin}={spelling} if it is tied {word}"
    return InputError(
        f"no signal looks like {pin.upper()}; {cure}. The capture has {_listing(signals)}"
    )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _groups(signals: Sequence[Signal]) -> dict[tuple[str, str], Assignment]:
    """The signals with a usual name, by scope and prefix, then by pin."""
    found: dict[tuple[str, str], dict[str, dict[int, Signal]]] = {}
    for signal in signals:
        words = re.findall(r"[^\W_]+", signal.name.lower().removesuffix("_obuf"))  # Vivado's
        for start in range(len(words)):
            name, bit = "".join(words[start:]), -1
            if numbered := re.fullmatch(r"(sd[io]|mosi|miso|row)(\d\d?)", name):
                name, bit = numbered[1], int(numbered[2])
            # In r_clk and sr_clk, the first word is a prefix.
            if name in _PIN_BY_NAME and words[start:] not in (["r", "clk"], ["sr", "clk"]):
                place = found.setdefault((signal.scope, "_".join(words[:start])), {})
                if place.setdefault(name, {}).setdefault(bit, signal).key != signal.key:
                    raise InputError(f"two signals are called {signal.full_name}; rename one")
                break
    return {
        place: {
            _PIN_BY_NAME[name]: [bits[-1]] if -1 in bits else [bits[n] for n in sorted(bits)]
            for name in reversed(_PIN_BY_NAME)  # The best name comes last, and stays.
            if (bits := names.get(name))
        }
        for place, names in found.items()
    }


def _only(candidates: list[list[Signal]], pin: str) -> list[Signal]:
    if len({tuple(signal.key for signal in signals) for signals in candidates}) > 1:
        raise InputError(
            f"{pin.upper()} could be any of {_listing([signals[0] for signals in candidates])}; "
            f"choose with --map {pin}=NAME"
        )
    return candidates[0]


def _matching(signals: Sequence[Signal], name: str) -> list[Signal]:
    """The signals with this full name, or else with a name that ends so, in any case."""
    wanted = name.strip().lower()
    exact = [signal for signal in signals if signal.full_name.lower() == wanted]
    endings = f".{wanted}", f"/{wanted}"
    return exact or [s for s in signals if s.full_name.lower().endswith(endings)]


def _named(signals: Sequence[Signal], name: str) -> Signal:
    found = _matching(signals, name)
    if not found:
        raise InputError(f"--map: no signal is called {name!r}. There are {_listing(signals)}")
    if len({signal.key for signal in found}) > 1:
        raise InputError(f"--map: {name!r} could be any of {_listing(found)}; give it in full")
    return found[0]


def _listing(signals: Sequence[Signal], most: int = 16) -> str:
    names = ", ".join(signal.full_name[:80] for signal in signals[:most]) or "no signals"
    return names + (f" and {len(signals) - most} more" if len(signals) > most else "")
