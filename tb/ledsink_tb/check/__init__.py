"""Runs a capture of the chain's pins through the reference model."""

from .report import Report
from .run import check_capture
from .scans import Fault, Scan

__all__ = ["Fault", "Report", "Scan", "check_capture"]
