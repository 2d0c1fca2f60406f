"""Random fisheries, as plain data and as hypothesis documents."""

import itertools
from types import SimpleNamespace as Record

import numpy as np
from hypothesis import strategies as st

CURVES = {
    "constant": ("100", lambda s: 100.0),
    "hockey stick": ("hockey_stick(spawning_biomass, 100, 2)", lambda s: 100 * min(s / 2, 1)),
    "Beverton-Holt": ("beverton_holt(spawning_biomass, 100, 1)", lambda s: 100 * s / (1 + s)),
    "Ricker": ("ricker(spawning_biomass, 9, 0.02)", lambda s: 9 * s * np.exp(-0.02 * s)),
}


def fishery(seed, start="given", pressure=1.0, states=True):
    random = np.random.default_rng(seed)

    def some(items, least=1):
        return sorted(random.permutation(items)[: random.integers(least, len(items) + 1)].tolist())

    f = Record(years=list(range(2001, 2001 + random.integers(2, 5))), start=start)
    youngest = int(random.integers(0, 2))
    f.ages = list(range(youngest, youngest + random.integers(3, 6)))
    f.plus = bool(random.integers(2))
    f.lengths = random.dirichlet(np.full(random.integers(1, 4), 5.0)).tolist()
    f.steps = list(range(1, len(f.lengths) + 1))
    f.areas = list("abcd"[: random.integers(1, 5)])
    f.states = ["well", "ill"] if states and random.integers(3) == 0 else [None]
    f.homes = {"s": f.areas, "t": some(f.areas)} if random.integers(2) else {"s": f.areas}
    f.nodes = [(s, a, z) for s, homes in f.homes.items() for a in homes for z in f.states]
    f.mortality = {a: {age: random.uniform(0.4, 0.9) for age in f.ages} for a in f.areas}
    f.weight = {age: random.uniform(0.5, 1.5) for age in f.ages}
    f.maturity = {age: random.uniform(0.5, 1) * (age > youngest) for age in f.ages}
    f.spawning_step = {area: int(random.choice(f.steps)) for area in f.areas}
    f.stocks = {
        name: Record(
            curve=str(random.choice(list(CURVES))),
            step=int(random.choice(f.steps)),
            split=dict(zip(homes, random.dirichlet(np.full(len(homes), 8.0)), strict=True)),
        )
        for name, homes in f.homes.items()
    }
    for stock in f.stocks.values():
        in_time = youngest == 0 and max(f.spawning_step.values()) <= stock.step
        stock.lag = 0 if in_time else int(random.integers(1, 3))
    f.deviations = {year: random.normal(0, 0.4) for year in f.years}
    f.numbers = {(n, age): random.uniform(20, 50) for n in f.nodes for age in f.ages}

    places = [(s, a) for s, homes in f.homes.items() for a in homes]
    links = list(itertools.permutations(places, 2))
    f.edges = [
        Record(
            ends=links[random.integers(len(links))],
            share=random.uniform(0, 1 / len(places)),
            steps=some(f.steps),
            ages=some(f.ages),
            years=some(f.years) if random.integers(3) == 0 else f.years,
            strong_only=random.integers(4) == 0,
        )
        for _ in range(random.integers(0, 9) if links else 0)
    ]
    f.infection = {age: random.uniform(0, 0.5) for age in f.ages}
    timings = ["start", str(random.choice(["middle", "continuous"]))]
    f.fleets = {
        name: Record(
            timing=str(random.choice(timings)),
            order=int(random.integers(1, 3)),
            unit=str(random.choice(["biomass", "numbers"])),
            selectivity={age: random.uniform(0.3, 1) for age in f.ages},
            catch={
                cell: pressure * random.uniform(0, 0.4) * (random.integers(5) > 0)
                for cell in itertools.product(f.years, f.steps, f.areas)
            },
        )
        for name in ["net", "line", "trap"][: random.integers(start == "fished", 4)]
    }
    f.steady_catch = {area: pressure * random.uniform(0.1, 1) for area in f.areas}
    return f


def fisheries(*starts, **settings):
    starts = st.sampled_from(starts or ["given", "unfished", "fished"])
    return st.builds(lambda *drawn: fishery(*drawn, **settings), st.integers(0, 10**6), starts)


def document(f, rename=str, order=list):
    """With each area renamed, and the areas put in another order."""

    def by_area(values):
        return {"area": {rename(area): value for area, value in values.items()}}

    def start(stock):
        if f.start == "given":
            cases = [
                {"area": rename(a), "age": age, "value": value, **({"state": z} if z else {})}
                for ((s, a, z), age), value in f.numbers.items()
                if s == stock
            ]
            return {"numbers": cases}
        fished = f.start == "fished" and stock == "s"
        return {"catch": by_area(f.steady_catch), "fleet": "net"} if fished else "equilibrium"

    def edge(e):
        (stock, origin), (to_stock, to) = e.ends
        ends = {"stock": stock, "from": rename(origin), "to_stock": to_stock, "to": rename(to)}
        when = {"when": "strong"} if e.strong_only else {}
        return {
            **ends,
            "share": e.share,
            "steps": e.steps,
            "ages": e.ages,
            "years": e.years,
            **when,
        }

    infection = {"from": "well", "to": "ill", "steps": f.steps[-1], "share": {"age": f.infection}}
    states = {"states": f.states, "state_changes": [infection]} if f.states[0] else {}
    inside = f"cohort >= {f.years[0]} and cohort <= {f.years[-1]}"
    return {
        "format": 1,
        "years": f"{f.years[0]}-{f.years[-1]}",
        "ages": f"{f.ages[0]}-{f.ages[-1]}{'+' * f.plus}",
        "steps": f.lengths,
        "areas": order(map(rename, f.areas)),
        "parameters": {
            "deviation": {"prior": "normal(0, 0.4)", "by": ["year"]},
            "harshness": {"prior": "lognormal(1, 0.1)"},
            "gear": {"prior": "lognormal(1, 0.1)"},
        },
        "quantities": {
            "strong": f"where({inside}, at(deviation, year=cohort) > 0.1, 0)",
            "usual": by_area({area: {"age": rates} for area, rates in f.mortality.items()}),
        },
        "natural_mortality": "harshness * usual",
        "weight": {"age": f.weight},
        "maturity": {"age": f.maturity},
        "spawning_step": by_area(f.spawning_step),
        "stocks": {
            name: {
                "areas": list(map(rename, f.homes[name])),
                "start": start(name),
                "recruitment": {
                    "mean": CURVES[stock.curve][0],
                    "deviation": "deviation",
                    "step": stock.step,
                    "lag": stock.lag,
                    "split": by_area(stock.split),
                },
            }
            for name, stock in f.stocks.items()
        },
        "movement": list(map(edge, f.edges)),
        "fleets": {
            name: {
                "timing": fleet.timing,
                "order": fleet.order,
                "unit": fleet.unit,
                "selectivity": {"age": {a: f"{s!r} ** gear" for a, s in fleet.selectivity.items()}},
                "catch": [
                    {"year": year, "step": step, "area": rename(area), "value": value}
                    for (year, step, area), value in fleet.catch.items()
                ],
            }
            for name, fleet in f.fleets.items()
        },
        **states,
    }


def values(f):
    return {"deviation": f.deviations, "harshness": 1, "gear": 1}
