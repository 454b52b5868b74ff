"""A reference model of the driver chips, written from the datasheets and fed with pin levels."""

from .chain import Chain, Measurement
from .outputs import Led
from .rules import RULES, Rule, Violation
from .unknowns import Unknowns

__all__ = ["RULES", "Chain", "Led", "Measurement", "Rule", "Unknowns", "Violation"]
