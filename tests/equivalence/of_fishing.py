"""Rewritings of a fleet: its rates, its selectivity and its catch."""

import tempfile
from pathlib import Path

import numpy as np

import spatial_stock as ss
from tests.equivalence.fisheries import TRAITS
from tests.equivalence.rewriting import of_file

_RATE = tuple(kinds for kinds in TRAITS["fleets"] if kinds[0] == "rate")
_CATCH = tuple(kinds for kinds in TRAITS["fleets"] if kinds[-1] != "rate")
_CELLS = ("year", "step", "area")


def _first(model, given="fishing_mortality"):
    """The numbers of the first fleet of a kind, and its entry in the file."""
    fleet = next(fleet for fleet in model.fishery.fleets if fleet.given == given)
    return fleet, model.document["fleets"][fleet.name]


def _at_age(fleet):
    return fleet.amounts[..., None] * fleet.selectivity


def _of_rates(**settings):
    return of_file("rate", fleets=_RATE, **settings)


@_of_rates()
def f_as_a_level_times_a_shape(model, reading):
    _, entry = _first(model)
    entry["fishing_mortality"] += f" * {entry.pop('selectivity')}"


@_of_rates()
def f_as_an_estimated_level_times_a_shape(model, reading):
    fleet, entry = _first(model)
    model.parameter("log_f", "normal(-1.5, 1)", np.log(fleet.amounts), **model.axes(*_CELLS))
    entry["fishing_mortality"] = f"exp(log_f) * {entry.pop('selectivity')}"


@_of_rates()
def f_as_a_random_walk_with_a_selectivity(model, reading):
    fleet, entry = _first(model)
    model.parameter("log_f", "random_walk(0.5)", np.log(fleet.amounts), **model.axes(*_CELLS))
    entry["fishing_mortality"] = "exp(log_f)"


@_of_rates()
def f_at_age_as_a_table(model, reading):
    fleet, entry = _first(model)
    entry["fishing_mortality"] = model.table("f", _at_age(fleet), **model.axes(*_CELLS, "age"))
    del entry["selectivity"]


@_of_rates()
def f_at_age_as_a_random_walk(model, reading):
    fleet, entry = _first(model)
    axes = model.axes(*_CELLS, "age")
    model.parameter("log_f", "random_walk(0.5)", np.log(_at_age(fleet)), **axes)
    entry["fishing_mortality"] = "exp(log_f)"
    del entry["selectivity"]


@_of_rates()
def f_at_age_as_a_selectivity(model, reading):
    fleet, entry = _first(model)
    entry["selectivity"] = model.table("f", _at_age(fleet), **model.axes(*_CELLS, "age"))
    entry["fishing_mortality"] = 1


@_of_rates()
def f_as_effort_times_catchability(model, reading):
    fleet, entry = _first(model)
    effort = model.table("effort", fleet.amounts * 5000, **model.axes(*_CELLS))
    entry["fishing_mortality"] = effort
    entry["selectivity"] += f" * {model.parameter('q', 'lognormal(0.001, 1)', 1 / 5000)}"


@_of_rates()
def selectivity_scaled_anew_in_each_year(model, reading):
    """As when it is divided by its mean over some ages, or by its highest value."""
    fleet, entry = _first(model)
    scale = model.table("scale", np.linspace(0.7, 1.6, len(fleet.amounts)), **model.axes("year"))
    entry["fishing_mortality"] += f" / {scale}"
    entry["selectivity"] += f" * {scale}"


@of_file("catch", fleets=_CATCH)
def the_selectivity_of_a_catch_on_another_scale(model, reading):
    _first(model, "catch")[1]["selectivity"] += " * 100"


@of_file("catch", fleets=_CATCH)
def the_selectivity_of_a_catch_on_a_scale_for_each_year(model, reading):
    fleet, entry = _first(model, "catch")
    scale = model.table("rescaled", np.linspace(0.4, 1.6, len(fleet.amounts)), **model.axes("year"))
    entry["selectivity"] += f" * {scale}"


def _caught(model, fleet, unit):
    """What a fleet catches, by year, step and area."""
    with tempfile.TemporaryDirectory() as folder:
        run = ss.run(model.save(Path(folder)), model.values, fix=model.fixed or None)
    catch, fishery = run.tables["catch"].query("fleet == @fleet.name"), model.fishery
    weight = fishery.weight[catch["year"] - fishery.years[0], catch["age"] - fishery.ages[0]]
    amounts = catch["numbers"] * (fleet.heavier * weight if unit == "biomass" else 1)
    model.tables[f"{unit}_{fleet.given}.csv"] = (
        amounts.groupby([catch[axis] for axis in _CELLS]).sum().rename("value").reset_index()
    )
    return f"{unit}_{fleet.given}.csv"


@_of_rates(start=("equilibrium", "numbers"))
def f_as_the_catch_that_it_takes(model, reading):
    fleet, entry = _first(model)
    entry["catch"] = _caught(model, fleet, "biomass")
    del entry["fishing_mortality"]


@of_file("catch", fleets=_CATCH, start=("equilibrium", "numbers"))
def the_catch_in_the_other_unit(model, reading):
    fleet, entry = _first(model, "catch")
    unit = "numbers" if fleet.unit == "biomass" else "biomass"
    entry |= {"catch": _caught(model, fleet, unit), "unit": unit}


@of_file("catch", fleets=_CATCH, areas=(2, 3))
def the_catch_as_a_yearly_total_and_a_split(model, reading):
    fleet, entry = _first(model, "catch")
    totals = fleet.amounts.sum((1, 2))
    entry["catch"] = model.table("totals", totals, **model.axes("year"))
    shares = fleet.amounts / totals[:, None, None]
    entry["split"] = model.table("shares", shares, **model.axes(*_CELLS))


@of_file("catch", fleets=_CATCH)
def the_catch_in_kilograms_with_a_scale(model, reading):
    fleet, entry = _first(model, "catch")
    table = model.table("kilograms", 1000 * fleet.amounts, **model.axes(*_CELLS))
    entry["catch"] = {"table": table, "scale": 0.001}


@of_file("catch", fleets=_CATCH)
def the_catch_as_landings_times_an_estimated_multiplier(model, reading):
    fleet, entry = _first(model, "catch")
    landings = model.table("landings", fleet.amounts / 1.25, **model.axes(*_CELLS))
    entry["catch"] = f"{landings} * {model.parameter('unreported', 'uniform(1, 2)', 1.25)}"


@of_file("catch", fleets=_CATCH)
def selectivity_as_blocks_that_are_alike(model, reading):
    fleet, entry = _first(model, "catch")
    years = model.fishery.years
    blocks = f"{years[0]}-{years[-3]}", f"{years[-2]}-{years[-1]}"
    axes = {"year": blocks, **model.axes("age")}
    entry["selectivity"] = model.parameter("s", "uniform(0, 1)", [fleet.selectivity] * 2, **axes)
    model.document["parameters"]["s"]["blocks"] = {"year": list(blocks)}
