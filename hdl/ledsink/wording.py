"""Words that messages in every package share."""

#: By the letter that panel files and reports use.
COLOR_NAMES = {"r": "red", "g": "green", "b": "blue"}


def count(number: int, noun: str) -> str:
    """A number with its noun, as in "1 chip" and "1,024 chips"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
