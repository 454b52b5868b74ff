"""The cocotb benches, which put the gateware between a host and the reference model."""
