"""The build flow: synthesis, placement and the bitstream, with the tools from YoWASP."""

from ledsink_boards.flow.bitstream import build, pinout_for, set_aside

__all__ = ["build", "pinout_for", "set_aside"]
