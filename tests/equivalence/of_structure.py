"""Rewritings of a model's names, order, units and resolution."""

from copy import deepcopy

import numpy as np

from tests.equivalence.fisheries import TRAITS, Edge
from tests.equivalence.rewriting import of_file, of_fishery

_SEVERAL = (2, 3)
_TWO_FLEETS = tuple(kinds for kinds in TRAITS["fleets"] if len(kinds) == 2)
_UNFISHED = ("equilibrium", "numbers")


@of_fishery("areas", areas=_SEVERAL)
def areas_renamed(fishery, reading):
    new = dict(zip(fishery.areas, ["NO", "27.4.a", "Cádiz sur"], strict=False))
    fishery.areas = list(new.values())
    for edge in fishery.edges:
        edge.origin, edge.destination = new[edge.origin], new[edge.destination]
    for survey in fishery.surveys:
        survey.areas = [new[area] for area in survey.areas]
    reading.labels["area"] = {name: old for old, name in new.items()}
    reading.parts |= {f"area {name}": f"area {old}" for old, name in new.items()}


@of_fishery("", areas=_SEVERAL)
def areas_reordered(fishery, reading):
    fishery.areas, fishery.edges = fishery.areas[::-1], fishery.edges[::-1]
    for stock in fishery.stocks:
        stock.split = stock.split[::-1]
    for fleet in fishery.fleets:
        fleet.amounts = fleet.amounts[..., ::-1]


@of_fishery("fleets", fleets=_TWO_FLEETS)
def fleets_renamed_and_reordered(fishery, reading):
    reading.labels["fleet"] = {}
    for fleet, name in zip(fishery.fleets, ["2", "a seine"], strict=True):
        reading.labels["fleet"][name], fleet.name = fleet.name, name
    fishery.fleets.reverse()


@of_fishery("stocks", stocks=(2,))
def stocks_renamed_and_reordered(fishery, reading):
    reading.labels["stock"] = {}
    for stock, name in zip(fishery.stocks, ["z", "1"], strict=True):
        reading.labels["stock"][name] = reading.parts[name] = stock.name
        stock.name = name
    fishery.stocks.reverse()


@of_fishery("")
def observations_reordered(fishery, reading):
    fishery.surveys.reverse()


def _in_other_units(fishery, reading, weight, numbers):
    reading.weight, reading.numbers = weight, numbers
    units = {"biomass": weight * numbers, "numbers": numbers}
    fishery.weight = fishery.weight * weight
    fishery.quota *= units["biomass"]
    for stock in fishery.stocks:
        stock.most, stock.start = stock.most * numbers, stock.start * numbers
        stock.scale *= units["biomass"]
    caught = [fleet for fleet in fishery.fleets if fleet.given == "catch"]
    for fleet in caught:
        fleet.amounts = fleet.amounts * units[fleet.unit]
    if caught:
        fishery.start_catch *= units[max(caught, key=lambda fleet: fleet.timing).unit]
    for survey in fishery.surveys:
        if survey.likelihood == "lognormal":
            survey.values = survey.values * units[survey.of]


@of_fishery("units")
def grams_and_single_fish(fishery, reading):
    _in_other_units(fishery, reading, 1e3, 1e9)


@of_fishery("units", curve=("ricker",))
def tonnes_and_billions(fishery, reading):
    _in_other_units(fishery, reading, 1e-3, 1e-6)


@of_fishery("years")
def years_with_two_digits(fishery, reading):
    reading.later = -1990
    fishery.years = fishery.years + reading.later


@of_fishery("")
def ages_counted_from_one_more(fishery, reading):
    reading.labels["age"] = {int(age) + 1: int(age) for age in fishery.ages}
    fishery.ages = fishery.ages + 1
    for edge in fishery.edges:
        edge.youngest += 1


@of_file(
    "rate catch mortality weight maturity deviations start",
    areas=(1,),
    plus_group=(True,),
    start=("equilibrium", "catch"),
)
def an_older_plus_group_of_fish_that_are_all_alike(model, reading):
    """In one area: among several, the most fished age could be one of the new ones."""
    youngest, oldest = model.fishery.ages[[0, -1]].tolist()
    model.document["ages"] = f"{youngest}-{oldest + 3}+"
    reading.labels["age"] = dict.fromkeys(range(oldest, oldest + 4), oldest)
    for table in model.tables.values():
        if "age" in table:
            table["age"] = table["age"].astype(object).replace(oldest, f"{oldest}+")


@of_fishery("areas movement", areas=_SEVERAL)
def one_area_as_two_identical_ones(fishery, reading):
    old, halves = fishery.areas[0], ["inner", "outer"]
    parts = {area: [area] for area in fishery.areas} | {old: halves}
    fishery.areas = [*halves, *fishery.areas[1:]]
    twice = [0, *range(len(parts))]
    shares = np.r_[0.5, 0.5, np.ones(len(parts) - 1)]
    for stock in fishery.stocks:
        stock.split = stock.split[twice] * shares
    for fleet in fishery.fleets:
        fleet.amounts = fleet.amounts[..., twice] * (shares if fleet.given == "catch" else 1)
    fishery.edges = [
        Edge(start, end, edge.step, edge.youngest, edge.share / len(parts[edge.destination]))
        for edge in fishery.edges
        for start in parts[edge.origin]
        for end in parts[edge.destination]
    ]
    fishery.edges += [Edge(*ends, 1, fishery.ages[0], 0.2) for ends in (halves, halves[::-1])]
    for survey in fishery.surveys:
        survey.areas = [half for area in survey.areas for half in parts[area]]
    reading.labels["area"] = dict.fromkeys(halves, old)
    reading.parts |= {f"area {area}": None for area in (old, *halves)}


def _halve_the_steps(fishery, reading):
    count = len(fishery.steps)
    fishery.steps = [length / 2 for length in fishery.steps for _ in range(2)]
    half, fishery.spawning_time = divmod(2 * fishery.spawning_time, 1)
    fishery.spawning_step = 2 * fishery.spawning_step - 1 + int(half)
    for each in (*fishery.stocks, *fishery.edges, *fishery.surveys):
        each.step = 2 * each.step - 1
    for fleet in fishery.fleets:
        fleet.amounts = fleet.amounts.repeat(2, axis=1)
    reading.moments = {2 * step + 1: step + 1 for step in range(count)}
    reading.labels["step"] = {step + 1: step // 2 + 1 for step in range(2 * count)}


@of_fishery("steps catch", fleets=(("middle",), ("middle", "start")), start=_UNFISHED)
def each_step_as_two_with_the_pulses_at_their_starts(fishery, reading):
    _halve_the_steps(fishery, reading)
    for fleet in fishery.fleets:
        fleet.amounts[:, int(fleet.timing == "start") :: 2] = 0
        fleet.timing = "start"


@of_fishery(
    "steps",
    areas=_SEVERAL,
    fleets=(("rate",), ("rate", "rate")),
    apart=("project: trajectories", "project: statistics"),
)
def each_step_as_two_at_the_same_rates(fishery, reading):
    """A projected catch is shared among steps as in the past, so its rate can differ by half."""
    _halve_the_steps(fishery, reading)


@of_fishery("fleets", start=_UNFISHED)
def one_fleet_as_two_identical_ones(fishery, reading):
    fleet = fishery.fleets[0]
    twin = deepcopy(fleet)
    twin.name, twin.amounts, fleet.amounts = "twin", 0.3 * fleet.amounts, 0.7 * fleet.amounts
    fishery.fleets.append(twin)
    reading.labels["fleet"] = {"twin": fleet.name}


@of_file("fleets rate catch", areas=_SEVERAL, start=_UNFISHED)
def a_fleet_for_each_area(model, reading):
    fleet, fleets = model.fishery.fleets[0], model.document["fleets"]
    entry = fleets.pop(fleet.name)
    for number, area in enumerate(model.fishery.areas):
        own = {"table": entry[fleet.given], "rows": {"area": area}}
        fleets[f"local {number}"] = entry | {fleet.given: own, "areas": [area]}
    reading.labels["fleet"] = {name: fleet.name for name in fleets if name.startswith("local")}


@of_file("")
def a_fleet_that_catches_nothing(model, reading):
    nothing = model.table("nothing", 0, **model.axes("year", "step", "area"))
    model.document["fleets"]["idle"] = {"catch": nothing, "timing": "start"}


def _two_sexes(model):
    model.document["states"] = ["female", "male"]
    for stock in model.document["stocks"].values():
        split = stock["recruitment"]["split"]["area"]
        half = {"area": {area: share / 2 for area, share in split.items()}}
        stock["recruitment"]["split"] = {"state": {"female": half, "male": half}}


@of_file("split start", start=("equilibrium", "catch"))
def two_sexes_that_are_alike(model, reading):
    _two_sexes(model)


@of_file("split start maturity", start=("equilibrium", "catch"))
def two_sexes_of_which_only_females_count(model, reading):
    """At most half of the fish of a random model are mature, which leaves room for this."""
    _two_sexes(model)
    model.document["maturity"] = {"state": {"female": "2 * maturity.csv", "male": 0}}


@of_file("")
def length_classes_that_nothing_depends_on(model, reading):
    model.document["lengths"] = {"first": 10, "last": 50, "width": 10}
    model.document["length_at_age"] = {"mean": "15 + 4 * (age + elapsed)", "sd": 5}
