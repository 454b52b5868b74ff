"""From pixels to bit planes on the pins."""
