"""The chain's pins."""
