"""The circuit's figures, as `ledsink plan` gives them."""

from typing import Any

from ledsink.plan import Plan


def circuit_facts(plan: Plan) -> dict[str, Any]:
    """The circuit's keys of `ledsink plan --json`."""
    return {"rext_ohms": plan.circuit.rext_ohms, "peak_current_a": plan.circuit.peak_current_a}


def circuit_lines(plan: Plan) -> list[str]:
    """The same for people."""
    circuit, current_ma = plan.circuit, plan.panel.driver.current_ma
    if circuit.peak_current_a is None:
        return ["set driver.current_ma to get R-EXT and the supply current"]
    return [
        f"{name}: R-EXT {ohms:.0f} Ω for {current_ma:g} mA (E96: {circuit.rext_e96_ohms[name]:g}, "
        f"E24: {circuit.rext_e24_ohms[name]:g})"
        for name, ohms in circuit.rext_ohms.items()
    ] + [f"the LED supply gives up to {circuit.peak_current_a:.3g} A"]
