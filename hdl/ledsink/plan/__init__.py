"""The planner: all arithmetic on nanoseconds happens here, and the gateware counts cycles."""

from ledsink.plan.plan import Plan
from ledsink.plan.planner import make_plan

__all__ = ["Plan", "make_plan"]
