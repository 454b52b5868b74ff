"""Find an unknown wiring from where a user sees the light. docs/finding-wiring.md describes it."""
