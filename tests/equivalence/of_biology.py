"""Rewritings of constants, biology, recruitment and movement."""

import numpy as np
import pandas as pd

from tests.equivalence.rewriting import of_file
from tests.equivalence.writing import nested

_SEVERAL = (2, 3)


def _of_mortality(spell):
    """`spell` is given the model and its one rate of natural mortality, and writes that rate."""

    def change(model, reading):
        model.document["natural_mortality"] = spell(model, float(model.fishery.mortality[0, 0]))

    change.__name__ = spell.__name__
    return of_file("mortality", mortality=("one",))(change)


@_of_mortality
def a_constant_as_a_number(model, rate):
    return rate


@_of_mortality
def a_constant_as_a_table_by_year_and_area(model, rate):
    return model.table("m", rate, **model.axes("year", "area"))


@_of_mortality
def a_constant_as_a_fixed_parameter(model, rate):
    model.document["parameters"]["m"] = {"value": rate}
    return "m"


@_of_mortality
def a_constant_as_a_parameter_held_by_fix(model, rate):
    rates = np.full(len(model.fishery.years), rate)
    model.parameter("m", "lognormal(1, 1)", rates, **model.axes("year"))
    model.fixed["m"] = model.values.pop("m")
    return "m"


@_of_mortality
def a_constant_as_an_estimate_on_the_log_scale(model, rate):
    return f"exp({model.parameter('log_m', 'normal(0, 1)', np.log(rate))})"


@_of_mortality
def a_constant_as_cases(model, rate):
    years = model.fishery.years
    late = {"years": f"{years[2]}-{years[-1]}", "value": rate}
    return [{"value": 9}, {"when": f"year < {years[2]}", "value": rate}, late]


@of_file("mortality", mortality=("yearly",), apart=("project",))
def yearly_mortality_as_estimates(model, reading):
    """A table repeats its last row in a projection, and a parameter takes years at random."""
    axes, rates = model.axes("year", "age"), model.fishery.mortality
    model.document["natural_mortality"] = model.parameter("m", "lognormal(0.3, 1)", rates, **axes)


@of_file("mortality", mortality=("yearly",))
def yearly_mortality_as_a_case_for_each_year(model, reading):
    fishery = model.fishery
    model.document["natural_mortality"] = [
        {"years": year, "value": {"age": nested(rates, fishery.ages.tolist())}}
        for year, rates in zip(fishery.years.tolist(), fishery.mortality, strict=True)
    ]


@of_file("mortality", mortality=("yearly",))
def yearly_mortality_as_a_covariate(model, reading):
    rates = model.fishery.mortality
    warmth = model.table("warmth", np.log(rates[:, 0] / rates[0, 0]) / 0.3, **model.axes("year"))
    slope = model.parameter("slope", "normal(0, 1)", 0.3)
    at_age = model.table("m", rates[0], **model.axes("age"))
    model.document["natural_mortality"] = f"{at_age} * exp({slope} * {warmth})"


@of_file("weight", weight=("yearly",))
def yearly_weights_by_cohort(model, reading):
    table = model.tables["weight.csv"]
    model.tables["weight.csv"] = table.assign(year=table["year"] - table["age"]).rename(
        columns={"year": "cohort"}
    )


def _with_weights_of(model, year):
    table = model.table("weight", model.fishery.weight, **model.axes("year", "age"))
    odd = model.tables[table].drop_duplicates("age").assign(year=year, value=7.0)
    model.tables[table] = pd.concat([odd, model.tables[table]])


@of_file("weight")
def weights_with_a_year_before_the_model(model, reading):
    _with_weights_of(model, model.fishery.years[0] - 1)


@of_file("weight", apart=("project",))
def weights_with_a_year_after_the_model(model, reading):
    """A projection uses the rows of its own years, and says so."""
    _with_weights_of(model, model.fishery.years[-1] + 1)


@of_file("weight")
def weights_as_a_wide_workbook(model, reading):
    table = model.tables.pop(
        model.table("weight", model.fishery.weight, **model.axes("year", "age"))
    )
    wide = table.pivot(index="year", columns="age", values="value").add_prefix("age")
    model.tables["weight.xlsx"] = wide.reset_index()[::-1]
    model.document["weight"] = "weight.xlsx"


@of_file("maturity")
def maturity_as_a_map_by_stock(model, reading):
    by_age = {"age": nested(model.fishery.maturity, model.fishery.ages.tolist())}
    model.document["maturity"] = {"stock": dict.fromkeys(model.document["stocks"], by_age)}


def _recruitments(model):
    for stock in model.fishery.stocks:
        yield stock, model.document["stocks"][stock.name]["recruitment"]


@of_file("curve", curve=("beverton_holt",))
def the_curve_written_out(model, reading):
    for stock, entry in _recruitments(model):
        slope = stock.most / stock.scale
        entry["mean"] = f"{slope} * spawning_biomass / (1 + spawning_biomass / {stock.scale})"


@of_file("curve", curve=("beverton_holt",))
def the_curve_by_steepness(model, reading):
    for stock, entry in _recruitments(model):
        r0 = f"({stock.most} - {stock.scale} / spawners_per_recruit)"
        fifth = f"0.2 * {r0} * spawners_per_recruit"
        h = f"beverton_holt({fifth}, {stock.most}, {stock.scale}) / {r0}"
        entry["mean"] = (
            f"beverton_holt_steepness(spawning_biomass, {h}, {r0}, spawners_per_recruit)"
        )


@of_file("curve", curve=("ricker",))
def the_curve_on_the_log_scale(model, reading):
    for number, (stock, entry) in enumerate(_recruitments(model)):
        a = model.parameter(
            f"log_a_{number}", "normal(0, 9)", np.log(2.5 * stock.most / stock.scale)
        )
        entry["mean"] = f"exp({a} + log(spawning_biomass) - spawning_biomass / {stock.scale})"


@of_file("curve")
def the_curve_as_a_named_quantity(model, reading):
    curves = {stock.name: entry["mean"] for stock, entry in _recruitments(model)}
    model.document["quantities"]["expected"] = {"stock": curves}
    for _, entry in _recruitments(model):
        entry |= {"mean": "expected", "lag": model.fishery.lag}


def _deviations(model, stock, prior, values):
    return model.parameter(stock.parameter, prior, values, **model.axes("year"))


@of_file("deviations")
def deviations_in_standard_units(model, reading):
    for stock, entry in _recruitments(model):
        z = _deviations(model, stock, "normal(0, 1)", stock.deviations / stock.sigma)
        entry["deviation"] = f"{stock.sigma} * {z}"


@of_file("deviations", bias_corrected=(False,))
def deviations_as_lognormal_multipliers(model, reading):
    for stock, entry in _recruitments(model):
        strength = _deviations(
            model, stock, f"lognormal(1, {stock.sigma})", np.exp(stock.deviations)
        )
        entry["deviation"] = f"log({strength})"


@of_file("deviations")
def the_sd_of_deviations_as_a_fixed_parameter(model, reading):
    for number, (stock, _) in enumerate(_recruitments(model)):
        model.document["parameters"][f"sigma_{number}"] = {"value": stock.sigma}
        _deviations(model, stock, f"normal(0, sigma_{number})", stock.deviations)


@of_file("deviations")
def the_sd_of_deviations_held_by_fix(model, reading):
    for number, (stock, _) in enumerate(_recruitments(model)):
        model.document["parameters"][f"sigma_{number}"] = {"prior": "uniform(0.1, 2)"}
        model.fixed[f"sigma_{number}"] = stock.sigma
        _deviations(model, stock, f"normal(0, sigma_{number})", stock.deviations)


@of_file("deviations", bias_corrected=(False,))
def deviations_as_a_table(model, reading):
    for number, (stock, entry) in enumerate(_recruitments(model)):
        del model.document["parameters"][stock.parameter], model.values[stock.parameter]
        entry["deviation"] = model.table(
            f"deviations_{number}", stock.deviations, **model.axes("year")
        )


@of_file("deviations", bias_corrected=(False,))
def deviations_held_by_fix(model, reading):
    for stock, _ in _recruitments(model):
        model.fixed[stock.parameter] = model.values.pop(stock.parameter)


@of_file("deviations", stocks=(2,))
def deviations_as_one_parameter_by_stock(model, reading):
    stocks = model.fishery.stocks
    names = [stock.name for stock in stocks]
    model.document["quantities"]["sigma"] = {"stock": nested([s.sigma for s in stocks], names)}
    values = [stock.deviations for stock in stocks]
    model.parameter("deviation", "normal(0, sigma)", values, stock=names, **model.axes("year"))
    for stock, entry in _recruitments(model):
        del model.document["parameters"][stock.parameter], model.values[stock.parameter]
        entry["deviation"] = "deviation"


@of_file("deviations")
def deviations_by_cohort(model, reading):
    cohorts = (model.fishery.years - model.fishery.ages[0]).tolist()
    for stock, _ in _recruitments(model):
        prior = f"normal(0, {stock.sigma})"
        model.parameter(stock.parameter, prior, stock.deviations, cohort=cohorts)
        model.document["parameters"][stock.parameter]["cohorts"] = f"{cohorts[0]}-{cohorts[-1]}"


def _of_correction(touches="deviations", **needs):
    return of_file(touches, bias_corrected=(True,), **needs)


def _corrections(model):
    """Takes the setting out of each stock, and gives what it subtracted."""
    for stock, entry in _recruitments(model):
        del entry["bias_correction"]
        yield stock, entry, stock.sigma**2 / 2


@_of_correction()
def a_bias_correction_in_the_prior(model, reading):
    for stock, _, shift in _corrections(model):
        _deviations(model, stock, f"normal(-{shift}, {stock.sigma})", stock.deviations - shift)


@_of_correction()
def a_bias_correction_in_the_deviation(model, reading):
    for stock, entry, _ in _corrections(model):
        z = _deviations(model, stock, "normal(0, 1)", stock.deviations / stock.sigma)
        entry["deviation"] = f"{stock.sigma} * ({z} - 0.5 * {stock.sigma})"


@_of_correction("deviations curve", start=("numbers",))
def a_bias_correction_in_the_mean(model, reading):
    for _, entry, shift in _corrections(model):
        entry["mean"] += f" * exp(-{shift})"


@_of_correction("deviations curve")
def a_bias_correction_in_the_mean_after_the_start(model, reading):
    for _, entry, shift in _corrections(model):
        entry["mean"] += f" * where(equilibrium, 1, exp(-{shift}))"


@_of_correction()
def a_bias_correction_in_a_lognormal_prior(model, reading):
    for stock, entry, shift in _corrections(model):
        prior = f"lognormal(exp(-{shift}), {stock.sigma})"
        entry["deviation"] = (
            f"log({_deviations(model, stock, prior, np.exp(stock.deviations - shift))})"
        )


@of_file("movement", areas=_SEVERAL)
def movement_as_log_odds(model, reading):
    edges = model.fishery.edges
    model.document["movement"] = []
    for edge in edges:
        rivals = [e for e in edges if (e.origin, e.step) == (edge.origin, edge.step)]
        for age in sorted({e.youngest for e in rivals if e.youngest >= edge.youngest}):
            staying = 1 - sum(e.share for e in rivals if e.youngest <= age)
            ends = {"from": edge.origin, "to": edge.destination, "steps": edge.step}
            odds = float(np.log(edge.share / staying))
            model.document["movement"].append(ends | {"ages": f"{age}+", "log_odds": odds})


@of_file("movement", areas=_SEVERAL)
def movement_as_a_table_by_year(model, reading):
    model.tables["movement.csv"] = pd.DataFrame(
        [
            (year, edge.origin, edge.destination, edge.step, f"{edge.youngest}+", edge.share)
            for edge in model.fishery.edges
            for year in model.fishery.years
        ],
        columns=["year", "from", "to", "step", "age", "share"],
    )
    model.document["movement"] = "movement.csv"


@of_file("movement", areas=_SEVERAL)
def movement_for_each_stock_in_blocks_of_years(model, reading):
    years = model.fishery.years
    model.document["movement"] = [
        edge | {"stocks": stock, "years": block}
        for edge in model.document["movement"]
        for stock in model.document["stocks"]
        for block in (f"{years[0]}-{years[-2]}", int(years[-1]))
    ]
