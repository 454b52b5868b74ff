"""What the datasheets leave open. docs/parts.md gives the evidence for each reading."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from ledsink.parts import MEASURED_WAKE_NS

_READINGS: dict[str, tuple[Any, ...]] = {
    "readback": ("late", "early"),
    "key_latches": (True, False),
    "key_shifts": (True, False),
    "off_reads": (0, 1),
    "sdo_edge": ("falling", "rising"),
    "detect_ns": (1000, 2000),
}
_OE_READINGS = {"slow_edge": ("neither", "off", "on", "both"), "oe_corner": ("typical", "maximum")}


@dataclass(frozen=True, kw_only=True)
class Unknowns:
    """One reading of each open question. Raises ValueError for a reading that is not on offer."""

    #: The first edge after a measurement holds the result ("late") or shifts it ("early").
    readback: str = "late"
    #: Whether the entry key's LE pulse latches.
    key_latches: bool = True
    #: Whether a key's last three edges shift. The first two always do: until the third, a chip
    #: cannot tell a key from an ordinary OE pulse.
    key_shifts: bool = True
    #: What the detector says of an output that is latched off.
    off_reads: int = 0
    #: The CLK edge that moves an STP16DP05's SDO.
    sdo_edge: str = "falling"
    #: How long the detector takes to settle: ST's 1000, TI's 2000, or more for slow outputs.
    detect_ns: int = 1000
    #: From the latch that wakes a chip to its first light.
    wake_ns: float = MEASURED_WAKE_NS
    #: Each OE pulse gives this much less light than its width. May be negative.
    turn_on_lag_ns: float = 0
    #: Which of the outputs' edges has the part's slow OE delay. With "off", light outlasts OE and
    #: the turn-on has the fast delay; "on" is the reverse. With "neither" there is no delay.
    slow_edge: str = "neither"
    #: Whether those delays are the datasheet's "typical" or its "maximum".
    oe_corner: str = "typical"

    def __post_init__(self) -> None:
        for name, readings in (_READINGS | _OE_READINGS).items():
            if (value := getattr(self, name)) not in readings and name != "detect_ns":
                raise ValueError(f"{name} must be one of {readings}, not {value!r}")
        if self.detect_ns < 1000:
            raise ValueError(f"detect_ns must be 1000 or more, not {self.detect_ns}")
        if self.wake_ns < 0:
            raise ValueError(f"wake_ns must be 0 or more, not {self.wake_ns}")

    @classmethod
    def combinations(cls) -> list["Unknowns"]:
        """Every combination of the readings of the handshake and SDO, the default first."""
        return [
            cls(**dict(zip(_READINGS, values, strict=True)))
            for values in product(*_READINGS.values())
        ]
