"""Simulated surveys of a row or a ring of areas, made by plain loops that share no product code."""

import numpy as np

AGES, MORTALITY, LEVEL = 3, 0.4, 1000.0
MIXING, LEAK, VISITING = 0.25, 0.15, 0.3
SD, LOCAL_SD = 0.5, 0.5

TEXT = """\
format: 1
title: A made-up shore
years: 2001-{last}
steps: 2
ages: 1-3+
areas: [{areas}]
parameters:
  level: {{prior: "lognormal(1000, 1)"}}
  deviation: {{prior: "normal(0, 0.5)", by: [year]}}
  mixing: {{prior: "beta(5, 15)", upper: 0.5}}
natural_mortality: 0.4
weight: 1
maturity: {{age: {{1: 0, 2+: 1}}}}
stocks:
  sprat:
    recruitment: {{mean: level, deviation: deviation, split: 1 / {count}}}
movement:
{edges}
observations:
  nets: {{table: nets.csv, of: numbers, step: 2, sd: {sd}}}
"""


def links_of(count, ring=False):
    return [(at, at + 1) for at in range(count - 1)] + [(0, count - 1)] * ring


def surveyed(structure, stocks, links, years, random):
    """`[year, area, age]` in the second half of the year. `stocks` has the stock of each area."""
    stocks, count = np.array(stocks), len(stocks)
    shares = np.exp(random.normal(0, 0.3, count))
    shares /= shares.sum()
    moves, away = np.eye(count), np.eye(count)
    for one, other in (pair for link in links for pair in (link, link[::-1])):
        apart = stocks[one] != stocks[other]
        moving = MIXING * (LEAK * (structure == "exchanging") if apart else 1)
        moves[one, [one, other]] += [-moving, moving]
        away[one, other] = VISITING / (1 - VISITING) * (apart and structure == "homing")
    away /= away.sum(1, keepdims=True)
    slopes = np.outer(random.normal(0, 0.7, count), np.linspace(-1, 1, AGES))
    presence = shares[:, None] * np.exp(slopes)
    numbers, seen, half = np.zeros((count, AGES)), [], np.exp(-MORTALITY / 2)
    for year in range(-60, years):
        recruits = LEVEL * shares
        if year >= 0:
            recruits = recruits * np.exp(random.normal(0, SD))
        if year >= 0 and structure not in ("mixed", "areas-as-fleets"):
            own = random.normal(0, LOCAL_SD, count)
            recruits = recruits * np.exp(own if structure == "local-recruitment" else own[stocks])
        older = numbers[:, 1:].sum(1)
        returning = older * (1 - away.diagonal())  # They make no other move in this step.
        moved = moves.T @ np.c_[numbers[:, 0], older - returning]
        numbers = np.c_[recruits, moved[:, 0], moved[:, 1] + returning] * half
        if structure == "areas-as-fleets":
            seen.append(numbers.sum(0) * presence / presence.sum(0))
        else:
            seen.append(np.c_[numbers[:, 0], away.T @ numbers[:, 1:]])
        numbers = numbers * half
    return np.array(seen[-years:])


def write(folder, structure, stocks, ring=False, years=10, sd=0.1, seed=0):
    """The file is of one stock, whatever the truth."""
    random, links = np.random.default_rng(seed), links_of(len(stocks), ring)
    areas = "abcdefghijkl"[: len(stocks)]
    seen = surveyed(structure, stocks, links, years, random)
    seen *= np.exp(random.normal(0, sd, seen.shape))
    rows = [
        f"{2001 + year},{areas[area]},{age + 1}{'+' * (age == AGES - 1)},{value:.4g}"
        for (year, area, age), value in np.ndenumerate(seen)
    ]
    edges = [
        f"  - {{from: {areas[one]}, to: {areas[other]}, steps: 1, share: mixing}}"
        for link in links
        for one, other in (link, link[::-1])
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "nets.csv").write_text("\n".join(["# simulated", "year,area,age,numbers", *rows, ""]))
    text = TEXT.format(
        last=2000 + years, areas=", ".join(areas), count=len(areas), edges="\n".join(edges), sd=sd
    )
    (folder / "shore.yaml").write_text(text)
    return folder / "shore.yaml"
