"""The share of a build's step that is done, from lines as the tools print them."""

from ledsink_boards.flow.tool_output import NextpnrOutput, YosysOutput

ROUTING = """\
Info: Routing 6074 arcs.
Info:    IterCnt |  w/ripup   wo/ripup |  w/r  wo/r |      arcs| batch(sec) total(sec)|
Info:       5000 |     1078       3752 |  295   557 |      2470|       0.50       2.40|
Info:       6000 |     1376       4408 |  298   656 |      2600|       0.42       2.82|
Info:       8800 |     2096       6414 |  169   626 |         0|       1.12       4.63|
"""


def told(text, reader, **options):
    calls = []
    output = reader(progress=lambda stage, share=None: calls.append((stage, share)), **options)
    for line in text.splitlines(keepends=True):
        output(line)
    return [stage for stage, _ in calls], [share for _, share in calls]


def test_yosys_is_followed_by_its_passes_and_a_repeated_one_does_not_go_back():
    text = """\
1. Executing RTLIL frontend.
2.12. Executing FSM pass (extract and optimize FSM).
2.13. Executing OPT pass (performing simple optimizations).
2.43. Executing ABC9 pass.
2.44. Executing WREDUCE pass (reducing word size of cells).
"""
    _, (start, fsm, abc, again) = told(text, YosysOutput, stage="synthesising")
    assert 0 == start < fsm < abc == again < 1


def test_placing_and_routing_share_a_bar_that_never_falls_or_fills():
    text = """\
Info: Packing constants..
Info: Creating initial analytic placement for 1445 cells, random placement wirelen = 45556.
Info:     at iteration #1, type ALL: wirelen solved = 691, spread = 12758, legal = 14937
Info:     at iteration #90, type ALL: wirelen solved = 842, spread = 10967, legal = 13391
Info: Running simulated annealing placer for refinement.
Info:   at iteration #5: temp = 0.000000, timing cost = 256, wirelen = 9205
"""
    stages, shares = told(text + ROUTING, NextpnrOutput, seed=2, annealing=False)
    assert stages == ["step 2 of 3: placing, seed 2"] * 6 + ["step 2 of 3: routing, seed 2"] * 4
    unknown, start, first, overdue, refining, fifth, routing, some, ripped_up, routed = shares
    assert unknown is None
    assert 0 == start < first < overdue == refining < fifth < routing < some == ripped_up
    assert some < routed < 1


def test_annealing_takes_many_more_iterations():
    text = "Info:   at iteration #30: temp = 0.1, timing cost = 256, wirelen = 9205\n"
    stages, (_, share) = told(text, NextpnrOutput, seed=1, annealing=True)
    assert "annealing" in stages[0] and 0 < share < 0.2
