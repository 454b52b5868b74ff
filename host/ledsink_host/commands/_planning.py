"""What the commands that plan a panel share."""

from collections.abc import Collection

import click

from ledsink.plan import Plan


def print_warnings(plan: Plan, besides: Collection[str] = ()) -> None:
    """On standard error, which keeps standard output for the command's results."""
    for warning in plan.warnings:
        if warning not in besides:
            click.echo(f"warning: {warning}", err=True)
