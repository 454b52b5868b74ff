"""Every way to lint, test, measure and build. `python3 bootstrap.py SESSION` sets up and runs it.

Sessions use the environment that nox itself is in. What follows `--` goes to pytest, or names the
benchmarks or mutants to run.
"""

import os
import subprocess
import sys
from pathlib import Path

import nox

nox.options.default_venv_backend = "none"
nox.options.sessions = ["test"]
TOOLS = Path(sys.executable).parent
os.environ["PATH"] = os.pathsep.join([str(TOOLS), os.environ.get("PATH", "")])
# Every simulation starts a Python of its own. With no bytecode cache, as many containers are set
# up, each would spend seconds on compiling the same libraries.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
WARM_UP = [sys.executable, "-c", "from ledsink_boards.flow import yowasp; yowasp.warm_up(print)"]


def pytest(session: nox.Session, *arguments: str, **env: str) -> None:
    parallel = ["-n", "auto", "--maxprocesses", "8", "--dist", "worksteal"]
    session.run("pytest", "-q", *parallel, *arguments, *session.posargs, env=env)


def warm_up(session: nox.Session) -> None:
    """YoWASP's cache has no lock, so it is filled before tests run side by side."""
    session.run(*WARM_UP)


@nox.session
def demo(session: nox.Session) -> None:
    """Simulate the example sign with a few broken LEDs, and build its bitstream."""
    out, panel = Path("build/demo"), "examples/sign/panel.toml"
    faults = [f"--fault={fault}" for fault in ("open@2,2,b", "short@21,13,b", "gnd@20,2,r")]
    session.run("ledsink", "plan", panel)
    with subprocess.Popen(WARM_UP):
        picture = ["--image", "examples/sign/picture.png"]
        session.run("ledsink", "sim", panel, *picture, *faults, "--out", str(out))
        session.log("waiting for Yosys, which YoWASP compiles the first time")
    session.run("ledsink", "build", panel, *picture, "--board", "icebreaker", "--out", str(out))
    results = {
        "display.png": "the light that the model's LEDs gave",
        "faults.png": "where the gateware found faults",
        "faults.json": "the same, for programs",
        "pins.vcd": "the chain's pins",
        "top.bin": "the bitstream for an iCEBreaker",
    }
    print("\n".join(f"{out.resolve() / name}  {what}" for name, what in results.items()))


@nox.session
def page(session: nox.Session) -> None:
    """Run a virtual sign with its web page, until Ctrl-C. What follows `--` goes to the command."""
    sign = ["examples/page/panel.toml", "--image", "examples/page/logo.png"]
    options = ["--flash", "build/page/flash.bin", "--http", "8080", *session.posargs]
    # In place of nox, which would call a Ctrl-C a failure.
    os.execvp("ledsink", ["ledsink", "virtual", *sign, *options])


@nox.session
def lint(session: nox.Session) -> None:
    """ruff on all code, and the direction of imports."""
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("lint-imports", silent=True)


@nox.session
def types(session: nox.Session) -> None:
    """mypy on the source."""
    session.run("mypy")


@nox.session
def test(session: nox.Session) -> None:
    """Lint, types, and every test that is not slow and needs no Yosys."""
    lint(session)
    types(session)
    pytest(session, "-m", "not slow and not bitstream")


@nox.session
def long(session: nox.Session) -> None:
    """The simulations that are too slow for `test`."""
    chosen = "slow and not bitstream and not browser and not campaign"
    pytest(session, "-m", chosen, "--ignore=tb/tests/formal", "--ignore=tb/tests/manual")


@nox.session
def browser(session: nox.Session) -> None:
    """Use the web page in Chromium. Screenshots stay in build/screenshots."""
    pytest(session, "-m", "browser", "--ignore=tb/tests/manual")


@nox.session
def verilator(session: nox.Session) -> None:
    """The gateware's tests, all in Verilator."""
    pytest(
        session, "-m", "not slow and not bitstream", "tb/tests/gateware", LEDSINK_SIM="verilator"
    )


@nox.session
def icarus(session: nox.Session) -> None:
    """The gateware's tests that are short enough for Icarus."""
    chosen = "not slow and not verilator and not bitstream"
    pytest(session, "-m", chosen, "tb/tests/gateware", LEDSINK_NEED_SIMULATORS="1")


@nox.session
def waveforms(session: nox.Session) -> None:
    """Check every part's pins.vcd from both simulators. Failures stay in build/failed-waveforms."""
    pytest(session, "-m", "waveforms", LEDSINK_NEED_SIMULATORS="1")


@nox.session
def bitstreams(session: nox.Session) -> None:
    """Build for every board, and simulate the synthesised netlists."""
    warm_up(session)
    pytest(session, "-m", "bitstream")


@nox.session
def proofs(session: nox.Session) -> None:
    """Prove the rules of the pins with SymbiYosys."""
    warm_up(session)
    pytest(session, "tb/tests/formal")


@nox.session
def manual(session: nox.Session) -> None:
    """Run the examples and the docs' commands, from a wheel installed elsewhere."""
    warm_up(session)
    pytest(session, "tb/tests/manual", "-m", "slow")


@nox.session
def campaign(session: nox.Session) -> None:
    """10,000 fault scans, with the panel's features and its troubles drawn at random."""
    pytest(session, "tb/tests/gateware", "-m", "campaign", "-rP")


@nox.session
def mutants(session: nox.Session) -> None:
    """Plant bugs in the gateware, one at a time, and see the tests catch each."""
    session.run("python", "tb/tests/mutation/plant.py", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Measure what docs/performance.md states."""
    for name in session.posargs or sorted(path.stem for path in Path("benchmarks").glob("*.py")):
        session.run("python", "-P", f"benchmarks/{name}.py", env={"PYTHONPATH": "tb/tests"})


@nox.session
def lock(session: nox.Session) -> None:
    """Pin the dependencies anew in requirements.lock."""
    command = ["uv", "pip", "compile", "pyproject.toml", "--all-extras", "--group", "dev"]
    command += [
        "--universal",
        "--python-version",
        "3.11",
        "--no-header",
        "--no-annotate",
        "--quiet",
        # It has no wheels, and the bootstrap should not need Python's C headers.
        "--no-emit-package=spidev",
    ]
    session.run(*command, "--output-file", "requirements.lock", *session.posargs, external=True)
