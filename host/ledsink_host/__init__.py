"""The link client and the `ledsink` command."""
