"""Random fisheries, as plain numbers that owe nothing to the way a file is written."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Stock:
    name: str
    curve: str
    most: float
    """With `scale`, the curve's two arguments; see `writing.CURVES`."""
    scale: float
    split: np.ndarray
    step: int
    sigma: float
    deviations: np.ndarray
    parameter: str
    """The name of the deviations, which names their random stream too."""
    start: np.ndarray
    """Numbers by age, which only a fishery that starts from numbers uses."""


@dataclass
class Fleet:
    name: str
    given: str
    """`catch` or `fishing_mortality`."""
    timing: str
    unit: str
    amounts: np.ndarray
    """`[year, step, area]`."""
    selectivity: np.ndarray
    heavier: float
    """The weight of a fish in the catch, over that in the stock."""


@dataclass
class Edge:
    origin: str
    destination: str
    step: int
    youngest: int
    share: float


@dataclass
class Survey:
    name: str
    of: str
    likelihood: str
    areas: list[str]
    step: int
    values: np.ndarray
    """`[year]`, or `[year, age]`."""
    precision: float
    """The sd or the sample size."""
    catchability: float
    selectivity: np.ndarray


@dataclass
class Fishery:
    years: np.ndarray
    ages: np.ndarray
    plus_group: bool
    steps: list[float]
    areas: list[str]
    mortality: np.ndarray
    """`[year, age]`, like the weight."""
    weight: np.ndarray
    maturity: np.ndarray
    spawning_step: int
    spawning_time: float
    lag: int
    bias_corrected: bool
    start: str
    start_catch: float
    quota: float
    """A catch to project, in biomass."""
    stocks: list[Stock] = field(default_factory=list)
    fleets: list[Fleet] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    surveys: list[Survey] = field(default_factory=list)


TRAITS = {
    "areas": (1, 2, 3),
    "stocks": (1, 1, 2),
    "steps": ([1.0], [0.5, 0.5], [0.3, 0.7], [0.25, 0.25, 0.5]),
    "youngest": (0, 1, 2),
    "spawning_time": (0.0, 0.3, 0.8),
    "plus_group": (True, True, False),
    "curve": ("beverton_holt", "ricker", "hockey_stick"),
    "start": ("equilibrium", "catch", "numbers"),
    "weight": ("by age", "yearly"),
    "mortality": ("one", "by age", "yearly"),
    "bias_corrected": (False, True),
    "fleets": (
        ("rate",),
        ("rate", "rate"),
        ("rate", "start"),
        ("rate", "continuous"),
        ("continuous",),
        ("middle",),
        ("middle", "start"),
    ),
}


def drawn(seed: int, trait: dict) -> Fishery:
    """`trait` has one choice for each of the `TRAITS`."""
    random = np.random.default_rng(seed)
    fishery = _biology(random, trait)
    survival = np.exp(-np.r_[0, fishery.mortality[0, :-1].cumsum()])
    survival[-1] /= 1 - fishery.plus_group * np.exp(-fishery.mortality[0, -1])
    for name in ("cod", "hake")[: trait["stocks"]]:
        fishery.stocks.append(_stock(random, fishery, name, trait["curve"], survival))
    numbers = sum(stock.most for stock in fishery.stocks) * survival
    for name, kind in zip(("trawl", "nets"), trait["fleets"], strict=False):
        fishery.fleets.append(_fleet(random, fishery, name, kind, numbers))
    fishery.quota = 0.04 * float(numbers @ fishery.weight[0])
    if all(fleet.given != "catch" for fleet in fishery.fleets) and fishery.start == "catch":
        fishery.start = "equilibrium"
    fishery.start_catch = 0.2 * float(fishery.fleets[-1].amounts[0].sum()) / len(fishery.stocks)
    fishery.edges = _edges(random, fishery)
    fishery.surveys = _surveys(random, fishery, numbers)
    return fishery


def _biology(random, trait) -> Fishery:
    years = np.arange(2001, 2001 + random.integers(6, 9))
    ranks = np.arange(random.integers(4, 7))
    wander = {
        name: np.exp(0.1 * (trait[name] == "yearly") * random.normal(size=(len(years), 1)))
        for name in ("mortality", "weight")
    }
    young = 1 + 0.5 * (trait["mortality"] != "one") / (1 + ranks)
    return Fishery(
        years=years,
        ages=trait["youngest"] + ranks,
        plus_group=trait["plus_group"],
        steps=list(trait["steps"]),
        areas=["west", "east", "north"][: trait["areas"]],
        mortality=random.uniform(0.2, 0.4) * young * wander["mortality"],
        weight=random.uniform(0.1, 0.5)
        * (1 + ranks) ** random.uniform(0.8, 1.5)
        * wander["weight"],
        maturity=0.5 * (ranks > 0) / (1 + np.exp(-2 * (ranks - random.uniform(1, 2.5)))),
        spawning_step=int(random.integers(len(trait["steps"]))) + 1,
        spawning_time=trait["spawning_time"] * (trait["youngest"] > 0),
        lag=trait["youngest"],
        bias_corrected=trait["bias_corrected"],
        start=trait["start"],
        start_catch=0.0,
        quota=0.0,
    )


def _stock(random, fishery, name, curve, survival) -> Stock:
    most, sigma = random.uniform(500, 2000), random.uniform(0.3, 0.7)
    spawners = most * float(survival @ (fishery.weight[0] * fishery.maturity))
    earliest = fishery.spawning_step if fishery.lag == 0 else 1
    return Stock(
        name=name,
        curve=curve,
        most=most,
        scale=spawners * random.uniform(0.15, 0.3) * (2 if curve == "ricker" else 1),
        split=random.dirichlet(np.full(len(fishery.areas), 20)),
        step=int(random.integers(earliest, len(fishery.steps) + 1)),
        sigma=sigma,
        deviations=sigma * random.normal(size=len(fishery.years)).clip(-2, 2),
        parameter=f"{name}_deviation",
        start=most
        * survival
        * random.uniform(0.5, 1, len(survival))
        * (fishery.ages > fishery.ages[0]),
    )


def _fleet(random, fishery, name, kind, numbers) -> Fleet:
    ranks = np.arange(len(fishery.ages))
    shape = (len(fishery.years), len(fishery.steps), len(fishery.areas))
    selectivity = 1 / (1 + np.exp(-1.5 * (ranks - random.uniform(0.5, 2))))
    selectivity *= np.exp(-random.choice([0, 0.05]) * ranks**2 / 2)
    amounts = random.uniform(0.3, 1.7, (shape[0], 1, 1)) * random.uniform(0.6, 1.4, shape)
    unit, heavier = random.choice(["biomass", "numbers"]).item(), random.choice([1, 1.2]).item()
    if kind == "rate":
        return Fleet(
            name, "fishing_mortality", "continuous", "biomass", 0.2 * amounts, selectivity, heavier
        )
    present = numbers * selectivity * (fishery.weight[0] if unit == "biomass" else 1)
    amounts *= 0.04 * present.sum() / (shape[1] * shape[2])
    return Fleet(name, "catch", kind, unit, amounts, selectivity, heavier)


def _edges(random, fishery) -> list[Edge]:
    return [
        Edge(
            origin,
            destination,
            step=int(random.integers(len(fishery.steps))) + 1,
            youngest=int(random.choice(fishery.ages[:3])),
            share=random.uniform(0.05, 0.25),
        )
        for origin in fishery.areas
        for destination in fishery.areas
        if origin != destination
    ]


def _surveys(random, fishery, numbers) -> list[Survey]:
    years, ages = len(fishery.years), len(fishery.ages)

    def survey(name, of, likelihood, values, precision) -> Survey:
        areas = fishery.areas[: random.integers(len(fishery.areas)) + 1]
        selectivity = np.sort(random.uniform(0.3, 1, ages))
        catchability = random.uniform(0.5, 2)
        step = len(fishery.steps)
        return Survey(
            name, of, likelihood, areas, step, values, precision, catchability, selectivity
        )

    def shares() -> np.ndarray:
        return random.dirichlet(30 * numbers / numbers.sum() + 2, years)

    biomass = 0.4 * numbers @ fishery.weight[0] * random.lognormal(0, 0.3, years)
    at_age = 0.4 * numbers * random.lognormal(0, 0.3, (years, ages))
    return [
        survey("acoustic", "biomass", "lognormal", biomass, random.uniform(0.2, 0.5)),
        survey("bottom", "numbers", "lognormal", at_age, random.uniform(0.3, 0.6)),
        survey("otoliths", "numbers", "multinomial", shares(), int(random.integers(20, 60))),
        survey("market", "catch", "multinomial", shares(), int(random.integers(20, 60))),
    ]
