"""Fault maps and light as text, files and pictures."""
