"""The subcommands of `ledsink`: each module has a click command named `command`."""
