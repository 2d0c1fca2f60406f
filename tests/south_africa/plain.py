"""What the transcriptions of the papers have in common. Nothing here touches the engine.

Years are the papers': catch year y runs from November y - 1 to October y. Likelihood terms are the
papers' too, -ln L, with the constants that the papers drop left out.
"""

import csv
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import erfc, exp, inf, log, pi, sqrt
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "data" / "south-africa"
AGES = range(6)
QUARTERS = (1, 2, 3, 4)
PEAK = range(2000, 2005)
COASTS = {"sardine": ("west", "south"), "western": ("west",), "southern": ("south",)}

# Assumed, as docs/cases/south-africa.md lists them.
DIRECTED_SPLIT = {1: 0.25, 2: 0.25, 3: 0.25, 4: 0.25}
BYCATCH_SPLIT = {1: 0.05, 2: 0.3, 3: 0.5, 4: 0.15}
DIRECTED_GRAMS = 60
BYCATCH_GRAMS = {1: 30, 2: 8, 3: 12, 4: 20}
WEIGHTS = {
    "sardine": [66.2 * ratio / 1.40 for ratio in (0, 1, 1.40, 1.69, 1.88, 2.00)],
    "western": [64.7 * ratio / 1.39 for ratio in (0, 1, 1.39, 1.65, 1.80, 1.89)],
    "southern": [69.2 * ratio / 1.39 for ratio in (0, 1, 1.39, 1.68, 1.89, 2.02)],
}


@dataclass
class Answers:
    november: dict = field(default_factory=dict)
    """Numbers by (year, stock, state, age)."""
    catch: dict = field(default_factory=lambda: defaultdict(float))
    """Numbers by (catch year, quarter, stock, age), over fleets and states."""
    terms: dict = field(default_factory=dict)
    """-ln L by the name of the observation."""
    derived: dict = field(default_factory=dict)
    """By (name, *labels)."""
    penalty: float = 0.0


class Values:
    """`values("move", 1994)`: a cell of a values file, whatever the type of its labels."""

    def __init__(self, nested):
        self.nested = nested

    def __call__(self, name, *labels):
        found = self.nested[name]
        for label in labels:
            found = {str(key): cell for key, cell in found.items()}[str(label)]
        return found


def rows(folder, name, stock="sardine"):
    """The rows of a table that belong to a stock, with whole years and steps."""
    lines = (folder / name).read_text().splitlines()
    table = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [
        {key: _cell(key, text) for key, text in row.items()}
        for row in table
        if row.get("area", COASTS[stock][0]) in COASTS[stock]
    ]


def _cell(key, text):
    if key in ("area", "length"):
        return text
    return int(text) if key in ("year", "step") else float(text)


def tonnes(stock, fishery):
    by_year = defaultdict(float)
    for row in rows(DATA / "observed", "sardine_catch.csv", stock):
        by_year[row["year"]] += row[fishery]
    return by_year


def bycatch_numbers(tonnage, quarter, age):
    """The fish of November to January have just turned 1; later ones are recruits."""
    if age != (1 if quarter == 1 else 0):
        return 0.0
    return tonnage * BYCATCH_SPLIT[quarter] / BYCATCH_GRAMS[quarter]


def normal_cdf(z):
    return erfc(-z / sqrt(2)) / 2


def length_shares(mean, sd, lengths):
    """The share of a normal in each class, by lower bound, with a minus and a plus class."""
    below = [normal_cdf((edge - mean) / sd) for edge in (-inf, *lengths[1:], inf)]
    return {length: below[i + 1] - below[i] for i, length in enumerate(lengths)}


def pooled(at_length, label):
    """The sum over the classes that a table's label, such as 7.5, 3.5-9 or 20+, covers."""
    low, _, high = label.replace("+", "-inf").partition("-")
    return sum(n for length, n in at_length.items() if float(low) <= length <= float(high or low))


def samples(table):
    """The rows of each sample of a table of lengths, by (year, step), with their `share`."""
    grouped = defaultdict(list)
    for row in table:
        grouped[row["year"], row.get("step")].append(row)
    for sample in grouped.values():
        total = sum(row["count"] for row in sample)
        for row in sample:
            row["share"] = row["count"] / total
    return grouped


def shares(table, at_length):
    """(label, observed, predicted) for each row, given numbers at length by (year, step)."""
    return [
        (row["length"], row["share"], pooled(at_length[key], row["length"]) / total)
        for key, sample in samples(table).items()
        for total in [sum(at_length[key].values())]
        for row in sample
    ]


def hockey_stick(a, b, spawners):
    return a if spawners >= b else a / b * spawners


def biomass_per_recruit(w, juvenile=1.0, adult=0.8):
    younger = sum(w[a] * exp(-juvenile - (a - 1) * adult) for a in range(1, 5))
    return younger + w[5] * exp(-juvenile - 4 * adult) / (1 - exp(-adult))


def surveyed_recruits(after_second_pulse, mortality, months, caught_before):
    """2016 A25. The other papers drop its eighth of a year."""
    half_way = after_second_pulse * exp(-(1 / 8 + 0.5 * months / 12) * mortality)
    return (half_way - caught_before) * exp(-0.5 * months * mortality / 12)


def lognormal(observed, predicted, variance):
    return ((log(observed) - log(predicted)) ** 2 / variance + log(2 * pi * variance)) / 2


def robust_lognormal(observed, predicted, variance):
    z = abs(log(observed) - log(predicted)) / sqrt(variance)
    return ((5**5 * z**5 / (5**5 + z**5)) ** (2 / 5) + log(2 * pi * variance)) / 2


def adjusted_lognormal(cells):
    """2007 A.12, 2015 S28-S31, unweighted. A class with no fish has no logarithm."""
    cells = [(p, p * (log(p) - log(predicted)) ** 2) for _, p, predicted in cells if p > 0]
    sigma = sqrt(sum(square for _, square in cells) / len(cells))
    return sum(square / (2 * sigma**2) + log(sigma / sqrt(p)) for p, square in cells)


def serial_correlation(residuals):
    pairs = list(pairwise(residuals))
    squares = sum(a * a for a, _ in pairs) * sum(b * b for _, b in pairs)
    return sum(a * b for a, b in pairs) / sqrt(squares)
