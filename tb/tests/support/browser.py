"""The system's Chromium, driven by Playwright, and the commands that serve it the page."""

import contextlib
from types import SimpleNamespace
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

from support.paths import ROOT
from support.programs import system_program
from support.virtualboard import running, wait_until

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {
    "viewport": {"width": 360, "height": 740},
    **{"device_scale_factor": 2, "is_mobile": True, "has_touch": True},
}
PATIENCE_MS = 60_000
SCREENSHOTS = ROOT / "build/screenshots"

#: Where an LED is on the canvas, in its own pixels: docs/page.md says that the panel is centred,
#: and as large as fits with a whole number of pixels for each LED.
_PLACE = """(canvas, [x, y]) => {
    const [width, height] = [Number(canvas.dataset.columns), Number(canvas.dataset.rows)];
    const fit = Math.min(canvas.width / width, canvas.height / height, 64 * devicePixelRatio);
    const cell = fit < 4 ? fit : Math.floor(fit);
    const at = [canvas.width / 2 + (x + 0.5 - width / 2) * cell,
                canvas.height / 2 + (y + 0.5 - height / 2) * cell];
    const color = canvas.getContext("2d").getImageData(...at.map(Math.floor), 1, 1).data;
    return {x: at[0] / devicePixelRatio, y: at[1] / devicePixelRatio, color: [...color]};
}"""

#: Each visible text with its contrast ratio, as WCAG 2 defines it. Disabled controls are exempt.
_CONTRASTS = """() => {
    const rgba = (color) => color.match(/[\\d.]+/g).map(Number);
    const linear = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    const luminance = (color) => [0.2126, 0.7152, 0.0722]
        .reduce((sum, weight, n) => sum + weight * linear(color[n] / 255), 0);
    const hasText = (element) => [...element.childNodes].some((node) => node.data?.trim());
    return [...document.body.querySelectorAll("*")]
        .filter((element) => hasText(element) && element.checkVisibility())
        .filter((element) => !element.closest("button:disabled, [aria-disabled=true]"))
        .map((element) => {
            let [opacity, paper] = [1, null];
            for (let at = element; at; at = at.parentElement) {
                const style = getComputedStyle(at);
                opacity *= style.opacity;
                if (rgba(style.backgroundColor)[3] !== 0) paper ??= rgba(style.backgroundColor);
            }
            const ink = rgba(getComputedStyle(element).color)
                .map((value, n) => value * opacity + paper[n] * (1 - opacity));
            const [dark, light] = [luminance(ink), luminance(paper)].sort((a, b) => a - b);
            return [element.textContent, (light + 0.05) / (dark + 0.05)];
        });
}"""


@contextlib.contextmanager
def chromium():
    path = system_program("chromium", "chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        with contextlib.closing(playwright.chromium.launch(executable_path=path)) as browser:
            yield browser


@contextlib.contextmanager
def visit(browser, url, device=DESKTOP, *, failing_requests=False):
    """A tab in which the page is live. It must log no error, and ask nothing of another origin.

    Chromium logs each refused or failed request as an error, which `failing_requests` allows.
    """
    errors, asked = [], []
    with contextlib.closing(browser.new_context(**device)) as context:
        tab = context.new_page()
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("pageerror", lambda error: errors.append(error.stack or error.message))
        tab.on("console", lambda line: line.type == "error" and errors.append(line.text))
        tab.on("request", lambda request: asked.append(request.url))
        tab.on("websocket", lambda socket: asked.append(socket.url))
        tab.goto(url)
        try:
            expect(tab.locator("#connection")).to_have_text("Live")
            yield tab
        finally:
            allowed = ("Failed to load resource", "WebSocket connection") * failing_requests
            assert [error for error in errors if not error.startswith(allowed)] == []
    assert {urlsplit(each).netloc for each in asked} == {urlsplit(url).netloc}


@contextlib.contextmanager
def command_page(command, *arguments, http=0):
    """`ledsink virtual` or `serve` with its page at `url`. `port` ends its first line of output."""
    free_ports = ("--listen", 0, "--metrics", 0) if command == "serve" else ()
    with running(command, *arguments, *free_ports, "--http", http) as process:
        lines = []
        while not lines or not lines[-1].startswith("page on"):
            lines.append(process.stdout.readline())
            assert lines[-1], f"it ended after {lines}"
        yield SimpleNamespace(process=process, port=lines[0].split()[-1], url=lines[-1].split()[-1])
        process.terminate()
        process.wait(60)


def led_position(tab, x, y):
    """On the canvas of a matrix that is not zoomed. Fractions reach the rest of an LED's cell."""
    place = tab.locator("#panel").evaluate(_PLACE, [x, y])
    return {"x": place["x"], "y": place["y"]}


def click_led(tab, x, y):
    tab.locator("#panel").click(position=led_position(tab, x, y))


def led_color(tab, x, y):
    """Red, green and blue at an LED's centre, over black. A dark LED is a dim grey."""
    *color, alpha = tab.locator("#panel").evaluate(_PLACE, [x, y])["color"]
    return tuple(round(value * alpha / 255) for value in color)


def shows(tab, x, y, color, *, within=3):
    """Wait until an LED has this colour."""

    def is_near():
        return all(abs(a - b) <= within for a, b in zip(led_color(tab, x, y), color, strict=True))

    wait_until(is_near, lambda: (led_color(tab, x, y), color))


def is_dark(tab, x, y):
    return max(led_color(tab, x, y)) < 40


def hard_to_read(tab):
    """The texts whose contrast is below the 4.5 to 1 of WCAG's level AA."""
    contrasts = tab.evaluate(_CONTRASTS)
    assert len(contrasts) > 20
    return [(text, ratio) for text, ratio in contrasts if ratio < 4.5]


def screenshot(tab, name, *, whole=True):
    """Of the whole page, which leaves a phone with a mouse's styles, or of what is in view."""
    tab.screenshot(path=SCREENSHOTS / f"{name}.png", full_page=whole)
