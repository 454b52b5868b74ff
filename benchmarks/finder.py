"""How many answers it takes to find a wiring, and how long the finder thinks between two."""

import random
import tempfile
import time
from pathlib import Path
from statistics import mean

from ledsink_host.finder.interview import Interview
from ledsink_host.finder.panel_lines import Finding
from support import wiring_user as users

#: Each with the number of random wirings to find.
PANELS = {
    "8×8 mono": (users.panel_file(8, 8), 100),
    "16×8 RGB": (users.panel_file(16, 8, color="rgb"), 100),
    "32×16 RGB, 6 lanes, scan 4": (users.panel_file(32, 16, color="rgb", lanes=6, scan=4), 50),
    "64×64 RGB, 6 lanes, scan 32": (users.panel_file(64, 64, color="rgb", lanes=6, scan=32), 25),
    "128×64 RGB, 12 lanes": (users.panel_file(128, 64, color="rgb", lanes=12), 25),
}


def search(guess, true, folder, **habits):
    """The user, whether the result is right, and the processor time of the longest step."""
    layout = users.layout_of(guess)
    user = users.User(layout, true, **habits)
    start = time.process_time()
    interview = Interview(users.described(layout))
    longest = time.process_time() - start
    while not isinstance(found := interview.question, Finding):
        start = time.process_time()
        user.answer(interview)
        longest = max(longest, time.process_time() - start)
    result = users.pasted(guess, found.lines, found.table, folder)
    return user, users.wires(result) == users.wires(true), longest


def built_in(folder):
    print("| panel | wirings | user | right | outputs asked, mean | most | longest step |")
    for name, (guess, count) in PANELS.items():
        rng, leds = random.Random(1), users.layout_of(guess).count
        for careless in False, True:
            runs = []
            for _ in range(count):
                true, habits = users.layout_of(users.random_wiring(guess, rng)), {}
                if careless:
                    habits["dead"] = rng.sample(range(leds), leds // 20)
                    habits["slips"] = {rng.randrange(4): lambda led, n=leds: (led + 3) % n}
                runs.append(search(guess, true, folder, **habits))
            asked = [user.asked["where"] for user, _, _ in runs]
            print(
                f"| {name} | {count} | {'one slip, 5 % dead' if careless else 'exact'} "
                f"| {sum(run[1] for run in runs)} | {mean(asked):.1f} | {max(asked)} "
                f"| {max(run[2] for run in runs):.2f} s |",
                flush=True,
            )


def tables(folder):
    print("\n| panel | LEDs | right | clicks | other answers | longest step |")
    hub75 = {"color": "rgb", "lanes": 6, "wiring": {"lane_per_color": True}}
    small, large = (
        users.panel_file(32, 16, scan=4, **hub75),
        users.panel_file(64, 64, scan=16, **hub75),
    )
    lamp = users.panel_file(8, 8)
    for name, guess, true in (
        ("8×8 mono, shuffled", lamp, users.shuffled(lamp, folder, 1)),
        ("32×16 RGB, zigzag", small, users.zigzag(small, folder)),
        ("64×64 RGB, zigzag", large, users.zigzag(large, folder)),
    ):
        user, right, longest = search(guess, true, folder)
        others = user.asked.total() - user.clicks
        print(f"| {name} | {true.count:,} | {right} | {user.clicks} | {others} | {longest:.2f} s |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        built_in(Path(temporary))
        tables(Path(temporary))
