"""The page in Chromium, on the real `ledsink virtual`."""

import base64
import io
import re
import signal
from contextlib import ExitStack, chdir

import pytest
from PIL import Image
from playwright.sync_api import expect

from support.browser import (
    PHONE,
    SCREENSHOTS,
    chromium,
    click_led,
    command_page,
    hard_to_read,
    is_dark,
    led_color,
    led_position,
    screenshot,
    shows,
    visit,
)
from support.page import picture_file
from support.paths import ROOT
from support.virtualboard import ledsink, wait_until

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.verilator]

EXAMPLE = ROOT / "examples/page"
SIZE = 24, 8
DROP = """([name, encoded]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(encoded), c => c.charCodeAt())], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
LEFTMOST_LIGHT = """(canvas) => {
    const {data} = canvas.getContext("2d").getImageData(0, canvas.height * 7 / 16, canvas.width, 1);
    const at = data.findIndex((value, n) => n % 4 == 0 && value > 200 && data[n + 3] > 200);
    return at < 0 ? null : Math.floor((at / 4) * 24 / canvas.width);
}"""
RECORD = """(element) => new MutationObserver(() => (window.seen += element.textContent))
    .observe(element, {childList: true, subtree: true})"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def board(browser):
    # The page shows the path as it is given, and the README's picture must not have a full one.
    with ExitStack() as stack:
        with chdir(ROOT):
            run = stack.enter_context(command_page("virtual", "examples/page/panel.toml"))
        yield run


def scan(tab, button="Scan"):
    tab.get_by_role("button", name=button, exact=True).click()
    expect(tab.locator("#scan-result")).to_have_text("The scan has ended.")


def test_an_led_is_broken_found_logged_and_mended(browser, board):
    ledsink("show", EXAMPLE / "logo.png", "--port", board.port)
    logo = Image.open(EXAMPLE / "logo.png").convert("RGB")
    with visit(browser, board.url) as tab:
        expect(tab.locator("#source")).to_have_text("The light that the model measured")
        # With 8 planes, the dimmest of a pixel's colours is only roughly right.
        for x, y in (0, 1), (8, 4), (14, 5), (22, 6):
            shows(tab, x, y, logo.getpixel((x, y)), within=40)
        assert is_dark(tab, 1, 1)
        tab.select_option("#break-color", "g")
        click_led(tab, 12, 5)
        # The bottom half's green is lane 4. This is its LED 36, and a chip has 16.
        green = tab.locator("#readout p").nth(2)
        expect(green).to_have_text("green: lane 4, chip 2, output 4 – good; you made it open")
        wait_until(lambda: led_color(tab, 12.28, 5)[1] < 40)
        scan(tab)
        expect(tab.locator("#change")).to_be_empty()
        expect(tab.locator("#findings li")).to_have_text(
            ["The green LED at x 12, y 5 is faulty (lane 4, chip 2, output 4)."]
        )
        tab.get_by_role("button", name="Read the log").click()
        expect(tab.locator("#log")).to_contain_text("12,5,g: lane 4, chip 2, output 4")

        click_led(tab, 12, 5)
        expect(green).not_to_contain_text("you made it")
        tab.select_option("#break-color", "r")
        click_led(tab, 3, 4)
        expect(tab.locator("#readout")).to_contain_text("you made it open")
        scan(tab)
        expect(tab.locator("#headline")).to_contain_text("1 is faulty and 1 is intermittent")
        # A square has corners, and a diamond has none.
        assert led_color(tab, 3.43, 4.43)[0] > 200 > max(led_color(tab, 12.43, 5.43))
        assert min(led_color(tab, 12.27, 5.27)[:2]) > 180
        expect(tab.locator("#change")).to_be_empty()
        assert hard_to_read(tab) == []
        screenshot(tab, "virtual")
        save_the_readmes_picture(tab)

        click_led(tab, 3, 4)
        expect(tab.locator("#readout")).not_to_contain_text("you made it")
        scan(tab)
        scan(tab, "Clear intermittent faults and scan")
        expect(tab.locator("#headline")).to_have_text("No faults in the 576 LEDs tested.")


def save_the_readmes_picture(tab):
    tab.evaluate("scrollTo(0, 0)")
    box = tab.locator("#faults").bounding_box()
    clip = {"x": 0, "y": 0, "width": 1280, "height": box["y"] + box["height"] + 12}
    picture = Image.open(io.BytesIO(tab.screenshot(clip=clip, full_page=True))).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=8)
    picture.save(SCREENSHOTS / "page.png", optimize=True)


def test_the_keyboard_is_enough(browser, board):
    def reach(name):
        for _ in range(40):
            tab.keyboard.press("Tab")
            if tab.evaluate("document.activeElement.id") == name:
                return
        raise AssertionError(f"Tab never reaches {name}")

    def press(*keys):
        for key in keys:
            tab.keyboard.press(key)

    with visit(browser, board.url) as tab:
        reach("text")
        press("H", "Enter")
        expect(tab.locator("#showing")).to_contain_text("Showing the text “H”.")
        reach("blank")
        press("Enter")
        expect(tab.locator("#showing")).to_contain_text("a blank picture")
        reach("break-kind")
        press("ArrowDown", "ArrowDown")
        reach("panel")
        press("Shift+ArrowRight", "ArrowDown", "ArrowLeft", "Space", "Home")
        expect(tab.locator("#readout")).to_contain_text("x 0, y 1")
        wait_until(lambda: min(led_color(tab, 9.28, 1)) > 150)
        reach("scan")
        press("Enter")
        expect(tab.locator("#headline")).to_contain_text("3 are faulty")
        expect(tab.locator("#scan")).to_be_focused()
        press("Tab", "Tab", "Enter")  # The first fault in the list.
        expect(tab.locator("#readout strong")).to_have_text("x 9, y 1")
        press("Enter")
        expect(tab.locator("#readout")).not_to_contain_text("you made it")


def test_a_phone_dims_what_a_desktop_dropped_and_then_stores_it(browser, board):
    with visit(browser, board.url) as desktop, visit(browser, board.url, PHONE) as phone:
        name = "<img src=x>.png"
        desktop.evaluate(DROP, [name, base64.b64encode(picture_file("cyan", size=SIZE)).decode()])
        for tab in desktop, phone:
            shows(tab, 20, 6, (0, 255, 255))
            expect(tab.locator("#showing")).to_have_text(f"Showing {name}.")
        # The first tap reads an LED, the second breaks it, and the third mends it.
        for state in "good", "good; you made it open", "good":
            phone.locator("#panel").tap(position=led_position(phone, 23, 7))
            blue = phone.locator("#readout p").nth(3)
            expect(blue).to_have_text(f"blue: lane 5, chip 5, output 15 – {state}")
        phone.get_by_label("Brightness").fill("127")
        shows(desktop, 20, 6, (8, 194, 194), within=12)  # Half the light, and a little of the lens.
        expect(desktop.get_by_label("Brightness")).to_have_value("127")

        desktop.locator("#store-progress").evaluate(RECORD)
        phone.get_by_role("button", name="Store this in the flash").tap()
        expect(phone.locator("#store-result")).to_contain_text("Stored and verified: a still")
        expect(desktop.locator("#showing")).to_have_text("The board is playing its stored show.")
        assert re.search(r"(erasing|writing|verifying): \d+%", desktop.evaluate("window.seen"))
        assert "1 frame stored" in ledsink("status", "--port", board.port)
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        screenshot(phone, "virtual-phone")


def test_text_scrolls_and_does_so_again_from_the_flash_after_a_restart(browser, tmp_path):
    def scrolls(tab):
        """A bar's left edge is seen in three places."""
        places = set()

        def has_moved():
            places.add(tab.locator("#panel").evaluate(LEFTMOST_LIGHT))
            return len(places - {None}) >= 3

        wait_until(has_moved, lambda: places)

    arguments = EXAMPLE / "panel.toml", "--flash", tmp_path / "flash.bin"
    with command_page("virtual", *arguments) as run, visit(browser, run.url) as tab:
        tab.get_by_label("Always scroll").check()
        tab.get_by_label("Text", exact=True).fill("|")
        tab.get_by_role("button", name="Show text").click()
        scrolls(tab)
        tab.get_by_role("button", name="Store this in the flash").click()
        expect(tab.locator("#store-result")).to_contain_text("played for ever")
    with command_page("virtual", *arguments) as run, visit(browser, run.url) as tab:
        expect(tab.locator("#showing")).to_have_text("The board is playing its stored show.")
        scrolls(tab)


def test_a_sign_with_no_link_shows_its_light_and_ends_at_ctrl_c(browser, tmp_path):
    panel, picture = tmp_path / "panel.toml", tmp_path / "white.png"
    panel.write_text(
        '[driver]\npart = "STP08DP05"\n[panel]\nwidth = 8\nheight = 1\n[link]\nkind = "none"\n'
    )
    picture.write_bytes(picture_file("white", size=(8, 1)))
    with command_page("virtual", panel, "--image", picture) as run:
        with visit(browser, run.url, failing_requests=True) as tab:
            shows(tab, 7, 0, (255, 255, 255))
            expect(tab.locator("#scan")).to_be_disabled()
            expect(tab.locator("#faults")).to_contain_text("Nothing can talk to this board")
            click_led(tab, 0, 0)
            expect(tab.locator("#change")).to_have_text("The LED at x 0, y 0 is now open.")
            screenshot(tab, "no-link")
            run.process.send_signal(signal.SIGINT)
            assert run.process.wait(30) == 0
            expect(tab.locator("#trouble")).to_contain_text("The server does not answer")
            expect(tab.locator("#break-kind")).to_be_disabled()
