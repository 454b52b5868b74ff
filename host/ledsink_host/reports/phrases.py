"""The words for LEDs and fault maps that tables, pictures and messages share."""

from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Site
from ledsink.wording import count


def describe_led(site: Site) -> str:
    """Where an LED is in the picture, and in the wiring."""
    color = "" if site.color == "mono" else f",{site.color}"
    return f"{site.x},{site.y}{color}: lane {site.lane}, chip {site.chip}, output {site.output}"


def findings(fault_map: FaultMap) -> list[tuple[str, Site]]:
    """Every LED that has read as bad, with its status, worst first."""
    return [
        *(("faulty", site) for site in fault_map.faults),
        *(("intermittent", site) for site in fault_map.intermittent),
        *(("suspect", site) for site in fault_map.suspects),
    ]


def headline(fault_map: FaultMap) -> str:
    """The verdict in one line, which starts with the state."""
    leds = int(fault_map.layout.present.sum())
    tested = count(leds - len(fault_map.untested), "LED")
    match fault_map.state:
        case "ok":
            return f"ok: no fault in {tested} tested"
        case "untested":
            return "untested: no LED could be tested"
        case "chain-error":
            return "chain-error: the chain failed its check, so no LED could be tested now"
    kinds = {
        "faulty": fault_map.faults,
        "intermittent": fault_map.intermittent,
        "suspect": fault_map.suspects,
    }
    found = ", ".join(f"{len(sites):,} {kind}" for kind, sites in kinds.items() if sites)
    return f"faults: {found or 'some'} of {tested} tested"


def notes(fault_map: FaultMap, *, most_causes: int = 8) -> list[str]:
    """What a reader must know beside the list of LEDs, one sentence or two each."""
    lines = []
    for lane in fault_map.broken_lanes:
        found = "no length" if lane.found_bits is None else count(lane.found_bits, "bit")
        lines.append(
            f"Lane {lane.lane}: {found} found, {lane.expected_bits} expected. "
            f"Likely cause: {lane.cause}."
        )
    if fault_map.map == "last-good":
        lines.append("The map is that of the last good scan, and may be out of date.")
    for cause in fault_map.causes[:most_causes]:
        where = cause.where[0].upper() + cause.where[1:]
        lines.append(f"{where} reads as bad ({cause.leds:,} LEDs). Likely cause: {cause.cause}.")
    if (more := len(fault_map.causes) - most_causes) > 0:
        lines.append(f"faults.json has {count(more, 'more such group')}.")
    if fault_map.untested:
        leds = count(len(fault_map.untested), "LED")
        lines.append(f"{leds} untested: {fault_map.untested_reason}.")
    if findings(fault_map):
        lines.append("A bad LED may be open or shorted: the chips cannot tell which.")
    return lines
