"""Readers of capture files, one for each format."""
