"""Puts off the work of latches that stay open while data is shifted."""

from collections import deque

from ledsink_tb.model.bit_layout import BitLayout
from ledsink_tb.model.outputs import Outputs
from ledsink_tb.model.register import ShiftRegister

#: At any part's highest frequency, so many edges take longer than a chip takes to wake.
_WAKE_EDGES = 40


class DeferredLatch:
    """Where no light is counted, the latches need only be right when another pin moves.

    A chip that sleeps also needs the time at which it woke, if that was lately. So the last edges
    are gone through again, from the register and the bits that have left it.
    """

    def __init__(self, layout: BitLayout, register: ShiftRegister, outputs: Outputs) -> None:
        self._layout, self._register, self._outputs = layout, register, outputs
        sleeps = any(part.sleeps for part in layout.parts)
        #: The time of each edge that the latches have yet to follow, and the last bits after it.
        self.edges: deque[tuple[int, int]] = deque(maxlen=_WAKE_EDGES if sleeps else 1)

    def catch_up(self, chips: int) -> None:
        """Bring the latches in the mask `chips` up to date. Every deferred edge was a shift."""
        layout = self._layout
        bits, unknown = self._register.read()
        departed = 0
        for _, last in list(self.edges)[:-1]:
            departed = departed << layout.lanes | last
        bits |= departed << layout.bits
        while self.edges:
            time_ps, _ = self.edges.popleft()
            then = bits >> len(self.edges) * layout.lanes & layout.everything
            self._outputs.latch(time_ps, then, unknown, chips)
