"""Parts, panel files, timing plans, the link protocol and the gateware."""
