"""The controller, in Amaranth."""
