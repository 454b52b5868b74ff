"""Checks of the chain, fault scans and the fault map."""
