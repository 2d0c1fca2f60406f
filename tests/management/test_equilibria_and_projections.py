"""On random models, an equilibrium is where the same fishing leads in the long run."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spatial_stock.management.operating_model.conditioning import Conditioning
from spatial_stock.management.operating_model.plan import ProjectionPlan
from spatial_stock.management.operating_model.population import OperatingModel
from spatial_stock.management.operating_model.streams import RandomStreams
from spatial_stock.management.operating_model.units import masks_of, units_of
from spatial_stock.management.reference_points.equilibrium import equilibrium_models
from spatial_stock.model.model import Model
from tests.building import hypothesis_of
from tests.model.fisheries import document, fishery

LONG = 90


def steady_document(seed, years):
    """Areas, seasons, pulse and continuous fleets and spawning within a step."""
    f, random = fishery(seed, "fished"), np.random.default_rng(seed)
    f.start, f.years = "unfished", list(range(2001, 2001 + years))
    for edge in f.edges:
        edge.years, edge.strong_only = f.years, False
    for stock in f.stocks.values():
        # A Ricker curve may cycle for ever.
        stock.curve, stock.lag = stock.curve.replace("Ricker", "Beverton-Holt"), max(stock.lag, 1)
    written = document(f) | {"parameters": {"harshness": {"value": 1}, "gear": {"value": 1}}}
    del written["quantities"]["strong"]
    for stock in written["stocks"].values():
        del stock["recruitment"]["deviation"]
    for fleet in written["fleets"].values():
        cells = itertools.product(f.steps, f.areas)
        fleet["catch"] = [
            {"step": s, "area": a, "value": random.uniform(0.05, 0.4)} for s, a in cells
        ]
    written["spawning_time"] = {"area": {area: random.uniform() for area in f.areas}}
    return written


def conditioned(seed, years):
    model = Model(hypothesis_of(steady_document(seed, years)))
    return Conditioning(model, np.zeros((0, 1)), 2001 + years, 3, "biomass")


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_a_long_history_ends_in_the_equilibrium_of_its_recent_fishing(seed):
    conditioning = conditioned(seed, LONG)
    (model,) = equilibrium_models(conditioning)[1]
    np.testing.assert_allclose(model.recent.spawning, conditioning.spawning[-1], 1e-6, 1e-9)
    catch = model.recent.catch(model.holding.everything).sum()
    np.testing.assert_allclose(catch, conditioning.catch[-1].sum(), 1e-6)


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.floats(0, 0.03))
def test_a_long_projection_ends_in_the_equilibrium_of_its_effort(seed, share):
    conditioning = conditioned(seed, 3)
    (model,) = equilibrium_models(conditioning)[1]
    expected, units = model.at(share * model.highest_effort), units_of(conditioning.space)
    plan = ProjectionPlan(conditioning, range(2004, 2004 + LONG))
    truth = OperatingModel(plan, units, RandomStreams(1, range(1)), False)
    state, cells = truth.first_state(), model.holding.everything
    for year in plan.years:
        truth.enter(year)
        state, found = truth.at_effort(state, expected.efforts)
    np.testing.assert_allclose(found.spawning, expected.spawning, 1e-6, 1e-9)
    np.testing.assert_allclose(found.catch(cells), expected.catch(cells), 1e-6, 1e-9)
    fishing = found.fishing_at_age(masks_of(units), cells).max(1)
    np.testing.assert_allclose(fishing, expected.varied_fishing(units), 1e-6, 1e-9)
