"""The controller for other designs: an Amaranth component, its Verilog and its C header."""

from ledsink.export.controller import Controller
from ledsink.export.header import c_header
from ledsink.export.verilog import to_verilog

__all__ = ["Controller", "c_header", "to_verilog"]
