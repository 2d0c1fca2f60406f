"""Whatever a file holds, the outcome is a result or a refusal that has a place."""

import math
import random
import re

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from spatial_stock.faults import InputError, Place
from spatial_stock.hypothesis.expressions import functions
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.parser import parse
from spatial_stock.hypothesis.expressions.quantity import Number
from spatial_stock.hypothesis.files.located import located
from spatial_stock.hypothesis.loading import load
from spatial_stock.hypothesis.priors.values import read_values
from spatial_stock.model.model import Model

WORDS = [
    *("", "null", "0", "-1", "1", "2", "0.5", "1e999", "1e-320", "99999999999999999999", "true"),
    *("[]", "{}", "[[1]]", "[null]", "[1, 2]", "{1: 2}", "{a: b}", "[{value: 1}]", "[{}]", '""'),
    *("{west: 1}", "{age: {1: 2}}", "{table: 1}", "{table: weight.csv}", "{prior: flat}", "*x"),
    *("1+", "0-99", "2003", "west", "sardine", "seine", "drift", "year", "age", "area", "step"),
    *("numbers", "catch", "spawning_biomass", "weight", "catch.csv", "acoustic.csv", ".", "é\t:"),
    *("multinomial", "continuous", "equilibrium", "1/0", "log(-1)", "elapsed", "length"),
]
OPERANDS = [
    *("0", "1", "2.5", "1e999", "age", "year", "step", "cohort", "elapsed", "drift", "weight"),
    *("recruitment_deviation", "weight.csv", "catch.csv", "numbers", "catch", "recruits"),
    *("spawning_biomass", "spawners_per_recruit", "equilibrium", "area == 'west'"),
]
AXES = [
    "year",
    "age",
    "step",
    "area",
    "stock",
    "fleet",
    "cohort",
    "elapsed",
    "length",
    "state",
    "to",
]
SIGNS = [*functions.OPERATORS, *"(),=\"'.-", "not", "table", "at", "sum", "²", "\\"]


def outcome(path, model=None):
    """Whether a hypothesis gives a result or, with a model, whether a values file does."""
    try:
        values = read_values(path) if model else None
        model = model or Model(load(path))
        vector = model.target().start if values is None else model.parameters.vector(values)
        evaluation = model.evaluate(vector)
        assert math.isfinite(evaluation.log_posterior) or evaluation.warnings
        model.derived(vector[:, None])
    except InputError as error:
        assert all(fault.place for fault in error.faults)
        return False
    except Exception as error:
        error.add_note(path.read_text(encoding="utf-8"))
        raise
    return True


def expression(chance, depth=2):
    def inner():
        return expression(chance, depth - 1)

    kind = chance.randrange(7) if depth else 0
    if kind < 2:
        return chance.choice(OPERANDS)
    if kind == 2:
        return f"({inner()} {chance.choice(list(functions.OPERATORS))} {inner()})"
    if kind == 3:
        arguments = ", ".join(inner() for _ in range(chance.randint(1, 3)))
        return f"{chance.choice(list(functions.FUNCTIONS))}({arguments})"
    if kind == 4:
        return f"at({inner()}, {chance.choice(AXES)}={chance.choice([inner(), 'west', '2002'])})"
    if kind == 5:
        over = chance.choice(AXES) + chance.choice(["", "", "=1-2", "=west"])
        return f"{chance.choice(['sum', 'mean', 'lowest'])}({inner()}, {over})"
    return f"{inner()} {chance.choice(SIGNS)} {chance.choice(['', inner()])}"


def with_expression(text, chance):
    written = '"' + expression(chance).replace("\\", "\\\\").replace('"', '\\"') + '"'
    slots = {
        "natural_mortality: 0.6": "natural_mortality: @",
        "selectivity: logistic(age, 1, 2)": "selectivity: @",
        "share: drift": "share: @",
        "mean: mean_recruitment": "mean: @",
        "of: biomass": "of: @",
        "catch: catch.csv": "catch: @",
        "format: 1": "format: 1\nderived: {d: {of: @, by: [year]}}",
        "steps: 4\n": "steps: 4\npenalties: {p: @}\n",
        '"beta(2, 6)"': '"normal(' + written[1:-1] + ', 1)"',
    }
    old = chance.choice(list(slots))
    return text.replace(old, slots[old].replace("@", written))


def mutated(text, chance):
    """One value replaced, or a line dropped or moved, or a key renamed, or a character changed."""
    kind = chance.randrange(8)
    lines = text.splitlines(keepends=True)
    if kind == 0:
        line = lines.pop(chance.randrange(len(lines)))
        lines.insert(chance.randrange(len(lines)), chance.choice(["", line]))
        return "".join(lines)
    if kind == 1:
        pattern, words = r"\w+(?=\"?:)", [*re.findall(r"\w+(?=:)", text), *WORDS]
    elif kind == 2:
        pattern, words = r"[\s\S]", [*" \n\t:,-[]{}\"'#&*!|>%@?\\\x7f\u2028", ""]
    else:
        pattern, words = (
            r"(?<=: )[^,{}\[\n]+|(?<=: )[\[{\"].*|(?<=:)(\n  +.*)+",
            [f" {w}" for w in WORDS],
        )
    start, end = chance.choice([found.span() for found in re.finditer(pattern, text)])
    return text[:start] + chance.choice(words) + text[end:]


@pytest.mark.parametrize("change", [with_expression, mutated])
def test_a_damaged_hypothesis_gives_a_result_or_a_refusal(two_bays, change):
    path, chance, outcomes = two_bays / "two-bays.yaml", random.Random(1), set()
    text = path.read_text()
    for _ in range(40):
        path.write_text(change(text, chance), encoding="utf-8")
        outcomes.add(outcome(path))
    assert outcomes == {True, False}


def test_a_damaged_values_file_gives_a_result_or_a_refusal(two_bays):
    path, chance, outcomes = two_bays / "values.json", random.Random(1), set()
    text, model = path.read_text(), Model(load(two_bays / "two-bays.yaml"))
    for _ in range(100):
        path.write_text(mutated(text, chance), encoding="utf-8")
        outcomes.add(outcome(path, model))
    assert outcomes == {True, False}


class NoNames:
    def named(self, name, place):
        return Number(1)

    table = named


def parsed(text, space):
    names = NoNames()
    names.space = space
    return parse(located(text, Place("h.yaml", 1)), names)


def test_any_run_of_tokens_is_parsed_or_refused(two_bays):
    space, chance, refused = load(two_bays / "two-bays.yaml").space, random.Random(1), 0
    tokens = [*OPERANDS, *AXES, *SIGNS, *"(((),,)=", *functions.FUNCTIONS]
    for _ in range(5000):
        words = expression(chance).split(" ")
        words.insert(
            chance.randint(0, len(words)), "".join(chance.sample(tokens, chance.randrange(4)))
        )
        try:
            parsed(" ".join(words), space)
        except InputError:
            refused += 1
    assert 500 < refused < 4500


ARITHMETIC = st.recursive(
    st.sampled_from(["2.0", "3.0", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=5,
)


def test_arithmetic_has_the_precedence_of_python(two_bays):
    frame = Frame(load(two_bays / "two-bays.yaml").space).laid_out({})

    @given(ARITHMETIC)
    def compare(text):
        try:
            expected = float(eval(text))
        except (ArithmeticError, TypeError):
            reject()
        assert parsed(text, frame.space).constant(frame, "it").item() == pytest.approx(expected)

    compare()
