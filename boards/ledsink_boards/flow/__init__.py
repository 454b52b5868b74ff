"""The build flow: synthesis, placement and the bitstream, with the tools from YoWASP."""

from ledsink_boards.flow.bitstream import WANTED_SPARE, build, pinout_for, set_aside
from ledsink_boards.flow.placement import BuildReport

__all__ = ["WANTED_SPARE", "BuildReport", "build", "pinout_for", "set_aside"]
