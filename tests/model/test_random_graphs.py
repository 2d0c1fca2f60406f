import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from spatial_stock.inference.density.compiled import Density
from spatial_stock.model.model import Model
from tests.building import evaluated, hypothesis_of
from tests.model import plain
from tests.model.fisheries import document, fisheries, fishery, values

few = settings(max_examples=15)


def run(f, written=None):
    """Numbers and catch, keyed as the plain implementation keys them."""
    model = Model(hypothesis_of(written or document(f)))
    tables = evaluated(model, **values(f)).tables()

    def keyed(table, *more):
        rows = table.to_dict("records")
        nodes = [(row["stock"], row["area"], row.get("state")) for row in rows]
        return {
            (r["year"], r["step"], node, r["age"], *map(r.get, more)): r["numbers"]
            for r, node in zip(rows, nodes, strict=True)
        }

    return keyed(tables["numbers"]), keyed(tables["catch"], "fleet")


@settings(max_examples=45)
@given(fisheries())
def test_the_engine_equals_plain_loops(f):
    (numbers, catch), (plain_numbers, plain_catch) = run(f), plain.simulate(f)
    assert numbers == pytest.approx(plain_numbers, rel=1e-8, abs=1e-9)
    assert catch == pytest.approx(plain_catch, rel=1e-8, abs=1e-9)


@few
@given(fisheries("given", pressure=400))
def test_capped_pulses_equal_plain_loops(f):
    for fleet in f.fleets.values():
        fleet.timing = fleet.timing.replace("continuous", "middle")
    for stock in f.stocks.values():
        stock.curve = "constant"
    assert run(f)[0] == pytest.approx(plain.simulate(f)[0], rel=1e-8, abs=1e-9)


@few
@given(fisheries("given"))
def test_movement_conserves_fish_across_stocks_and_states(f):
    hypothesis = hypothesis_of(document(f))
    for year in f.years:
        shares = hypothesis.transitions(values(f), year).todense()
        assert (shares >= 0).all()
        np.testing.assert_allclose(shares.sum(-1), 1, rtol=1e-14)


@few
@given(fisheries("given"))
def test_survivors_catch_and_deaths_add_to_the_start(f):
    for fleet in f.fleets.values():
        fleet.timing = "start"
    numbers, catch = run(f)
    recruiting = {stock.step for stock in f.stocks.values()}
    for year, step, age in {(y, s, a) for y, s, _, a in numbers if s < f.steps[-1]}:
        if age == f.ages[0] and step + 1 in recruiting:
            continue
        start = caught = dead = 0
        for node in f.nodes:
            here = numbers[year, step, node, age]
            taken = sum(catch[year, step, node, age, fleet] for fleet in f.fleets)
            hazard = f.mortality[node[1]][age] * f.lengths[step - 1]
            start, caught = start + here, caught + taken
            dead += (here - taken) * -math.expm1(-hazard)
        survivors = sum(numbers[year, step + 1, node, age] for node in f.nodes)
        assert survivors + caught + dead == pytest.approx(start, rel=1e-12)


@few
@given(st.sampled_from([30.0, 1e4, 1e12]).flatmap(lambda p: fisheries(pressure=p)))
def test_numbers_never_go_negative_under_any_catch(f):
    numbers, catch = run(f)
    assert all(value >= 0 for value in [*numbers.values(), *catch.values()])


@few
@given(fisheries())
def test_the_catch_taken_is_the_catch_asked_for(f):
    taken = {name: dict.fromkeys(fleet.catch, 0.0) for name, fleet in f.fleets.items()}
    for (year, step, node, age, name), number in run(f)[1].items():
        weight = f.weight[age] if f.fleets[name].unit == "biomass" else 1
        taken[name][year, step, node[1]] += number * weight
    for name, fleet in f.fleets.items():
        assert taken[name] == pytest.approx(fleet.catch, rel=1e-10)


@few
@given(fisheries())
def test_renaming_and_reordering_areas_changes_nothing(f):
    names = dict(zip("abcd", ["NO", "1", "Cádiz", "z z"], strict=True))
    renamed = run(f, document(f, names.get, lambda areas: list(areas)[::-1]))[0]
    for (year, step, (stock, area, state), age), value in run(f)[0].items():
        assert renamed[year, step, (stock, names[area], state), age] == pytest.approx(value, 1e-9)


@few
@given(fisheries("unfished", "fished"), st.floats(0, 1))
def test_two_identical_areas_equal_one(f, exchange):
    def within(areas):
        f.areas, f.homes, f.edges = areas, {"s": areas}, []
        f.stocks = {"s": f.stocks["s"]}
        f.stocks["s"].split = dict.fromkeys(areas, 1 / len(areas))
        f.mortality = dict.fromkeys(areas, f.mortality["a"])
        f.spawning_step = dict.fromkeys(areas, f.spawning_step["a"])
        f.steady_catch = dict.fromkeys(areas, 2 / len(areas))
        for fleet in f.fleets.values():
            cells = [(year, step, area) for year in f.years for step in f.steps for area in areas]
            fleet.catch = {cell: (cell[0] - 2000) / cell[1] / len(areas) for cell in cells}
        return document(f)

    one, two = run(f, within(["a"]))[0], within(["a", "b"])
    two["movement"] = [{"from": x, "to": y, "share": exchange} for x, y in ("ab", "ba")]
    for (year, step, (stock, _, state), age), half in run(f, two)[0].items():
        assert 2 * half == pytest.approx(one[year, step, (stock, "a", state), age], 1e-9)


@few
@given(fisheries("unfished"))
@example(fishery(575051, "unfished"))
def test_an_unfished_equilibrium_stays_put_for_fifty_years(f):
    """Unless a stock cannot replace itself, and so has none: then the run must say so."""
    f.years, f.fleets = list(range(2001, 2052)), {}
    f.deviations = dict.fromkeys(f.years, 0.0)
    for edge in f.edges:
        edge.years = f.years
    numbers = run(f)[0]
    first = {(year, *cell): numbers[2001, *cell] for year, *cell in numbers}
    if numbers != pytest.approx(first, rel=1e-9):
        warnings = evaluated(Model(hypothesis_of(document(f))), **values(f)).warnings
        assert "cannot replace itself" in " ".join(warnings)


@pytest.mark.parametrize(
    ("seed", "start", "pressure"), [(3, "fished", 1), (8, "unfished", 1), (21, "given", 300)]
)
def test_compiled_gradients_equal_finite_differences(seed, start, pressure):
    f = fishery(seed, start, pressure)
    written = document(f)
    written["observations"] = {"index": {"table": "index.csv", "of": "biomass", "sd": 0.3}}
    index = "year,biomass\n" + "".join(f"{year},150\n" for year in f.years)
    model = Model(hypothesis_of(written, index=index))
    target, point = model.target(), model.parameters.vector(values(f))
    value, gradient = Density(target).value_and_gradient(point)
    steps = 1e-6 * np.eye(len(point))
    ahead, behind = (target.log_density(point[:, None] + s, target.data) for s in (steps, -steps))
    assert value == pytest.approx(model.evaluate(point).log_posterior, rel=1e-10)
    np.testing.assert_allclose(gradient, (ahead - behind) / 2e-6, rtol=1e-5, atol=1e-5)
