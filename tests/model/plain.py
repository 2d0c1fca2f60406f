"""The order of events, fish by fish in plain loops. It shares nothing with the engine."""

import math
from collections import defaultdict

from tests.model.fisheries import CURVES


def simulate(f):
    """Numbers by (year, step, node, age), and catch by the same and fleet."""
    if f.start == "given":
        numbers = dict(f.numbers)
        past = [spawning_biomass(f, numbers, f.areas)] * 2
    else:
        numbers, past = equilibrium(f)
    seen, caught = {}, {}
    for year in f.years:
        catches = {name: fleet.catch for name, fleet in f.fleets.items()}
        numbers, past, log = one_year(
            f, numbers, past, year, f.deviations, catches, year > f.years[0]
        )
        seen.update(log["numbers"])
        caught.update(log["catch"])
    return seen, caught


def equilibrium(f):
    """Repeat the first year until nothing changes."""
    year, calm = f.years[0], dict.fromkeys(f.years, 0.0)
    catch = {
        (year, step, area): f.steady_catch[area] * f.lengths[step - 1]
        for step in f.steps
        for area in f.areas
    }
    catches = {"net": catch} if f.start == "fished" else {}
    numbers, past = dict.fromkeys(f.numbers, 100.0), [dict.fromkeys(f.homes, 50.0)] * 2
    for _ in range(3000):
        before = numbers
        numbers, past, log = one_year(f, numbers, past, year, calm, catches, True)
        if all(abs(numbers[cell] - before[cell]) < 1e-12 for cell in numbers):
            return log["moved"], past
    raise ArithmeticError("this fishery does not settle")


def one_year(f, numbers, past, year, deviations, catches, moves_first):
    log, spawned = {"numbers": {}, "catch": {}}, defaultdict(float)
    for step in f.steps:
        if step > 1 or moves_first:
            numbers = move(f, infect(f, numbers, step), year, step, deviations)
        log.setdefault("moved", dict(numbers))
        spawning = [area for area in f.areas if f.spawning_step[area] == step]
        for stock, biomass in spawning_biomass(f, numbers, spawning).items():
            spawned[stock] += biomass
        for name, stock in f.stocks.items():
            if stock.step == step:
                mean = CURVES[stock.curve][1]([spawned, *past][stock.lag][name])
                for area, share in stock.split.items():
                    cell = (name, area, f.states[0]), f.ages[0]
                    numbers[cell] += mean * math.exp(deviations[year]) * share
        log["numbers"].update({(year, step, *cell): value for cell, value in numbers.items()})
        for area in f.areas:
            here = [cell for cell in numbers if cell[0][1] == area]
            asked = {name: catch[year, step, area] for name, catch in catches.items()}
            for (name, cell), value in fish_and_die(f, numbers, here, step, asked).items():
                log["catch"][year, step, *cell, name] = value
    return grow_older(f, numbers), [spawned, past[0]], log


def spawning_biomass(f, numbers, areas):
    totals = dict.fromkeys(f.homes, 0.0)
    for ((stock, area, _), age), value in numbers.items():
        totals[stock] += value * f.weight[age] * f.maturity[age] * (area in areas)
    return totals


def infect(f, numbers, step):
    after = dict(numbers)
    for ((stock, area, state), age), value in numbers.items():
        if state == "well" and step == f.steps[-1]:
            after[(stock, area, "well"), age] -= value * f.infection[age]
            after[(stock, area, "ill"), age] += value * f.infection[age]
    return after


def move(f, numbers, year, step, deviations):
    after = dict(numbers)
    for age in f.ages:
        strong = deviations.get(year - age, 0) > 0.1
        shares = {
            e.ends: e.share
            for e in f.edges
            if step in e.steps
            and age in e.ages
            and year in e.years
            and (strong or not e.strong_only)
        }
        for (origin, to), share in shares.items():
            for state in f.states:
                flow = numbers[(*origin, state), age] * share
                after[(*origin, state), age] -= flow
                after[(*to, state), age] += flow
    return after


def fish_and_die(f, numbers, cells, step, asked):
    """Changes `numbers` in one area, and gives the catch."""
    caught = {}
    natural = {cell: f.mortality[cell[0][1]][cell[1]] * f.lengths[step - 1] for cell in cells}

    def selected(name, cell):
        return f.fleets[name].selectivity[cell[1]]

    def vulnerable(name, present):
        unit = f.weight if f.fleets[name].unit == "biomass" else dict.fromkeys(f.ages, 1)
        return sum(present[cell] * selected(name, cell) * unit[cell[1]] for cell in cells)

    def pulses(timing):
        for order in (1, 2):
            names = [n for n in asked if (f.fleets[n].timing, f.fleets[n].order) == (timing, order)]
            rates = {name: asked[name] / vulnerable(name, numbers) for name in names}
            for cell in cells:
                shares = {name: rates[name] * selected(name, cell) for name in names}
                total = sum(shares.values())
                taken = total if total <= 0.85 else 0.85 + 0.14 * (total - 0.85) / (total - 0.71)
                for name in names:
                    caught[name, cell] = numbers[cell] * taken * shares[name] / (total or 1)
                numbers[cell] *= 1 - taken

    pulses("start")
    rates = {name: 0.0 for name in asked if f.fleets[name].timing == "continuous"}
    if rates:
        for _ in range(25):
            z = {c: natural[c] + sum(r * selected(n, c) for n, r in rates.items()) for c in cells}
            mean = {cell: numbers[cell] * -math.expm1(-z[cell]) / z[cell] for cell in cells}
            rates = {name: asked[name] / vulnerable(name, mean) for name in rates}
        for cell in cells:
            caught.update({(n, cell): mean[cell] * r * selected(n, cell) for n, r in rates.items()})
            numbers[cell] *= math.exp(-z[cell])
        return caught
    for half in (1, 2):
        for cell in cells:
            numbers[cell] *= math.exp(-natural[cell] / 2)
        if half == 1:
            pulses("middle")
    return caught


def grow_older(f, numbers):
    after = dict.fromkeys(numbers, 0.0)
    for (node, age), value in numbers.items():
        if age < f.ages[-1] or f.plus:
            after[node, min(age + 1, f.ages[-1])] += value
    return after
