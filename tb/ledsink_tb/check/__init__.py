"""Runs a capture of the chain's pins through the reference model."""

from ledsink_tb.check.report import Report
from ledsink_tb.check.run import check_capture
from ledsink_tb.check.scans import Fault, Scan

__all__ = ["Fault", "Report", "Scan", "check_capture"]
