"""A user finds the wiring of a miswired virtual board, by the light on the page alone."""

import base64
import re
import signal

import pytest
from playwright.sync_api import expect

from ledsink.panelfile import load_panel
from support.browser import (
    DESKTOP,
    PHONE,
    chromium,
    click_led,
    command_page,
    led_position,
    screenshot,
    visit,
)
from support.page import model_page
from support.virtualboard import wait_until
from support.wiring_user import User, layout_of, panel_file, pasted, shuffled, tabled, wires

pytestmark = [pytest.mark.slow, pytest.mark.browser]

HEAD = '[driver]\npart = "STP16DPS05"\n[display]\ndepth = 2\n[panel]\n'
#: The bright channels at the centre of each LED of a canvas that the LEDs fill, or are centred in.
READ = """(canvas, [width, height]) => {
    const fit = Math.min(canvas.width / width, canvas.height / height, 64 * devicePixelRatio);
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const at = (n, count, room) => Math.floor(room / 2 + (n + 0.5 - count / 2) * Math.floor(fit));
    const lit = [];
    for (let y = 0; y < height; y++) for (let x = 0; x < width; x++) {
        const line = at(y, height, canvas.height) * canvas.width;
        const first = 4 * (line + at(x, width, canvas.width));
        const color = [..."rgb"].filter((_, n) => data[first + n] > 128 && data[first + 3] > 128);
        if (color.length) lit.push([x, y, color.join("")]);
    }
    return lit;
}"""


class Visitor:
    def __init__(self, tab, *size):
        self.tab, self.size, self.last = tab, list(size), None
        self.question = tab.locator("#finder-question")

    def button(self, name):
        return self.tab.get_by_role("button", name=name, exact=True)

    def read(self, canvas):
        return self.tab.locator(canvas).evaluate(READ, self.size)

    def look(self):
        """The one light, once it has moved, since it reaches the page apart from the question."""

        def moved():
            self.lit = self.read("#panel")
            return len(self.lit) == 1 and self.lit != self.last

        wait_until(moved, lambda: (self.question.inner_text(), self.lit))
        self.last = self.lit
        return self.lit[0]

    def answer(self, action):
        """Waits until the server has taken the answer, and the page has shown the result."""
        with self.tab.expect_response(re.compile(r"finder/(?!keep-lit)")) as reply:
            action()
        assert reply.value.ok, reply.value.text()
        expect(self.tab.locator("#prompt")).to_have_attribute("aria-busy", "false")

    def asked(self, words):
        return self.question.count() and words in self.question.inner_text()

    def accept_the_pictures(self, name, yes):
        pictures = 0
        while self.asked("Test picture"):
            wait_until(lambda: self.read("#panel") == self.read("#finder-picture") != [])
            if (pictures := pictures + 1) == 1:
                screenshot(self.tab, name)
            self.answer(yes)
        assert pictures > 1


def test_a_built_in_wiring_is_found_with_the_mouse_and_keys(tmp_path):
    geometry = HEAD + "width = 16\nheight = 8\nlanes = 3\nscan = 2\n"
    (guess := tmp_path / "guess.toml").write_text(geometry + 'color = "rgb"')
    (true := tmp_path / "true.toml").write_text(
        geometry + 'color = "gbr"\n[wiring]\nlane_per_color = true\nmirror_x = true\n'
        "tile_width = 8\ntile_height = 4\ntile_serpentine = true\ntile_upside_down = true"
    )
    with (
        command_page("virtual", guess, "--wired-as", true) as run,
        chromium() as browser,
        visit(browser, run.url, DESKTOP | {"permissions": ["clipboard-read"]}) as tab,
    ):
        user, clicks = Visitor(tab, 16, 8), 0
        user.answer(user.button("Start the search").click)
        while user.asked("Lit now"):
            x, y, color = user.look()
            if user.asked("Is the light") and user.asked(f"at x {x}, y {y}?"):
                user.answer(lambda: tab.keyboard.press("Enter"))
            else:
                click_led(tab, x, y)
                user.answer(lambda key=color: tab.keyboard.press(key))
            if (clicks := clicks + 1) == 1:
                words = user.question.inner_text()
                tab.reload()
                expect(user.question).to_have_text(words)
                run.process.send_signal(signal.SIGUSR1)
                expect(tab.locator("#prompt")).to_contain_text("has been sent again")
        assert clicks < 10
        user.accept_the_pictures("finder-picture", lambda: tab.keyboard.press("Enter"))
        user.button("Copy the lines").click()
        expect(tab.get_by_text("Copied.")).to_be_visible()
        lines = tab.evaluate("navigator.clipboard.readText()")
        screenshot(tab, "finder-found")
    sections = panel_file(16, 8, color="rgb", lanes=3, scan=2)
    assert wires(pasted(sections, lines)) == wires(load_panel(true).layout)


def test_a_table_is_made_on_a_phone_despite_a_wrong_tap(tmp_path):
    sections, geometry = panel_file(4, 3), HEAD + "width = 4\nheight = 3\n"
    truth = shuffled(sections, tmp_path, 1)
    (guess := tmp_path / "guess.toml").write_text(geometry)
    (true := tmp_path / "true.toml").write_text(geometry + '[wiring]\ntable = "true.csv"')
    with (
        command_page("virtual", guess, "--wired-as", true) as run,
        chromium() as browser,
        visit(browser, run.url, PHONE) as tab,
    ):
        user = Visitor(tab, 4, 3)

        def tap(x, y):
            tab.locator("#panel").tap(position=led_position(tab, x, y))
            user.answer(user.button("It is there").tap)

        user.answer(user.button("Start the search").tap)
        x, y, _ = user.look()
        tap(3 - x, y)
        user.answer(user.button("Undo").tap)
        tap(x, y)
        while user.asked("Lit now"):
            x, y, _ = user.look()
            for part in tab.locator("#panel"), user.button("No light"):
                expect(part).to_be_in_viewport(ratio=1)
            tap(x, y)
        user.accept_the_pictures("finder-phone-picture", user.button("Yes").tap)
        with tab.expect_download() as download:
            user.button("Download wiring.csv").tap()
        table, lines = download.value.path().read_text(), tab.inner_text("#finder-lines")
        screenshot(tab, "finder-phone-found")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    assert wires(pasted(sections, lines, table, tmp_path)) == wires(truth)


def test_a_served_board_is_searched_by_keyboard_and_a_new_server_goes_on():
    guess = layout_of(panel_file(16, 2))
    eyes = User(guess, layout_of(panel_file(16, 2, wiring={"mirror_x": True})))
    with chromium() as browser:
        with model_page(guess) as page, visit(browser, page.url) as tab:
            user = Visitor(tab, 16, 2)
            for name in "Start the search", "Skip to a table":
                user.answer(lambda name=name: user.button(name).press("Enter"))
            while user.asked("Lit now"):
                assert not user.read("#panel")  # The frame that was sent would mislead.
                [led] = eyes.sees(page.board.frame)
                if not user.asked(f"at x {led}, y 0?"):
                    for key in "PageUp", "Home", *["ArrowRight"] * led:
                        tab.keyboard.press(key)
                user.answer(lambda: tab.keyboard.press("Enter"))
            screenshot(tab, "finder-run")
            while user.asked("may follow the pattern ("):
                expected = {y * 16 + x for x, y, _ in user.read("#finder-picture")}
                assert expected == eyes.sees(page.board.frame)
                user.answer(lambda: tab.keyboard.press("y"))
            with tab.expect_download() as download:
                user.button("Download the table so far").press("Enter")
            table = download.value.path().read_text()
            assert table.splitlines()[16:18] == ["0,0,0,15,0,0,mono,", "0,0,1,0,,,,not tried yet"]
            storage = tab.evaluate("({...localStorage})")
            user.answer(user.button("Pause").click)
            assert not any(page.board.frame)
        # A restarted server would have the same address, and so the same storage.
        with model_page(guess) as page, visit(browser, page.url) as tab:
            tab.evaluate("items => Object.assign(localStorage, items) && null", storage)
            tab.reload()
            user = Visitor(tab, 16, 2)
            user.answer(user.button("Go on with the saved answers").click)
            assert page.get("finder").json["answered"] == 16
        rebuilt = layout_of(panel_file(16, 2, wiring={"mirror_x": True}))
        with model_page(rebuilt) as page, visit(browser, page.url) as tab:
            tab.evaluate("items => Object.assign(localStorage, items) && null", storage)
            tab.reload()
            expect(tab.locator("#finder button")).to_have_text(["Start the search"])


def test_a_dead_led_is_told_from_a_gap_and_a_second_browser_catches_up(tmp_path):
    sections = panel_file(8, 2)
    true = tabled(sections, tmp_path, [None if led == 5 else led for led in range(16)])
    eyes = User(layout_of(sections), true, dead=[11])
    with model_page(layout_of(sections)) as page, chromium() as browser:
        view = page.request("POST", "finder/start").json

        def post(action, **fields):
            return page.post(f"finder/{action}", {"turn": view["turn"], **fields}).json

        view = post("by-table")
        while (question := view["question"])["purpose"] != "dead":
            lit = eyes.sees(page.board.frame)
            if question["kind"] == "comparison":
                wanted = {n for n, on in enumerate(base64.b64decode(question["picture"])) if on}
                view = post("yes" if lit == wanted else "no")
            else:
                y, x = divmod(min(lit, default=0), 8)
                view = post("light", x=x, y=y, color="mono") if lit else post("dark")
        with visit(browser, page.url, failing_requests=True) as tab:
            user = Visitor(tab, 8, 2)
            for name in "Go on here", "Only in some":
                user.answer(user.button(name).click)
            for place, key in ([5, 0], "n"), ([3, 1], "y"):
                assert user.asked("Is there an LED in that place?")
                assert user.read("#finder-picture") == [[*place, "rgb"]]
                user.answer(lambda key=key: tab.keyboard.press(key))
            while user.asked("Test picture"):
                assert not user.button("Test every LED").count()  # These are the stripes.
                user.answer(user.button("Yes").click)
            lines, table = tab.inner_text("#finder-lines"), page.get("finder/table").json["text"]
            assert wires(pasted(sections, lines, table, tmp_path)) == wires(true)
            # The table may not have been downloaded yet, when the server is stopped.
            [saved] = tab.evaluate("Object.values(localStorage)")
            with model_page(layout_of(sections)) as later:
                assert later.request("POST", "finder/start", saved).json["answered"] == 16

            view = page.get("finder").json
            post("restart")
            expect(tab.locator("#finder")).to_contain_text("under way in another browser")
            user.answer(user.button("Go on here").click)
            assert page.post("blank").status == 200
            expect(tab.locator("#finder")).to_contain_text("The search is paused.")
            expect(tab.locator("#showing")).to_contain_text("a blank picture")
            user.answer(tab.locator("#prompt").get_by_role("button", name="Go on").click)
            assert user.question.is_visible() and any(page.board.frame)
