"""Lets several programs use a board whose port a worker has. docs/link.md has the rules."""
