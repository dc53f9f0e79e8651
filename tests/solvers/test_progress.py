import io
import threading

import pytest

from railfeeder.common.meter import Meter
from railfeeder.problem.plan import Plan
from railfeeder.solvers import compiling, progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        super().write(text)
        if "/6000 s" in text:
            self.drawn.set()


@pytest.mark.parametrize("first_run", [False, True])
def test_a_terminal_gets_a_bar_that_is_taken_away(monkeypatch, first_run):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(compiling, "must_compile", lambda: first_run)
    terminal = Terminal()
    meter = Meter(terminal, "solve ")
    with meter.showing():
        progress.progress_reporter(meter, meter.say, 6000, "exact")(200.0, 190.0)
        assert terminal.drawn.wait(60)
    shown = terminal.getvalue()
    assert "/6000 s: a plan within 5.00% of the best possible" in shown
    assert shown.endswith(" " * 40 + "\r")
    assert shown.count("\n") == shown.count("Compiling the solver") == first_run


def test_a_file_gets_plain_lines(monkeypatch):
    monkeypatch.setattr(compiling, "must_compile", lambda: False)
    meter = Meter(file := io.StringIO())
    with meter.showing():
        report = progress.progress_reporter(meter, meter.say, None, "exact")
        report(None, 100.0)
        report(200.0, None)
    assert file.getvalue() == "a plan, with nothing proven yet\n"


@pytest.mark.parametrize(("method", "words"), [("exact", "time ended before"), ("ga", "with nothing proven")])
def test_a_missing_bound_is_put_down_to_time_only_if_the_method_gives_one(method, words):
    plan = Plan(status="feasible", objective_s=1, lower_bound_s=None, runs=[], method=method, stopped_by="time_limit")
    assert words in progress.describe_result(plan)


def test_compiling_first_leaves_nothing_for_the_search_to_compile(monkeypatch):
    monkeypatch.setattr(compiling, "must_compile", lambda: True)
    said = []
    progress.compile_first(Meter(io.StringIO()), said.append, workers=2)
    assert said[0].startswith("Compiling the solver")
    assert compiling.anneal_steps.signatures
    assert compiling.price_slots.signatures


def test_a_wide_gap_does_not_read_as_praise():
    assert progress.describe_gap(100, 15.21) == "a plan that may be far from the best: one 85% better is not ruled out"
