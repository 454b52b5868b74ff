"""The errors that a user can mend. The command prints their text and exits with status 2."""


class LedsinkError(Exception):
    """Something that the user can mend. The message names the cause and what to do."""


class InputError(LedsinkError, ValueError):
    """A file or an argument is wrong, or asks for more than the target has."""


class ToolError(LedsinkError):
    """A program or package that the job needs is missing, or it failed."""
