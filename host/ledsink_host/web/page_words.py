"""The page's words, where those of the commands would suit only a terminal."""

import re

from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Site
from ledsink.wording import COLOR_NAMES, count

#: The commands' advice, and the same in terms of the page's controls.
_ADVICE = {
    "leaving out --invert": "turning “Negative” off",
    "--invert": "“Negative” under “Picture options”",
    "--background white": "a white “Background”",
    "--mono brightest": "“Brightest colour”",
    "another --color": "another colour",
    "leave out --scroll": "turn “Scroll it” off",
    "--scroll shows": "“Always scroll” shows",
    "add --scroll": "turn “Always scroll” on",
    "give a --font that has it": "show a picture of it",
    "use `ledsink store`": "press “Store this in the flash”",
}
_ANY_ADVICE = re.compile("|".join(map(re.escape, _ADVICE)))


def for_page(message: str) -> str:
    """Rewords the advice after the last semicolon. What comes before it may be the user's text."""
    cause, semicolon, advice = message.rpartition("; ")
    if not semicolon or "\n" in advice:  # A second line is a command to copy.
        return message
    return cause + semicolon + _ANY_ADVICE.sub(lambda found: _ADVICE[found[0]], advice)


def verdict(found: FaultMap) -> str:
    if found.state == "untested":
        return "No LED has been tested."
    if found.state == "chain-error":
        return "The chain of chips failed its check, so the LEDs could not be tested."
    tested = count(int(found.layout.present.sum()) - len(found.untested), "LED")
    if found.state == "ok":
        return f"No faults in the {tested} tested."
    kinds = {"faulty": found.faults, "intermittent": found.intermittent, "suspect": found.suspects}
    *others, last = [
        f"{len(sites):,} {'is' if len(sites) == 1 else 'are'} {kind}"
        for kind, sites in kinds.items()
        if sites
    ] or ["some are bad"]
    return f"Of the {tested} tested, {', '.join(others)}{' and ' * bool(others)}{last}."


def led_name(x: int, y: int, color: str) -> str:
    """As in "red LED at x 3, y 4"."""
    return f"{COLOR_NAMES.get(color, '')} LED at x {x}, y {y}".lstrip()


def finding(status: str, site: Site, multiplexed: bool) -> str:
    row = f", multiplexed row {site.row}" * multiplexed
    wiring = f"lane {site.lane}, chip {site.chip}, output {site.output}{row}"
    return f"The {led_name(site.x, site.y, site.color)} is {status} ({wiring})."
