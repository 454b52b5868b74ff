"""iCE40 boards and the flow that builds their bitstreams."""
