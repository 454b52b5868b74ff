"""A reference model of the driver chips, written from the datasheets and fed with pin levels."""

from ledsink_tb.model.cascade import Chain
from ledsink_tb.model.modes import Measurement
from ledsink_tb.model.outputs import Led
from ledsink_tb.model.rules import RULES, Rule, Violation
from ledsink_tb.model.unknowns import Unknowns

__all__ = ["RULES", "Chain", "Led", "Measurement", "Rule", "Unknowns", "Violation"]
