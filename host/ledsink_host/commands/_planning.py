"""What the commands that plan a panel share."""

import click

from ledsink.plan import Plan


def print_warnings(plan: Plan) -> None:
    """On standard error, which keeps standard output for the command's results."""
    for warning in plan.warnings:
        click.echo(f"warning: {warning}", err=True)
