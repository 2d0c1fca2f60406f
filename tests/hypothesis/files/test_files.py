"""Hypothesis files as editors save them and as people mistype them, and the limits on them."""

import json
import re
import tracemalloc

import pytest

import spatial_stock as ss
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model

MORTALITY = "natural_mortality: 0.6"


@pytest.fixture
def edit(two_bays, monkeypatch):
    """Replaces text in a copy of two-bays.yaml, and gives the copy's name."""
    monkeypatch.chdir(two_bays)

    def write(changes):
        text = (two_bays / "two-bays.yaml").read_text()
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        (two_bays / "h.yaml").write_text(text, encoding="utf-8")
        return "h.yaml"

    return write


def likelihood(path, values):
    model = Model(ss.load(path))
    return model.evaluate(model.parameters.vector(read_values(values))).log_likelihood["acoustic"]


def complaint(path):
    with pytest.raises(ss.InputError) as caught:
        Model(ss.load(path))
    return str(caught.value)


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8-sig", "\n"),
        ("utf-8", "\r\n"),
        ("utf-8", "\r"),
        ("utf-16", "\r\n"),
        ("cp1252", "\r\n"),
    ],
)
def test_the_way_of_saving_does_not_matter(two_bays, encoding, line_end):
    path, values = two_bays / "two-bays.yaml", two_bays / "values.json"
    for file in (path, values):
        text = file.read_text().replace("two bays", "two bays of Cádiz")
        file.write_text(text, encoding=encoding, newline=line_end)
    assert ss.load(path).title == "One stock in two bays of Cádiz"
    assert likelihood(path, values) == pytest.approx(-36.98992072, abs=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {"format: 1": "%YAML 1.2\n---\nformat: 1"},
        {": 0.6": ":\t6e-1\t# per year"},
        {"2001-2008": "2001\u20132008"},
        {"    timing: middle": "\u00a0\u00a0\u00a0\u00a0timing:\u00a0middle"},
        {
            "[west, east]\n\npar": "&bays [west, east]\n\npar",
            "    areas: [west, east]": "    areas: *bays",
        },
        {"catch: catch.csv": "catch: .\\catch.csv"},
    ],
)
def test_other_spellings_mean_the_same(edit, changes):
    assert likelihood(edit(changes), "values.json") == pytest.approx(-36.98992072, abs=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "start", "advice"),
    [
        ("  seine:", "\tseine:", "h.yaml:37: this line is indented with a tab", "Use spaces"),
        ("steps: 4\n", "steps: 4\nsteps: 2\n", 'h.yaml:7: the key "steps"', "given at line 6"),
        ("natural_mortality", "natural_mortalty", "h.yaml:16: unknown key", '"natural_mortality"?'),
        ("timing:", "timming:", 'h.yaml:40: unknown key "timming"', 'Did you mean "timing"?'),
        ("middle", "midle", "h.yaml:40: `timing` cannot be", 'Did you mean "middle"?'),
        ("share: drift", "share: 2 * drfit", 'h.yaml:33: unknown name "drfit"', '"drift"?'),
        ("logistic(", "logistc(", "h.yaml:41: unknown function", 'Did you mean "logistic"?'),
        ("to: east", "to: eats", 'h.yaml:33: unknown area "eats"', 'Did you mean "east"?'),
        ("beta(", "betta(", "h.yaml:14: unknown", 'Did you mean "beta"?'),
        ("weight.csv", "wieght.csv", "h.yaml:17: there is no file", 'Did you mean "weight.csv"?'),
        ("0.6", "0,6", "h.yaml:16:", "decimal comma"),
        ('"beta(2, 6)"', "beta(2, 6)", "h.yaml:14:", "Put the expression in straight quotes"),
        ('"beta(2, 6)"', "\u201cbeta(2, 6)\u201d", "h.yaml:14:", "straight quotes"),
        ("[west, east]\n\n", "[west, east\n\n", "h.yaml:10: this is not valid YAML", "line 8"),
        ("0.6", "{age: {0-2: 0.6, 3+: 0}}", "h.yaml:16:", "0 in the plus group"),
        ("format: 1", "format: 2", "h.yaml:1:", "upgrade"),
        ("    of:", "    missing: -99\n    of:", "h.yaml:46:", "table: {table: ..., missing: ...}"),
    ],
)
def test_a_slip_is_reported_once_with_its_line_and_the_way_out(edit, old, new, start, advice):
    [fault] = complaint(edit({old: new})).splitlines()
    assert fault.startswith(start)
    assert advice in fault


def test_a_tab_is_not_blamed_on_the_lines_after_it(edit):
    [fault] = complaint(edit({"    unit:": "\tunit:"})).splitlines()
    assert fault.startswith("h.yaml:39: this line is indented")


def test_values_may_be_boxed_as_r_writes_them(two_bays):
    values = two_bays / "values.json"
    values.write_text(re.sub(r": ([-\d.]+)", r": [\1]", values.read_text()))
    assert likelihood(two_bays / "two-bays.yaml", values) == pytest.approx(-36.98992072, abs=1e-8)


def test_all_faults_come_at_once(edit, two_bays):
    (two_bays / "weight.csv").write_text("age,weight\n0+,heavy\n")
    wrong = {
        "title:": "steps: 4\ntitle:",
        "timing:": "timming:",
        "share: drift": "share: drfit",
        "to: west": "to: wets",
    }
    places = {fault.split(": ")[0] for fault in complaint(edit(wrong)).splitlines()}
    assert places == {"h.yaml:7", "h.yaml:34", "h.yaml:35", "h.yaml:41", "weight.csv:2"}


def test_a_cycle_of_extends_is_shown_whole(edit, two_bays):
    (two_bays / "a.yaml").write_text("title: A\nextends: h.yaml\n")
    assert complaint(edit({"format: 1": "extends: a.yaml"})).startswith(
        "a.yaml:2: `extends` goes round in a cycle: h.yaml extends a.yaml extends h.yaml."
    )
    assert 'Did you mean "two-bays.yaml"?' in complaint(
        edit({"format: 1": "extends: twobays.yaml"})
    )


def test_a_fault_in_an_ancestor_is_placed_there(edit, two_bays):
    (two_bays / "child.yaml").write_text(f"extends: {edit({'share: drift': 'share: drfit'})}\n")
    assert complaint("child.yaml").startswith("h.yaml:33: ")


def names(count):
    return ", ".join(f"a{number}" for number in range(count))


def chain(link, count):
    links = "".join(f"  q{i + 1}: {link.replace('@', f'q{i}')}\n" for i in range(count))
    return f"natural_mortality: q{count}\nquantities:\n  q0: drift\n{links}"


ALIASES = "".join(f"x{i + 1}: &x{i + 1} [{', '.join([f'*x{i}'] * 9)}]\n" for i in range(9))
LENGTHS = "lengths: {first: 0, last: 9, width: 1e-300}\nlength_at_age: {mean: 1, sd: 1}"
PAST_A_LIMIT = {
    "bytes": ({MORTALITY: "#" * 2_000_001}, "2,000,000 bytes"),
    "nesting": ({MORTALITY: "x: " + "[" * 100}, "nested more than 32 deep"),
    "aliases": ({MORTALITY: f"x0: &x0 1\n{ALIASES}"}, "500,000 entries"),
    "alias of itself": ({MORTALITY: "x: &x [*x]"}, "has no anchor above it"),
    "long expression": ({"0.6": "+".join("1" * 6000)}, "10,000 characters"),
    "nested expression": ({"0.6": "(" * 500 + "1" + ")" * 500}, "nested 40 deep"),
    "signs": ({"0.6": "1" + "-" * 500 + "1"}, "nested 40 deep"),
    "many operations": ({"0.6": "+".join(["drift"] * 1500)}, "the limit"),
    "nested names": ({MORTALITY: chain("@ + 1", 150)}, "the limit"),
    "doubling names": ({MORTALITY: chain("at(@, year=year) + at(@, age=age)", 28)}, "the limit"),
    "years": ({"2001-2008": "1-999999999999"}, "5,000 years"),
    "ages": ({"0-3+": "0-999999999+"}, "500 ages"),
    "steps": ({"steps: 4\n": "steps: 999999999\n"}, "366 steps"),
    "cells": (
        {"2001-2008": "1-5000", "0-3+": "0-400+", "steps: 4\n": "steps: 300\n"},
        "200,000,000 cells",
    ),
    "parameters": (
        {"2001-2008": "1-5000", "0-3+": "0-400+", "by: [year]": "by: [year, age, cohort, area]"},
        "1,000,000",
    ),
    "lengths": (
        {MORTALITY: f"{MORTALITY}\n{LENGTHS}"},
        "2,000 lengths",
    ),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_past_a_limit_a_file_is_refused_before_memory_is_taken(edit, limit):
    changes, message = PAST_A_LIMIT[limit]
    path = edit(changes)
    tracemalloc.start()
    try:
        assert message in complaint(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_extends_has_a_limit(edit, two_bays):
    for number in range(40):
        (two_bays / f"{number}.yaml").write_text(f"extends: {number + 1}.yaml\n")
    assert "more than 32 files" in complaint("0.yaml")


@pytest.mark.parametrize(
    "text",
    [
        "!!python/object/apply:os.mkdir [made]",
        "!!python/name:os.mkdir",
        "__import__('os').mkdir('made')",
        "open('made', 'w')",
        "eval(drift)",
        "drift.__class__",
        "(lambda x, 1)()",
    ],
)
def test_a_file_cannot_run_code(edit, two_bays, text):
    assert complaint(edit({"0.6": text})).startswith("h.yaml:16: ")
    assert not (two_bays / "made").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drfit": 0.2}, 'Did you mean "drift"?'),
        ({"drift": "0,25"}, "`drift` should have a finite number"),
        ({"drift": float("nan")}, "`drift` should have a finite number"),
        ({"drift": True}, "`drift` should have a finite number"),
        ({"drift": 1.5}, "drift"),
        ({"recruitment_deviation": [0] * 8}, "is by year, so it needs a map"),
        ({"recruitment_deviation": {"2001": 0, "2001.0": 1}}, "twice"),
    ],
)
def test_a_fault_in_a_values_file_has_its_line(two_bays, change, message):
    values = two_bays / "values.json"
    values.write_text(json.dumps(json.loads(values.read_text()) | change, indent="\t"))
    with pytest.raises(ss.InputError, match=r"values\.json:\d+: ") as caught:
        likelihood(two_bays / "two-bays.yaml", values)
    assert message in str(caught.value)
