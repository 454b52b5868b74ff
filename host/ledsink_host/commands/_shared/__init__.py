"""The options and steps that several commands have, and the larger parts of single ones."""
